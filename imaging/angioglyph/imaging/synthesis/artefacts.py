"""Marks that scanning, stitching and exporting leave on a finished image. Each changes it in place.

A usual vessel stands 1 above its background.
"""

import string

import numpy as np
import PIL.Image
import PIL.ImageDraw
import PIL.ImageFont

from angioglyph.imaging.arrays import Greys
from angioglyph.imaging.synthesis.canvas import Canvas

_LETTERS = list(string.ascii_letters + 3 * string.digits + 8 * " " + ":./-")


def motion_lines(canvas: Canvas, grey: Greys) -> None:
    """Bright scan lines, where the specimen moved."""
    for _ in range(canvas.rng.integers(1, 7)):
        z, y = (canvas.rng.integers(n) for n in canvas.shape[:2])
        rows = grey[z, y : y + canvas.rng.choice([1, 1, 2, 3])]
        rows += canvas.uniform(0.3, 1.3) * (1 + canvas.rng.normal(0, canvas.uniform(0, 0.4), rows.shape))


def banding(canvas: Canvas, grey: Greys) -> None:
    """Scan lines, or bands of them, of unequal brightness."""
    offsets = canvas.rng.normal(0, canvas.log_uniform(0.02, 0.15), (*canvas.shape[:2], 1))
    grey += offsets[:, np.arange(canvas.shape[1]) // int(canvas.log_uniform(1, 60))]


def seams(canvas: Canvas, grey: Greys) -> None:
    """Dark lines between stitched tiles. The vessels go on beneath them."""
    dark, width = grey.min() - canvas.uniform(0, 0.3), canvas.rng.integers(1, 5)
    for view in (grey, grey.swapaxes(1, 2)):
        start = canvas.rng.integers(view.shape[1])
        view[:, start : start + width] = dark


def offset_lines(canvas: Canvas, grey: Greys) -> None:
    """Alternate lines shifted against each other, by a bidirectional scan."""
    for first, shift in enumerate((canvas.rng.integers(1, 3), -canvas.rng.integers(1, 3))):
        grey[:, first::2] = grey[:, first::2][..., (np.arange(canvas.shape[2]) + shift).clip(0, canvas.shape[2] - 1)]


def hot_pixels(canvas: Canvas, grey: Greys) -> None:
    """Faulty pixels, or a small cluster of them."""
    size = 1 if canvas.chance(0.6) else canvas.rng.integers(2, 7)
    for _ in range(int(canvas.log_uniform(1, 40)) * canvas.shape[0] if size == 1 else 1):
        z, y, x = (canvas.rng.integers(n) for n in canvas.shape)
        grey[z : z + size, y : y + size, x : x + size] += canvas.log_uniform(2, 300)


def lettering(canvas: Canvas) -> Greys:
    """The ink of a burned-in caption and scale bar, from 0 to 1, as (y, x)."""
    rng, (_, height, width) = canvas.rng, canvas.shape
    sheet = PIL.Image.new("L", (width, height))
    pen = PIL.ImageDraw.Draw(sheet)
    size = int(canvas.log_uniform(9, 36))
    font, bold = PIL.ImageFont.load_default(size), int(size > 15 and canvas.chance(0.4))
    x, y = canvas.uniform(-10, 0.6 * width), canvas.uniform(0, 0.8 * height)
    for line in range(rng.integers(1, 3)):
        text = "".join(rng.choice(_LETTERS, rng.integers(3, 18)))
        pen.text((x, y - 1.3 * size * line), text, 255, font, stroke_width=bold)
    if canvas.chance(0.6):
        top = y + size * canvas.uniform(1.3, 2)
        pen.rectangle((x, top, x + canvas.uniform(30, 130), top + canvas.uniform(2, 9)), 255)
    return np.asarray(sheet, np.float32) / np.float32(255)
