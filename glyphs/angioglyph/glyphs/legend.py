"""The key that goes with every glyph figure: a small picture and a line of text for each element in use."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes

from angioglyph.glyphs import elements
from angioglyph.glyphs.canvas import BLUE
from angioglyph.glyphs.elements import Levels


class Entry(NamedTuple):
    title: str
    text: str
    draw: Callable[[Axes], object]
    reach: float = 1.3  # half the side of the square that the picture needs
    centre: float = 0.0  # its x


def legend_entries(glyphs: Sequence[Levels], *, length: str, filling: str, outlined: str | None) -> list[Entry]:
    """The entries for those elements that at least one glyph shows."""

    def shown(name: str) -> bool:
        return any(getattr(glyph, name) >= 0 for glyph in glyphs)

    rays = elements.REFERENCE_RAYS
    sample = Levels(length=1.2, width=1.6, height=1.2)
    entries = {
        Entry(f"Red arc: {length}", "Reference: a half circle", lambda ax: elements.draw_arc(ax, 1)): shown("length"),
        Entry("Pale band: 95% interval", "Of the arc's end", lambda ax: elements.draw_arc(ax, 0.5, (0.3, 0.9))): any(
            glyph.interval[1] > glyph.interval[0] for glyph in glyphs
        ),
        Entry(
            "Rays: branch points",
            f"Per length; the reference has {rays} rays",
            lambda ax: elements.draw_star(ax, 1),
            0.52,
        ): shown("branching"),
        Entry(
            f"Disc: {filling}", "Darker is denser; reference: mid-grey", lambda ax: elements.draw_disc(ax, 1), 0.25
        ): (shown("filling")),
        Entry("Thickness of rays: diameter", "Thicker is wider", lambda ax: elements.draw_star(ax, 0.4, 2), 0.52): (
            shown("thickness") and shown("branching")
        ),
        Entry(
            "Waviness of rays: tortuosity",
            "Tortuosity − 1, so straight is 0",
            lambda ax: elements.draw_star(ax, 0.4, 1, 2),
            0.52,
        ): shown("waviness"),
        Entry("Ellipse: extent", "Mean width and height", lambda ax: elements.draw_ellipse(ax, 2, 1.4), 1.1): (
            shown("width")
        ),
        Entry(
            "Hairpin: displacement",
            "Its head is where the centre began",
            lambda ax: elements.draw_hairpin(ax, (1, 0)),
            0.45,
            0.3,
        ): any(not math.isnan(glyph.start[0]) for glyph in glyphs),
        Entry("Triangle: chemotaxis", "Larger is stronger", lambda ax: elements.draw_triangle(ax, 1), 0.25, -1.3): any(
            glyph.chemotaxis > 0 for glyph in glyphs
        ),
        Entry("Plus: off the scale", "Over twice the reference", lambda ax: elements.draw_overflow(ax, 0, 0)): any(
            glyph.overflows for glyph in glyphs
        ),
        Entry(
            f"Blue outline: {outlined}",
            "Arc, ellipse, and a dot for each ray",
            lambda ax: elements.draw_outline(ax, sample, BLUE),
        ): outlined is not None,
    }
    return [entry for entry, used in entries.items() if used]


def draw_entry(ax: Axes, entry: Entry) -> Axes:
    """The picture in `ax`, which is square, with its text to the right."""
    entry.draw(ax)
    ax.set(xlim=(entry.centre - entry.reach, entry.centre + entry.reach), ylim=(-entry.reach, entry.reach))
    ax.set_axis_off()
    ax.text(1.2, 0.54, entry.title, transform=ax.transAxes, fontsize=7.5, va="bottom")
    ax.text(1.2, 0.44, entry.text, transform=ax.transAxes, fontsize=6.5, va="top", color="#555555")
    return ax
