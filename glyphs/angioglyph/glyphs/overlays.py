"""An overlay drawn straight into pixels, which is many times as quick as a figure and needs no matplotlib."""

import importlib.util
import math
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import PIL.Image
import PIL.ImageColor
import PIL.ImageDraw
import PIL.ImageFont
from numpy.typing import NDArray

from angioglyph.metrics import Network

Flags = NDArray[np.bool_]

COLOURS = {
    "mask": "#00bcd4",
    "centreline": "#ffe100",
    "branch point": "#ff2e9a",
    "cut end": "#7cff6b",
    "region": "#ff9800",
    "band": "#c9a0ff",
    "profile": "#ffe100",
    "black": "#000000",
    "white": "#ffffff",
}
BRIGHTEST, TINT = 180, 0.22  # short of white, so that bright lines show

_SHADES = 120  # of grey, and as many again with the mask's tint; the colours follow them in the palette
_INKS = {name: 2 * _SHADES + place for place, name in enumerate(COLOURS)}
_LEAST_SIDE, _MOST_SIDE = 900, 2400  # pixels
_CROWDED = 400  # marks


def overlay_picture(
    picture: NDArray[Any], mask: Flags, network: Network, region: Flags | None, bands: NDArray[np.int16] | None
) -> PIL.Image.Image:
    """As `draw_overlay`, from (y, x) arrays, with the `bands` of a map of their numbers outlined."""
    side = max(mask.shape)
    zoom = float(-(-_LEAST_SIDE // side)) if side < _LEAST_SIDE else 1 / -(-side // _MOST_SIDE)
    pixels, vessels = _shades(picture, zoom), _zoomed(mask, zoom)
    pixels += vessels * np.uint8(_SHADES)
    unit, key = max(round(max(pixels.shape) / _LEAST_SIDE), 1), ["mask"]
    pixels[_outline(vessels, 1)] = _INKS["mask"]
    for name, parts, width in (("band", bands, unit), ("region", region, 2 * unit)):
        if parts is not None:
            pixels[_outline(_zoomed(parts, zoom), width)] = _INKS[name]
            key.append(name)
    # A pixel's sides, from the field, whose corner is that of the first pixel.
    sides = np.divide(network.field.sides[:2], mask.shape[::-1]) if network.field else np.ones(2)
    points = (network.positions[:, :2] / sides + 0.5) * zoom
    if len(network.edges):
        _draw_lines(pixels, points[network.edges], 2 if zoom > 1 else 1)
        key.append("centreline")
    sheet = PIL.Image.fromarray(pixels)
    marks = {
        "profile": network.degrees == 0,
        "branch point": network.degrees >= 3,
        "cut end": network.cut & (network.degrees == 1),
    }
    pen = PIL.ImageDraw.Draw(sheet)
    for name, nodes in marks.items():
        radius = (4 * unit if nodes.sum() < _CROWDED and name != "profile" else 2) - 0.5
        for x, y in points[nodes].tolist():
            _draw_mark(pen, name, x, y, radius)
        key += [name] if nodes.any() else []
    _draw_scale_bar(pen, sheet.size, sides[0] / zoom, network.unit, unit)
    return _with_key(sheet, key, unit)


def scale_bar(span: float, unit: str) -> tuple[float, str]:
    """A round length of up to a quarter of the `span`, and its label.

    >>> scale_bar(900, "um")
    (200.0, '200 µm')
    """
    decade = 10.0 ** math.floor(math.log10(span / 4))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= span / 4 * (1 + 1e-9))
    return length, f"{length:g} {unit.replace('um', 'µm')}"


def display_range(picture: NDArray[Any]) -> tuple[float, float]:
    """The grey levels that are shown as darkest and as brightest."""
    step = 1 + int(math.sqrt(picture.size / 60_000))
    low, high = np.percentile(np.asarray(picture[::step, ::step], np.float64), [0.5, 99.8]).tolist()
    return (low, high) if high > low else (float(picture.min()), max(float(picture.max()), float(picture.min()) + 1))


def _shades(picture: NDArray[Any], zoom: float) -> NDArray[np.uint8]:
    low, high = display_range(picture)
    if zoom < 1:
        picture = _zoomed(picture, zoom)
    shades = ((picture - np.float64(low)) * ((_SHADES - 1) / (high - low))).clip(0, _SHADES - 1).astype(np.uint8)
    return _zoomed(shades, zoom) if zoom > 1 else shades


def _zoomed(values: NDArray[Any], zoom: float) -> NDArray[Any]:
    step = round(max(zoom, 1 / zoom))
    return values.repeat(step, 0).repeat(step, 1) if zoom > 1 else values[::step, ::step]


def _outline(parts: NDArray[Any], width: int) -> Flags:
    """Where neighbouring pixels differ."""
    edge = np.zeros(parts.shape, bool)
    edge[:-width] = parts[width:] != parts[:-width]
    edge[:, :-width] |= parts[:, width:] != parts[:, :-width]
    return edge


def _draw_lines(pixels: NDArray[np.uint8], ends: NDArray[np.float64], width: int) -> None:
    """All at once, as points a pixel apart. `ends` is (n, 2, 2), x and y."""
    spans = ends[:, 1] - ends[:, 0]
    counts = np.abs(spans).max(axis=1).astype(int) + 1
    own = np.repeat(np.arange(len(ends)), counts)
    shares = (np.arange(len(own)) - np.repeat(counts.cumsum() - counts, counts)) / counts[own]
    x, y = (ends[own, 0] + shares[:, None] * spans[own] - (width - 1) / 2).astype(int).T
    for dy, dx in np.ndindex(width, width):
        pixels[(y + dy).clip(0, len(pixels) - 1), (x + dx).clip(0, pixels.shape[1] - 1)] = _INKS["centreline"]


def _draw_mark(pen: PIL.ImageDraw.ImageDraw, name: str, x: float, y: float, radius: float) -> None:
    shape = pen.ellipse if name in ("branch point", "profile") else pen.rectangle
    shape((x - radius, y - radius, x + radius, y + radius), _INKS[name], _INKS["black"] if radius > 2 else None)


def _draw_scale_bar(pen: PIL.ImageDraw.ImageDraw, size: tuple[int, int], pixel: float, unit: str, scale: int) -> None:
    length, label = scale_bar(size[0] * pixel, unit)
    left, bottom, font = 0.03 * size[0], size[1] - 20 * scale, _font(17 * scale)
    right, margin = left + max(length / pixel, font.getlength(label)), 5 * scale
    pen.rectangle((left - margin, bottom - 30 * scale, right + margin, bottom + margin), 0)
    pen.rectangle((left, bottom - 4 * scale, left + max(length / pixel - 1, 0), bottom), _SHADES - 1)
    pen.text((left, bottom - 11 * scale), label, _SHADES - 1, font, "ls")


def _with_key(sheet: PIL.Image.Image, key: list[str], scale: int) -> PIL.Image.Image:
    font, height = _font(17 * scale), 34 * scale
    widths = [font.getlength(name) + 42 * scale for name in key]
    strip = PIL.Image.new("L", (max(sheet.width, int(sum(widths))), height), _SHADES - 1)
    pen, left = PIL.ImageDraw.Draw(strip), (strip.width - sum(widths)) / 2
    for name, width in zip(key, widths, strict=True):
        pen.text((left + 28 * scale, height / 2), name, 0, font, "lm")
        _draw_mark(pen, name, left + 14 * scale, height / 2, 7 * scale)
        left += width
    whole = PIL.Image.new("L", (strip.width, sheet.height + height), _INKS["white"])
    whole.paste(sheet, ((strip.width - sheet.width) // 2, 0))
    whole.paste(strip, (0, sheet.height))
    greys = np.linspace(0, BRIGHTEST, _SHADES)[:, None] * np.ones(3)
    inks = np.array([PIL.ImageColor.getrgb(colour) for colour in COLOURS.values()])
    whole.putpalette(np.vstack([greys, (1 - TINT) * greys + TINT * inks[0], inks]).astype(np.uint8).tobytes())
    return whole


@cache
def _font(size: int) -> PIL.ImageFont.FreeTypeFont:
    """The figures' own, which has a µ. It is found without loading matplotlib."""
    package = importlib.util.find_spec("matplotlib")
    assert package is not None and package.origin is not None
    return PIL.ImageFont.truetype(Path(package.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf", size)
