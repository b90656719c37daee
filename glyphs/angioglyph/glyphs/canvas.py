"""Make and save figures without pyplot's global state."""

import io
import os
import warnings
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from angioglyph.glyphs.fonts import add_fallback_fonts
from angioglyph.metrics.support import whole_file

RED, BLUE, INK, GREY = "#b2182b", "#2166ac", "#1a1a1a", "#8c8c8c"

# Text stays editable, and the same figure gives the same bytes.
_SETTINGS: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "svg.hashsalt": "angioglyph"}
_MOST_MARKS = 500
_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Show in a notebook, even one that has not loaded pyplot."""
        return figure_bytes(self, "png", dpi=110)


def new_figure(width: float, height: float, *, layout: Any = "constrained") -> Figure:
    """An empty figure of this size in inches."""
    return _Figure(figsize=(width, height), layout=layout)


def new_axes(width: float = 3.3, height: float = 2.6) -> Axes:
    """The one panel of a new figure."""
    return new_figure(width, height).add_subplot()


def figure_bytes(figure: Figure, kind: str, *, dpi: float = 300) -> bytes:
    """A figure as the contents of a file with the suffix `kind`."""
    stream = io.BytesIO()
    add_fallback_fonts(figure)
    for marks in figure.findobj(_is_crowded) if kind == "svg" else ():
        marks.set_rasterized(True)
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        # An SVG keeps such characters for the viewer's fonts; for the other kinds, callers warn in plainer words.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(stream, format=kind, dpi=dpi, metadata=_UNDATED.get(kind), facecolor="white")
    return stream.getvalue()


def _is_crowded(artist: Artist) -> bool:
    """Whether it has so many marks that a picture of them is the smaller file. Axes and text stay editable."""
    if isinstance(artist, Line2D):
        return artist.get_marker() != "None" and np.size(artist.get_xdata()) > _MOST_MARKS
    return (
        isinstance(artist, Collection)
        and max(len(artist.get_paths()), np.size(artist.get_offsets()) // 2) > _MOST_MARKS
    )


def save_figure(figure: Figure, path: str | os.PathLike[str], *, dpi: float = 300) -> None:
    """Write a figure whole or not at all, with editable text.

    Parameters
    ----------
    figure : matplotlib Figure
    path : path
        Its suffix chooses the format, such as `.svg`, `.pdf` or `.png`.
    dpi : float
        For pixel formats.

    Examples
    --------
    >>> save_figure(plot_glyphs(table), "glyphs.pdf")  # doctest: +SKIP
    """
    kind = Path(path).suffix.lstrip(".").lower()
    if kind != "svg" and (missing := add_fallback_fonts(figure)):
        warnings.warn(f"{path}: no installed font has {missing}; install one that has, or save it as SVG", stacklevel=2)
    content = figure_bytes(figure, kind, dpi=dpi)
    with whole_file(path) as partial:
        partial.write_bytes(content)
