"""What a report is made of. All text is plain; the page escapes it."""

import base64
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, cast
from urllib.parse import quote

import PIL.Image
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from angioglyph.glyphs.support import figure_bytes

_MEDIA = {"svg": "image/svg+xml", "png": "image/png", "jpeg": "image/jpeg", "gif": "image/gif"}
_WIDEST_RATIO = 4.0
_SMALL = 200  # pixels


@dataclass(frozen=True)
class Text:
    """A paragraph. `lead` is a finding, `note` a caption, `alert` a fault, and `quote` is for pasting elsewhere."""

    text: str
    tone: Literal["plain", "lead", "note", "alert", "quote"] = "plain"


@dataclass(frozen=True)
class Bullets:
    """A list; an empty one shows nothing."""

    items: Sequence[str]


@dataclass(frozen=True)
class Picture:
    """An embedded picture. `narrow` replaces it on a phone; `width`, in pixels, enlarges it where there is room."""

    uri: str
    alt: str
    caption: str = ""
    narrow: "Picture | None" = None
    width: int | None = None
    flags: str = ""  # the codes of its warnings, which frame it
    link: str = ""  # to the whole picture, from the report's folder

    @property
    def content(self) -> bytes:
        """The file that is embedded."""
        return base64.b64decode(self.uri.partition(",")[2])

    @classmethod
    def of_bytes(cls, content: bytes, kind: str, alt: str, caption: str = "") -> "Picture":
        """From the contents of an svg, png, jpeg or gif file."""
        return cls(f"data:{_MEDIA[kind]};base64,{base64.b64encode(content).decode()}", alt, caption)

    @classmethod
    def of_figure(cls, figure: Figure, alt: str, caption: str = "", *, kind: str = "svg") -> "Picture":
        """Take `png` or `jpeg` for a figure with thousands of marks."""
        return cls.of_bytes(figure_bytes(figure, kind, dpi=150), kind, alt, caption)

    @classmethod
    def of_axes(cls, ax: Axes, alt: str, caption: str = "", *, kind: str = "svg") -> "Picture":
        """The figure that a drawing function drew on."""
        return cls.of_figure(cast(Figure, ax.figure), alt, caption, kind=kind)

    @classmethod
    def of_file(cls, path: Path, alt: str, caption: str = "", *, side: int, flags: str = "") -> "Picture":
        """A saved picture, shrunk to at most `side` pixels. It lies in a folder beside the report, and is linked to."""
        stream = io.BytesIO()
        with PIL.Image.open(path) as whole:
            small = whole.convert("RGB")
        small.thumbnail((side, side), PIL.Image.Resampling.LANCZOS, reducing_gap=1.5)
        small.save(stream, "JPEG", quality=82 if side > _SMALL else 60, subsampling=0 if side > _SMALL else 2)
        return replace(
            cls.of_bytes(stream.getvalue(), "jpeg", alt, caption),
            flags=flags,
            link=quote("/".join(path.parts[-2:]), errors="replace"),
        )


@dataclass(frozen=True)
class Gallery:
    """Pictures in a grid, about seven, four, three or two to a row on a laptop. A pair stays side by side."""

    pictures: Sequence[Picture]
    size: Literal["contact", "small", "medium", "large", "pair"] = "medium"


@dataclass(frozen=True)
class Interval:
    """A table cell that draws a ratio and its interval on a log scale, over an optional band of ratios."""

    ratio: float
    low: float
    high: float
    band: tuple[float, float] | None = None

    @staticmethod
    def place(ratio: float) -> float:
        """From 0 to 100 along the scale, which ends at a quarter and at four.

        >>> Interval.place(1), Interval.place(2), Interval.place(0)
        (50.0, 75.0, 0.0)
        """
        return round(50 + 50 * math.log(min(max(ratio, 1 / _WIDEST_RATIO), _WIDEST_RATIO), _WIDEST_RATIO), 1)


@dataclass(frozen=True)
class Badge:
    """A table cell that stands out."""

    text: str
    tone: Literal["good", "bad", "unsure", "strong"]


@dataclass(frozen=True)
class Table:
    """Cells are text, a `Badge` or an `Interval`. With `prose`, long cells wrap and all align left.

    A phone leaves out the intervals' bars, and the columns numbered in `spare`.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str | Badge | Interval]]
    caption: str = ""
    prose: bool = False
    spare: Sequence[int] = ()


Block = Text | Bullets | Picture | Gallery | Table


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it. One with no blocks is left out."""

    title: str
    blocks: Sequence[Block]
