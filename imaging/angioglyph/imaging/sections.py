"""In a thin section the vessels are cut across, and show as profiles: dots, rings and short streaks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from angioglyph.imaging.arrays import Flags
from angioglyph.imaging.image import Image
from angioglyph.imaging.tracing.grid import as_grid
from angioglyph.imaging.tracing.pipeline import field_of
from angioglyph.metrics import Network

Floats = NDArray[np.float64]


def with_lumens(mask: Flags) -> Flags:
    """Each ring is one profile, with its lumen."""
    return np.asarray(ndimage.binary_fill_holes(mask))


@dataclass(frozen=True, eq=False)
class Profiles:
    """The connected pieces of a flat mask. Lengths are in the image's unit."""

    image: Image
    labels: NDArray[np.int32]  # (y, x), from 1
    centres: Floats  # (n, 2), y and x in pixels
    areas: Floats
    diameters: Floats  # the short axis, which an oblique cut leaves as it is
    cut: Flags  # by the frame

    @classmethod
    def of(cls, mask: Flags, image: Image) -> "Profiles":
        labels, count = ndimage.label(mask, np.ones((3, 3)))
        y, x = np.nonzero(labels)
        own = labels[y, x] - 1
        sizes = np.bincount(own, minlength=count)

        def means(values: NDArray[np.number]) -> Floats:
            return np.asarray(np.bincount(own, values, count) / sizes)

        centres = np.column_stack([means(y), means(x)])
        dy, dx = ((np.column_stack([y, x]) - centres[own]) * image.spacing).T
        yy, xx = (means(d * d) + side**2 / 12 for d, side in zip((dy, dx), image.spacing, strict=True))
        yx = means(dy * dx)
        minor = 4 * np.sqrt(((yy + xx) / 2 - np.hypot((yy - xx) / 2, yx)).clip(0))
        # A bent streak's ellipse is far wider than the streak.
        inscribed = np.zeros(count)
        np.maximum.at(inscribed, own, 2 * ndimage.distance_transform_edt(mask, image.spacing)[y, x])
        on_frame = (y == 0) | (x == 0) | (y == mask.shape[0] - 1) | (x == mask.shape[1] - 1)
        areas = sizes * image.spacing[0] * image.spacing[1]
        return cls(image, labels, centres, areas, np.minimum(minor, inscribed), means(on_frame) > 0)

    def inside(self, region: Flags | None) -> Flags:
        """The profiles whose centres lie in a region, so that each counts in just one of several."""
        return np.ones(len(self.areas), bool) if region is None else region[*np.rint(self.centres).astype(int).T]

    def within(self, region: Flags | None, field: Flags | None) -> Network:
        """A network of one bare node for each profile, with densities over `field`."""
        kept, spacing, unit = self.inside(region), self.image.spacing, self.image.unit
        return Network(
            (self.centres[kept] * spacing)[:, ::-1],
            [],
            cut=self.cut[kept],
            ndim=2,
            unit=unit,
            field=field_of(as_grid(self.labels > 0, spacing, copy=False), spacing, field, unit, imaged=region),
            provenance={"profiles": {"area": self.areas[kept], "diameter": self.diameters[kept]}},
        )
