"""What lies round the vessels and is none: texture, haze, cells, deeper layers, and the tissue's own edge.

Each function gives light to add, where a usual vessel has 1.
"""

import numpy as np
from scipy import ndimage

from angioglyph.imaging.arrays import Greys
from angioglyph.imaging.synthesis import geometry
from angioglyph.imaging.synthesis.canvas import Canvas, step
from angioglyph.imaging.synthesis.rasterising import rasterise


def texture(canvas: Canvas) -> Greys:
    """Of unit variance: mottled, grainy or patchy."""
    values = canvas.fractal(canvas.log_uniform(0.8, 6))
    if canvas.chance(0.25):
        values = (np.exp(0.6 * values) - 1.2) * float(canvas.rng.choice([-1.2, 1.2]))
    elif canvas.chance(0.15):
        values = 1.2 * np.tanh(3 * values)
    return values


def fibres(canvas: Canvas) -> Greys:
    """Of unit variance: fine, curving, parallel streaks, as of nerve fibres or collagen."""
    streaks = canvas.texture(canvas.log_uniform(0.8, 2.5), stretch=canvas.log_uniform(2.5, 9))[0]
    along, across = canvas.rotated_axes()
    places = [across + canvas.uniform(0, 0.003) * along**2, along]
    return np.asarray(ndimage.map_coordinates(streaks, places, order=1, mode="mirror"))[None]


def haze(canvas: Canvas, vessels: Greys) -> Greys:
    """The vessels' own light, scattered by the tissue or leaked into it."""
    near, far = (canvas.log_uniform(*limits) for limits in ((3.5, 9), (9, 30)))
    scattered = canvas.log_uniform(0.1, 2) * canvas.blur(vessels, near, 2 * near)
    scattered += canvas.log_uniform(0.2, 6) * canvas.blur(vessels, far, far)
    return np.asarray(scattered * np.exp(canvas.uniform(0, 0.4) * canvas.texture(25)) * (1 if canvas.flat else 0.5))


def cells(canvas: Canvas, blur: float, vessels: Greys) -> Greys:
    """Cells, nuclei, debris or lesions: bright or dark, sharp or soft, solid or ring-like."""
    radius = canvas.log_uniform(1, 10)
    count = int(canvas.log_uniform(2, min(150, 0.05 * canvas.side**2 / radius**2) + 3))
    raster = rasterise(canvas, geometry.blobs(canvas, radius, count), 0.4 * canvas.z_step)
    depth = raster.depth
    if canvas.chance(0.5):
        depth = depth + canvas.uniform(0.1, 0.35) * min(radius, 4) * canvas.texture(0.5 * radius + 0.5)
    bodies = step(depth) * np.exp(canvas.uniform(0, 0.5) * raster.shade)
    if radius > 3 and canvas.chance(0.25):
        bodies *= 1 - canvas.uniform(0.5, 1.6) * step(depth - 0.4 * radius)
    if canvas.chance(0.5):  # beside the vessels, and not over them
        bodies *= 1 - vessels
    height = canvas.log_uniform(0.3, 2.5) if canvas.chance(0.7) else -canvas.log_uniform(0.2, 1.5)
    return height * canvas.blur(bodies, blur + canvas.uniform(0, 0.5) * radius * canvas.chance(0.4), blur)


def choroid(canvas: Canvas, radius: float) -> Greys:
    """A blurred, crowded bed of the other polarity, as lies behind a retina. The gaps in it look much like vessels."""
    width = min(radius, 3) * canvas.log_uniform(1.2, 4) + 1
    raster = rasterise(canvas, geometry.strands(canvas, width, count=int(canvas.log_uniform(25, 130) / width) + 2))
    light = canvas.blur(step(raster.depth) * np.exp(0.3 * raster.shade), canvas.uniform(0.4, 1) * width + 1, width)
    return -canvas.log_uniform(0.2, 2) * light


def lobes(canvas: Canvas) -> Greys:
    """From 0 to 1: broad, rounded pieces of tissue with gaps between them, as in a photograph of an organ."""
    scale = canvas.log_uniform(18, 45)
    return step(scale * (canvas.texture(scale) + canvas.uniform(0, 0.9)), 2)


def unresolved_capillaries(canvas: Canvas) -> Greys:
    """A bed too fine to trace, which shows as grain: the background of an OCT angiogram."""
    threads = np.exp(-np.square(canvas.texture(canvas.uniform(0.9, 1.8)) / 0.6))
    patches = step(canvas.texture(canvas.uniform(20, 50)) + 1, 2.5)
    return np.asarray(canvas.uniform(0.2, 0.6) * patches * (threads + canvas.uniform(0, 0.6)))


def outline(canvas: Canvas) -> Greys:
    """The distance within the edge of a piece of tissue, a well or a camera's field; negative outside."""
    along, across = canvas.rotated_axes()
    radius = canvas.log_uniform(50, 600)
    distance = radius - np.hypot(along - radius + canvas.side / 5, across)
    if canvas.chance(0.3):  # a cut, as in a flat mount
        distance = np.minimum(distance, np.maximum(along, np.abs(across) + canvas.uniform(0.1, 0.8) * along))
    ragged = canvas.log_uniform(8, 40)
    return distance + canvas.uniform(0, 0.3) * canvas.chance(0.6) * ragged * canvas.texture(ragged)


def patch(canvas: Canvas) -> Greys:
    """A broad bright or dark spot, such as an optic disc, a fovea or a pool of leaked dye."""
    along, across = canvas.rotated_axes()
    radius, bright = canvas.log_uniform(10, 70), canvas.chance(0.4)
    depth = radius - np.hypot(along, across * canvas.uniform(0.8, 1.25)) + 0.1 * radius * canvas.texture(radius / 3)
    softness = radius * (canvas.uniform(0.25, 0.7) if bright else canvas.log_uniform(0.03, 0.5))
    return np.asarray((1 + np.tanh(depth / softness)) * canvas.log_uniform(0.2, 3) * (1 if bright else -1))
