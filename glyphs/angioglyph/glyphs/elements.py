"""The parts of a glyph, each drawn from a level: 0 for nothing, 1 for the reference, 2 at the end of its range."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Ellipse, Polygon, Wedge

from angioglyph.glyphs.canvas import GREY, INK, RED

REFERENCE_RAYS = 8
_ARC_RADIUS, _ARC_WIDTH = 1.15, 0.11  # the ellipse reaches 1 at the end of its range
_DISC_RADIUS, _RAY_REACH = 0.14, 0.46
_PALE_RED = "#eab0b0"


@dataclass(frozen=True)
class Levels:
    """One glyph. NaN leaves an element out, or draws it plain."""

    length: float = math.nan
    interval: tuple[float, float] = (math.nan, math.nan)
    width: float = math.nan
    height: float = math.nan
    branching: float = math.nan
    filling: float = math.nan
    thickness: float = math.nan
    waviness: float = math.nan
    start: tuple[float, float] = (math.nan, math.nan)  # on the ellipse's scale
    chemotaxis: float = math.nan

    @property
    def overflows(self) -> bool:
        """Whether any element is past the end of its range."""
        sizes = self.length, self.width, self.height, self.branching, self.filling, self.thickness, self.waviness
        return any(level > 2 for level in (*sizes, self.chemotaxis, math.hypot(*self.start)))


def draw_glyph(ax: Axes, levels: Levels) -> Axes:
    """All the elements, around the origin."""
    draw_arc(ax, levels.length, levels.interval)
    draw_ellipse(ax, levels.width, levels.height)
    draw_star(ax, levels.branching, levels.thickness, levels.waviness)
    draw_disc(ax, levels.filling)
    draw_hairpin(ax, levels.start)
    draw_triangle(ax, levels.chemotaxis)
    return ax


def draw_outline(ax: Axes, levels: Levels, colour: str) -> Axes:
    """A second glyph's arc, ellipse and rays in thin lines, to lay over a first."""
    if levels.length > 0:
        ax.add_patch(_sector(0, levels.length, _ARC_RADIUS + 0.11, 0.05, facecolor=colour))
    size = min(levels.width, 2), min(levels.height, 2)
    ax.add_patch(Ellipse((0, 0), *size, fill=False, edgecolor=colour, linewidth=1.2, linestyle="--", zorder=5))
    angles = _ray_angles(levels.branching)
    ax.plot(0.53 * np.cos(angles), 0.53 * np.sin(angles), "o", color=colour, markersize=3, zorder=6)
    return ax


def draw_arc(ax: Axes, level: float, interval: tuple[float, float] = (math.nan, math.nan)) -> None:
    """Clockwise from the top, on a faint track with a tick at the reference's half circle."""
    ax.add_patch(Circle((0, 0), _ARC_RADIUS - _ARC_WIDTH / 2, fill=False, edgecolor="#cfcfcf", linewidth=0.6))
    ax.plot([0, 0], [-_ARC_RADIUS + 0.17, -_ARC_RADIUS - 0.09], color=INK, linewidth=0.7, zorder=3)
    if interval[0] < 2 and interval[1] > interval[0]:
        ax.add_patch(_sector(*interval, _ARC_RADIUS + 0.05, _ARC_WIDTH + 0.1, facecolor=_PALE_RED))
    if level > 0:
        ax.add_patch(_sector(0, level, _ARC_RADIUS, _ARC_WIDTH, facecolor=RED))
    _mark_if_past(ax, level, 0, _ARC_RADIUS - _ARC_WIDTH / 2)


def draw_ellipse(ax: Axes, width: float, height: float) -> None:
    """The bounding ellipse."""
    if width >= 0 and height >= 0:
        size = min(width, 2), min(height, 2)
        ax.add_patch(Ellipse((0, 0), *size, facecolor="#f4f4f4", edgecolor=GREY, linewidth=0.9))
    _mark_if_past(ax, width, 0.9, 0)
    _mark_if_past(ax, height, 0, -0.9)


def draw_star(ax: Axes, branching: float, thickness: float = math.nan, waviness: float = math.nan) -> None:
    """Rays whose number, thickness and waviness follow three levels."""
    along = np.linspace(0, _RAY_REACH, 60)
    half_width = max(0.017 * (1 if math.isnan(thickness) else min(thickness, 2)), 0.003)
    wave = np.sin(4 * np.pi * np.clip((along - _DISC_RADIUS) / (_RAY_REACH - _DISC_RADIUS), 0, 1))
    spine = along + 1j * 0.014 * (0 if math.isnan(waviness) else min(waviness, 2)) * wave
    side = 1j * half_width * np.exp(1j * np.angle(np.gradient(spine)))
    ray = np.concatenate([spine + side, (spine - side)[::-1]])
    for angle in _ray_angles(branching):
        turned = ray * np.exp(1j * angle)
        ax.add_patch(Polygon(np.column_stack([turned.real, turned.imag]), facecolor=RED, linewidth=0, zorder=3))
    for level, x, y in ((branching, 0, 0.57), (thickness, 0.4, 0.4), (waviness, 0.4, -0.4)):
        _mark_if_past(ax, level, x, y)


def draw_disc(ax: Axes, level: float) -> None:
    """White for nothing, mid-grey for the reference, black at twice that."""
    if level >= 0:
        shade = str(1 - min(level, 2) / 2)
        ax.add_patch(Circle((0, 0), _DISC_RADIUS, facecolor=shade, edgecolor=INK, linewidth=0.6, zorder=4))
    _mark_if_past(ax, level, 0, 0)


def draw_hairpin(ax: Axes, start: tuple[float, float]) -> None:
    """From the centre of mass now, in the middle, to a head where it began."""
    reach = math.hypot(*start)
    if reach >= 0:
        x, y = np.array(start) / max(2, reach)
        ax.plot([0, x], [0, y], color=INK, linewidth=1.3, marker="o", markevery=[1], markersize=4.5, zorder=5)
        _mark_if_past(ax, reach, x, y)


def draw_triangle(ax: Axes, level: float) -> None:
    """Left of the arc, pointing up the default gradient."""
    if level > 0:
        size, base = 0.1 * min(level, 2), -_ARC_RADIUS - 0.1
        ax.add_patch(Polygon([(base, 1.5 * size), (base, -1.5 * size), (base - size, 0)], facecolor=INK, linewidth=0))
        _mark_if_past(ax, level, base - 0.1, 0.42)


def draw_overflow(ax: Axes, x: float, y: float) -> None:
    """A ringed plus."""
    ax.plot(x, y, "o", markersize=7.5, markerfacecolor="white", markeredgecolor=INK, markeredgewidth=0.7, zorder=8)
    ax.plot(x, y, "+", markersize=5, color=INK, markeredgewidth=1.1, zorder=9)


def _mark_if_past(ax: Axes, level: float, x: float, y: float) -> None:
    if level > 2:
        draw_overflow(ax, x, y)


def _ray_angles(branching: float) -> list[float]:
    count = max(1, round(REFERENCE_RAYS * min(branching, 2))) if branching > 0 else 0
    return [math.pi / 2 + 2 * math.pi * ray / count for ray in range(count)]


def _sector(low: float, high: float, radius: float, width: float, *, facecolor: str) -> Wedge:
    angles = 90 - 180 * min(high, 2), 90 - 180 * low
    return Wedge((0, 0), radius, *angles, width=width, facecolor=facecolor, linewidth=0, zorder=2)
