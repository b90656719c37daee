"""How a bed of vessels shines, and where its walls are to be drawn."""

from dataclasses import dataclass

import numpy as np

from angioglyph.imaging.arrays import Greys
from angioglyph.imaging.synthesis.canvas import Canvas, step
from angioglyph.imaging.synthesis.geometry import Tubes
from angioglyph.imaging.synthesis.modalities import Modality, Profile
from angioglyph.imaging.synthesis.rasterising import rasterise

_HALF_WIDTH = 1.177  # of a Gaussian at half its height, in standard deviations


@dataclass(frozen=True, eq=False)
class Bed:
    """One bed of vessels as the microscope shows it, before any background or noise."""

    light: Greys  # about 1 in a usual vessel
    cover: Greys  # the share of each voxel within the walls
    centreline: Greys  # 1 within about a pixel of one
    signal: Greys  # in and beside a vessel, its height times the root of its width: how easily it is seen


def stain(canvas: Canvas, tubes: Tubes, modality: Modality, profile: Profile, blur: float) -> Bed:
    """Blur widens a thin vessel, so its wall is put at half the height of its blurred profile."""
    even = not modality.unevenness
    axial_blur = 0.0 if canvas.flat else max(blur * canvas.log_uniform(1, 1.2 if even else 4), 0.4 * canvas.z_step)
    raster = rasterise(canvas, tubes, _HALF_WIDTH * axial_blur)
    depth, radius = raster.depth, raster.radius
    typical = float(np.median(tubes.radii)) if len(tubes.radii) else 1.0
    if canvas.chance(0.4 * modality.unevenness**2):  # ragged walls
        depth = depth + canvas.uniform(0.05, 0.22) * np.minimum(radius, 6) * canvas.texture(1 + typical)
    if canvas.chance(modality.webs):
        webs = canvas.blur(step(depth), canvas.uniform(1, 2.5) * typical) - canvas.uniform(0.38, 0.5)
        depth = (8 * typical * webs).clip(depth, np.maximum(depth, np.minimum(depth + min(typical, 3), 0.7 * radius)))
    brightness = np.ones_like(depth) if even else _brightness(canvas, modality, raster.shade, radius, typical)
    light = brightness * _across(canvas, profile, canvas.uniform(*modality.rounding), depth, radius, typical)
    if profile != "phase" and canvas.chance(modality.shadows):
        light *= _red_cell_shadows(canvas, typical)
    half_width = np.sqrt(np.sqrt(np.square(radius * radius) + max(_HALF_WIDTH * blur, 0.85) ** 4))
    cover = step(depth + half_width - radius, 0.4)
    return Bed(
        canvas.blur(light, blur, min(axial_blur, 0.6 * max(typical, axial_blur))),
        cover,
        cover * (raster.depth > radius - 0.8),
        brightness * radius / half_width * np.sqrt(2 * np.minimum(half_width, 6)) * (depth > -2.5),
    )


def _brightness(canvas: Canvas, modality: Modality, shade: Greys, radius: Greys, typical: float) -> Greys:
    """It varies from vessel to vessel, along the way, and with calibre."""
    logs = canvas.uniform(0, 0.55) * shade + canvas.uniform(0, 0.45) * canvas.texture(canvas.log_uniform(3, 30))
    if canvas.chance(0.6):
        logs += canvas.uniform(0, 0.3) * canvas.texture(canvas.log_uniform(0.8, 2 + typical))
    by_calibre = canvas.uniform(*modality.by_calibre) * np.log(np.minimum(radius / typical, 6))
    return np.asarray(np.exp(modality.unevenness * logs + by_calibre))


def _across(canvas: Canvas, profile: Profile, rounding: float, depth: Greys, radius: Greys, typical: float) -> Greys:
    """The light across a vessel: even, as of a cylinder, with a central reflex, of its wall, or in phase contrast."""
    inside = step(depth)
    if profile == "flat":
        return inside
    if profile == "wall":
        lumen = step(depth - max(canvas.uniform(0.15, 0.45) * min(typical, 10), 1.2))
        return inside - canvas.uniform(0.35, 0.95) * lumen
    if profile == "phase":
        body = inside * (canvas.uniform(0.05, 1) + canvas.uniform(0.1, 0.6) * canvas.texture(canvas.uniform(0.8, 2)))
        width = canvas.uniform(1.5, 3.5)
        inner = canvas.uniform(0, 0.7) * min(width, 0.6 * typical)
        halo = step(depth + width - inner) - step(depth - inner)
        light = body * (1 - halo) - canvas.uniform(0.4, 1.2) * halo
        return -light if canvas.chance(0.4) else light
    off_centre = (1 - (depth + 0.4) / (radius + 0.4)).clip(0, 1)
    chord = inside * (1 - off_centre**2) ** rounding
    if profile == "reflex":
        strength = canvas.uniform(0.2, 0.85) * step(radius - canvas.uniform(2, 5), 2)
        chord *= 1 - strength * np.exp(-np.square(off_centre / canvas.uniform(0.2, 0.4)))
    return np.asarray(chord)


def _red_cell_shadows(canvas: Canvas, radius: float) -> Greys:
    """Short dark stretches, where a blood cell displaces the dye."""
    cells = canvas.texture(min(canvas.uniform(0.5, 0.9) * radius + 0.6, 3.5)) - canvas.uniform(0.5, 1.4)
    return 1 - canvas.uniform(0.5, 1) * step(cells, 0.5)
