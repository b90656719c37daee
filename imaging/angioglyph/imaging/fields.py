"""The parts of an image that are measured: its tissue, a region, the vessels' convex hull, and bands along an edge."""

from dataclasses import dataclass

import numpy as np
import PIL.Image
import PIL.ImageDraw
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import Flags
from angioglyph.imaging.image import Image
from angioglyph.imaging.options import ImageOptions

_MOST_BANDS = 200


@dataclass(frozen=True, eq=False)
class Band:
    """The voxels at one depth within a region's edge, or beyond it."""

    numbers: NDArray[np.int16]
    number: int
    width: float

    @property
    def region(self) -> Flags:
        return np.asarray(self.numbers == self.number)

    @property
    def record(self) -> dict[str, float]:
        """Its number, and how far its two sides lie within the edge."""
        start = self.number - 1 if self.number > 0 else self.number
        return {"band": self.number, "band_from": start * self.width, "band_to": (start + 1) * self.width}


@dataclass(frozen=True, eq=False)
class Fields:
    """None stands for the whole frame."""

    tissue: Flags | None  # (y, x)
    region: Flags | None  # the tissue within the region of interest; vessels are cut at its edge
    field: Flags | None  # what densities are taken over
    band_numbers: NDArray[np.int16] | None = None
    bands: tuple[Band, ...] = ()  # from the outermost in

    @classmethod
    def of(cls, image: Image, mask: Flags, imaged: Flags | None, roi: Flags | None, given: ImageOptions) -> "Fields":
        tissue = None if given.field == "frame" else imaged
        seen = None if tissue is None else np.broadcast_to(tissue, mask.shape)
        region = roi if seen is None else seen if roi is None else roi & seen
        if region is not None and not region.any():
            raise ValueError(
                f"{image.source}: the region lies wholly in its blank surround; "
                "draw it on the tissue, or give --field frame"
            )
        field = _convex_hull(mask, region) if given.field == "hull" else region
        if not given.bands:
            return cls(tissue, region, field)
        outlined, within = (field, field) if roi is None else (roi, seen)
        numbers = _band_numbers(outlined, within, given.bands, image)
        bands = tuple(Band(numbers, number, given.bands) for number in np.unique(numbers).tolist() if number)
        return cls(tissue, region, field, numbers, bands)


def _convex_hull(mask: Flags, region: Flags | None) -> Flags | None:
    """That of the region's vessels seen along z, within the region. With no vessels, the region itself."""
    from scipy.spatial import ConvexHull

    planes = mask.reshape(-1, *mask.shape[-2:])
    seen: Flags = np.zeros(planes.shape[1:], bool)
    for z, plane in enumerate(planes):
        seen |= plane if region is None else plane & region.reshape(planes.shape)[z]
    if not len(rows := np.flatnonzero(seen.any(axis=1))):
        return region
    ends = (seen[rows].argmax(axis=1), seen.shape[1] - 1 - seen[rows, ::-1].argmax(axis=1))
    # Each is made a tiny triangle, as points in a line have no hull.
    points = (np.column_stack([np.hstack(ends), np.tile(rows, 2)])[:, None] + [(0, 0), (0.1, 0), (0, 0.1)]).reshape(
        -1, 2
    )
    sheet = PIL.Image.new("1", (seen.shape[1], seen.shape[0]))
    PIL.ImageDraw.Draw(sheet).polygon([(int(x), int(y)) for x, y in points[ConvexHull(points).vertices]], 1)
    hull = np.broadcast_to((np.asarray(sheet.convert("L")) > 0) | seen, mask.shape)
    return hull if region is None else hull & region


def _band_numbers(region: Flags | None, field: Flags | None, width: float, image: Image) -> NDArray[np.int16]:
    """Each voxel's band: 1, 2 and so on inwards from the region's edge, −1 and on outwards, and 0 beyond the field.

    The frame is no edge, since the region goes on beyond it.
    """
    if region is None or region.all():
        raise ValueError(
            f"{image.source}: --bands needs an edge to measure from, and the tissue fills the frame; "
            "outline the tumour with --roi, or give --field hull"
        )
    inside = region[0] if region.ndim == 3 and (region == region[0]).all() else region
    spacing = image.spacing[-inside.ndim :]
    inwards, outwards = (ndimage.distance_transform_edt(side, spacing) for side in (inside, ~inside))
    depths = inwards + outwards - min(spacing) / 2
    if width < 2 * image.spacing[-1] or depths.max() > _MOST_BANDS * width:
        least = max(2 * image.spacing[-1], depths.max() / _MOST_BANDS)
        raise ValueError(f"{image.source}: bands of {width:g} are too narrow for it; give --bands {least:.3g} or more")
    numbers = np.broadcast_to(((depths // width + 1) * np.where(inside, 1, -1)).astype(np.int16), region.shape)
    return numbers if field is None else numbers * field
