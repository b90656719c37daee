"""The virtual microscope: draw a network into an image."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.blocks import scratch
from angioglyph.imaging.compiling import compiled
from angioglyph.imaging.image import Image
from angioglyph.metrics import Field, Network

_BACKGROUND, _BRIGHTNESS = 4000, 8000  # grey levels; room for noise on both sides within 16 bits
_MAX_VOXELS = 2**33
_MARGIN = 6  # voxels of tissue round a network that has no field
_FULL = 255


def voxelise(
    network: Network, *, pixel_size: float, z_step: float | None = None, field: Field | None = None
) -> NDArray[np.bool_]:
    """Draw a network as a mask: each edge is a tube with round ends.

    A voxel is set when its centre lies in a tube or a centreline passes through it, so no vessel is ever broken.

    Parameters
    ----------
    network : Network
        Every edge needs a radius.
    pixel_size, z_step : float
        In the network's unit. Without `z_step` the result is 2D: the projection of the field's slab along z.
    field : Field, optional
        The box to draw; its low corner is the outer corner of the first voxel.
        By default the network's field, or else its bounds with a margin.

    Returns
    -------
    (y, x) or (z, y, x) bool array

    Examples
    --------
    >>> tube = Network([[0, 5], [20, 5]], [[0, 1]], 2.0)
    >>> voxelise(tube, pixel_size=1, field=Field((0, 0), (20, 10))).sum(axis=0)[:3]
    array([4, 4, 4])
    """
    return _drawn(network, pixel_size, z_step, field, soft=False)[0].view(np.bool_)


def render(
    network: Network,
    *,
    pixel_size: float,
    z_step: float | None = None,
    field: Field | None = None,
    blur: float | None = None,
    noise: float = 0.1,
    seed: int | np.random.SeedSequence | np.random.Generator | None = None,
) -> Image:
    """Photograph a network: bright, evenly filled vessels on a dark background, with blur and noise.

    Parameters
    ----------
    network, pixel_size, z_step, field
        As for `voxelise`. A 2D image is a maximum projection.
    blur : float, optional
        The standard deviation of a Gaussian point spread, in the network's unit. By default 0.7 pixels.
    noise : float
        The standard deviation of Gaussian noise, as a share of a vessel's brightness above the background.
    seed : int, SeedSequence or Generator, optional
        For the noise.

    Returns
    -------
    Image
        Of 16 bits. `provenance["origin"]` is the x, y, z of its first voxel's centre in the network's coordinates.

    Examples
    --------
    >>> tube = Network([[0, 5], [20, 5]], [[0, 1]], 2.0)
    >>> render(tube, pixel_size=0.5, field=Field((0, 0), (20, 10)), seed=1).data.shape
    (20, 40)
    """
    for name, value in (("blur", blur or 0.0), ("noise", noise)):
        if not 0 <= value < math.inf:
            raise ValueError(f"{name}={value} is impossible; give zero or a positive number")
    cover, origin = _drawn(network, pixel_size, z_step, field, soft=True)
    blur = 0.7 * pixel_size if blur is None else blur
    spacing = np.array([z_step or 1.0, pixel_size, pixel_size])[-cover.ndim :]
    grey = ndimage.gaussian_filter(cover, blur / spacing, output=np.float32, mode="nearest", truncate=3)
    grey *= _BRIGHTNESS / _FULL
    if noise:
        grey += np.float32(noise * _BRIGHTNESS) * np.random.default_rng(seed).standard_normal(grey.shape, np.float32)
    grey += _BACKGROUND + 0.5
    scaled = network.unit == "um"
    return Image(
        grey.clip(0, np.iinfo(np.uint16).max, out=grey).astype(np.uint16),
        pixel_size=pixel_size if scaled else None,
        z_step=z_step if scaled else None,
        source="virtual microscope",
        provenance={"origin": origin.tolist(), "blur": blur, "noise": noise},
    )


def _drawn(
    network: Network, pixel_size: float, z_step: float | None, field: Field | None, *, soft: bool
) -> tuple[NDArray[np.uint8], NDArray[np.float64]]:
    """Each voxel's cover (0 to 255 if `soft`, else 0 or 1), and the x, y, z of the first voxel's centre."""
    for name, size in (("pixel_size", pixel_size), ("z_step", z_step)):
        if size is not None and not 0 < size < math.inf:
            raise ValueError(f"{name}={size} is impossible; give a positive size")
    if np.isnan(network.radii).any():
        raise ValueError("the network has vessels of unknown radius; give them one with network.replace(radii=...)")
    spacing = np.array([pixel_size, pixel_size, z_step or pixel_size], dtype=float)
    low, high = _box(network, field or network.field, spacing)
    counts = np.maximum(np.ceil((high - low) / spacing - 1e-6), 1)
    origin = low + spacing / 2
    segments, radii = network.positions[network.edges], network.radii.copy()
    if z_step is None:
        segments, radii = _within_slab(segments, radii, low[2], high[2])
        segments[..., 2], counts[2] = origin[2], 1
    if counts.prod() > _MAX_VOXELS:
        raise ValueError(
            f"pixel_size={pixel_size} needs {counts.prod():.2g} voxels; give larger ones, or a smaller field"
        )
    cover = scratch(counts[::-1].astype(int).tolist(), np.uint8)
    _draw_tubes(cover, (segments - origin)[..., ::-1].copy(), radii, spacing[::-1].copy(), soft)
    return cover[0] if z_step is None else cover, origin


def _box(
    network: Network, field: Field | None, spacing: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    points = network.positions if len(network.positions) else np.zeros((1, 3))
    margin = network.radii.max(initial=0) + _MARGIN * spacing
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    if field is not None:
        stated = 3 if field.sides[2] > 0 else 2  # a flat field sets no limit in z
        low[:stated], high[:stated] = field.low[:stated], field.high[:stated]
    return low, high


def _within_slab(
    segments: NDArray[np.float64], radii: NDArray[np.float64], bottom: float, top: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The parts of the segments that lie between two heights, and their radii."""
    seen = (segments[..., 2].max(axis=1) >= bottom) & (segments[..., 2].min(axis=1) <= top)
    segments, heights = segments[seen], segments[seen, :, 2]
    steps = segments[:, 1:] - segments[:, :1]
    rises = steps[..., 2]
    moves = np.divide(heights.clip(bottom, top) - heights, rises, out=np.zeros_like(heights), where=rises != 0)
    return segments + moves[..., None] * steps, radii[seen]


@compiled
def _draw_tubes(
    cover: NDArray[np.uint8],
    segments: NDArray[np.float64],
    radii: NDArray[np.float64],
    h: NDArray[np.float64],
    soft: bool,
) -> None:
    """Rasterise capsules by each voxel's distance to their axes, anti-aliased if `soft`."""
    first, last = np.empty(3, np.int64), np.empty(3, np.int64)
    for e in range(len(radii)):
        a, b, radius = segments[e, 0], segments[e, 1], radii[e]
        dz, dy, dx = b[0] - a[0], b[1] - a[1], b[2] - a[2]
        squared = max(dz * dz + dy * dy + dx * dx, 1e-300)
        # In short pieces, because the box round a long oblique tube is nearly all empty.
        pieces = int(math.sqrt(squared) / (4 * radius + 8 * h[2])) + 1
        for piece in range(pieces):
            for axis in range(3):
                start = a[axis] + (b[axis] - a[axis]) * piece / pieces
                stop = start + (b[axis] - a[axis]) / pieces
                first[axis] = max(math.ceil((min(start, stop) - radius) / h[axis] - 0.5), 0)
                last[axis] = min(math.floor((max(start, stop) + radius) / h[axis] + 0.5) + 1, cover.shape[axis])
            for k in range(first[0], last[0]):
                for j in range(first[1], last[1]):
                    for i in range(first[2], last[2]):
                        z, y, x = k * h[0] - a[0], j * h[1] - a[1], i * h[2] - a[2]
                        along = min(max((z * dz + y * dy + x * dx) / squared, 0.0), 1.0)
                        z, y, x = z - along * dz, y - along * dy, x - along * dx
                        distance = math.sqrt(z * z + y * y + x * x)
                        if soft:
                            # The voxel's width across the wall, and the share of that width which the tube covers.
                            width = math.sqrt((z * h[0]) ** 2 + (y * h[1]) ** 2 + (x * h[2]) ** 2)
                            width = width / distance if distance > 1e-9 else h[2]
                            share = (min(distance + width / 2, radius) - max(distance - width / 2, -radius)) / width
                            cover[k, j, i] = max(cover[k, j, i], int(_FULL * share + 0.5))
                        elif distance <= radius:
                            cover[k, j, i] = 1
        if not soft and 2 * radius < math.sqrt(h[0] ** 2 + h[1] ** 2 + h[2] ** 2):
            steps = int(max(abs(dz) / h[0], abs(dy) / h[1], abs(dx) / h[2])) + 1
            for step in range(steps + 1):
                inside = True
                for axis in range(3):
                    first[axis] = math.floor((a[axis] + (b[axis] - a[axis]) * step / steps) / h[axis] + 0.5)
                    inside &= 0 <= first[axis] < cover.shape[axis]
                if inside:
                    cover[first[0], first[1], first[2]] = 1
