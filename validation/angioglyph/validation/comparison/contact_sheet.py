"""The samples of a report: all at a glance, the doubtful ones first, and then each large enough to check."""

from collections.abc import Sequence
from typing import Any, Literal

import pandas as pd

from angioglyph.glyphs.support import shared_limits
from angioglyph.metrics import read_network
from angioglyph.metrics.support import code_of
from angioglyph.workflows.support import (
    Block,
    Gallery,
    Picture,
    ResultFolder,
    Text,
    most_doubtful_first,
    network_picture,
    warning_codes,
)

_THUMBNAIL, _LEAST_THUMBNAIL, _MANY = 220, 110, 150  # pixels; and samples
_MOST_LARGE, _MOST_DRAWN = 16, 60
_NOTE = "Check that the centrelines follow the vessels. Stacks and 3D graphs are seen along z, each at its own scale."


def sample_blocks(table: pd.DataFrame, folder: ResultFolder, warnings: Sequence[str]) -> list[Block]:
    """Each image's overlay and each graph's drawing, where this folder holds them."""
    samples = table.drop_duplicates("stem") if "stem" in table else table
    rows = [row for row in samples.to_dict("records") if f"networks/{row.get('stem')}.npz" in folder]
    codes = [warning_codes(row) + _named_in(warnings, row) for row in rows]
    order_of_doubt, shared = most_doubtful_first(codes)
    ranked = [(rows[n], codes[n]) for n in order_of_doubt]
    size: Literal["medium", "large"] = "large" if len(rows) <= _MOST_LARGE else "medium"
    thumbnails, overlays, drawings = [], list[Picture](), list[Picture]()
    for row, own in ranked:
        labels = [row["source"], row["group"], *([row["subject"]] if row["subject"] != row["source"] else [])]
        caption, file = " · ".join(map(str, labels)), f"overlays/{row['stem']}.png"
        flags = ", ".join(code for code in own if code not in shared)
        if file not in folder:
            if len(drawings) < _MOST_DRAWN:
                network = read_network(folder.path / f"networks/{row['stem']}.npz")
                drawings.append(network_picture(network, shared_limits([network]), caption))
            continue
        path, alt = folder.path / file, f"The overlay of {caption}"
        thumbnails.append(
            Picture.of_file(
                path, alt, row["stem"], side=_LEAST_THUMBNAIL if len(rows) > _MANY else _THUMBNAIL, flags=flags
            )
        )
        if len(overlays) < _MOST_LARGE:
            overlays.append(Picture.of_file(path, alt, caption, side=1000 if size == "large" else 600, flags=flags))
    blocks: list[Block] = []
    if thumbnails:
        n_doubtful = sum(bool(picture.flags) for picture in thumbnails)
        order = f"the {n_doubtful} with warnings of their own come first" if n_doubtful else "none stands out"
        blocks += [Text(f"Contact sheet: {order}.", "note"), Gallery(thumbnails, "contact")]
    rest = (
        f" These are the first {len(overlays)}; a thumbnail opens its overlay."
        if len(overlays) < len(thumbnails)
        else ""
    )
    rest += f" Only {len(drawings)} graphs are drawn." if len(thumbnails) + len(drawings) < len(rows) else ""
    galleries = [gallery for gallery in (Gallery(overlays, size), Gallery(drawings, "small")) if gallery.pictures]
    return [*blocks, Text(_NOTE + rest, "note"), *galleries] if galleries else []


def _named_in(warnings: Sequence[str], row: dict[Any, Any]) -> list[str]:
    """A sample may be doubtful only beside the others."""
    return ["outlier"] if any(code_of(w) == "outlier" and w.startswith(f"{row['source']}: ") for w in warnings) else []
