"""What every way of segmenting gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from angioglyph.imaging.arrays import Flags
from angioglyph.imaging.segmentation.intensities import Intensities
from angioglyph.imaging.segmentation.preparation import Prepared


@dataclass(frozen=True, eq=False)
class Segmentation:
    """The vessels of an image, and how they were found."""

    prepared: Prepared
    mask: Flags  # on the image's grid
    imaged: Flags | None  # (y, x): the tissue, or the frame without its blank parts; None when that is the whole frame
    settings: dict[str, Any]  # what was given, and what was found for the rest, under the names of the options
    signal_to_noise: float | None = None  # of a grey image
    background: float = 0.0  # its usual grey level
    provenance: Mapping[str, Any] = field(default_factory=dict)  # what else its results record
    warnings: tuple[str, ...] = ()
    recipe: Mapping[str, Any] = field(default_factory=dict)  # plain JSON, with which `segment_alike` does the same

    @property
    def values(self) -> Intensities:
        """Those of the repaired image."""
        return self.prepared.values

    @property
    def shown(self) -> Flags:
        """The mask in the slices that `values` holds."""
        return self.mask.reshape(-1, *self.mask.shape[-2:])[self.values.slices]
