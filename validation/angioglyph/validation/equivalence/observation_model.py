"""How a specimen was observed, and how to observe a simulation in the same way."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from angioglyph.engine import Parameters
from angioglyph.imaging.support import ImageOptions
from angioglyph.metrics import Field, Network, crop
from angioglyph.metrics.support import centre_of

if TYPE_CHECKING:
    from angioglyph.imaging import Extraction

MARGIN = 65.0
"""In µm, between a field and the walls of a tissue."""

_DEFAULT_NOISE, _MOST_NOISE = 0.1, 1.0
_ALL_DEPTHS = 1e9  # µm
_SHARED_OPTIONS = ("min_diameter", "max_diameter", "hollow", "as_is")


@dataclass(frozen=True)
class ObservationModel:
    """A field and, for an image, its voxels and noise.

    The model has no tissue to aim a microscope at. So the field is placed with the simulation's centre of length
    where the specimen's own was: `offset` from the field's middle.
    """

    ndim: int
    sides: tuple[float, ...] | None = None  # None for the whole network
    offset: tuple[float, ...] = (0.0, 0.0, 0.0)
    depth: float | None = None  # of the slab that a 2D view projects
    kind: Literal["graph", "mask", "grey"] = "graph"
    pixel_size: float = 1.0
    z_step: float | None = None
    noise: float = 0.0
    options: tuple[tuple[str, Any], ...] = ()  # of `analyse`; the rule segments unless they say otherwise

    @classmethod
    def of(cls, specimen: Network, *, whole: bool, depth: float | None, options: ImageOptions) -> "ObservationModel":
        """The view of a measured specimen; with `whole`, without its field."""
        field, ndim, made = specimen.field, specimen.ndim, specimen.provenance
        seen: dict[str, Any] = {"depth": depth if ndim == 2 else None}
        if field and not whole:
            # A region that does not fill its box is matched by a box of its size and the same proportions.
            shrink = (field.content(ndim) / np.prod(field.sides[:ndim])) ** 0.5
            offset = np.nan_to_num(centre_of(specimen) - np.add(field.low, field.high) / 2) * (shrink == 1)
            seen["sides"] = (field.sides[0] * shrink, field.sides[1] * shrink, field.sides[2])[:ndim]
            seen["offset"] = (*offset[:ndim].tolist(), 0.0)[:3]
        kind = made.get("settings", {}).get("kind")
        if field and field.pixel_size and kind:
            signal, shared = made.get("signal_to_noise"), options.given(*_SHARED_OPTIONS)
            if made["settings"].get("segmenter", "rule") != "rule" and options.method != "rule":
                shared["segmenter"] = (
                    str(Path(options.segmenter).absolute()) if options.method == "taught" else "learned"
                )
            seen |= {
                "kind": kind,
                "pixel_size": field.pixel_size,
                "z_step": (field.z_step or field.pixel_size) if ndim == 3 else None,
                "noise": min(1 / signal, _MOST_NOISE) if signal else _DEFAULT_NOISE,
                "options": tuple(shared.items()),
            }
        return cls(ndim, **seen)

    def boxed(self, parameters: Parameters) -> Parameters:
        """A tissue's box holds this field with a margin. A flat tissue of no stated depth is one cell thick."""
        if not parameters.fragment_density or self.sides is None:
            return parameters
        sides = [side + 2 * MARGIN for side in (*self.sides, *([self.depth] if self.depth else []))]
        return parameters.replace(domain=(*sides, 2 * parameters.cell_radius)[:3])

    def observe(self, network: Network, seed: int) -> tuple[Network, "Extraction | None"]:
        """The simulation as this view shows it, and the image that it went through, if any."""
        made = network.provenance.get("parameters", {})
        # Walls say where the tissue is: round the start.
        middle = network.origin if made.get("walls") else np.nan_to_num(centre_of(network)) - self.offset
        middle = (0, 0, 0) if made.get("fragment_density") else middle
        middle = np.array(middle, dtype=float)
        sides = np.array([*(self.sides or (_ALL_DEPTHS,) * self.ndim), self.depth or _ALL_DEPTHS][:3])
        box = Field(tuple(middle - sides / 2), tuple(middle + sides / 2))
        if self.kind != "graph":
            return self._photograph(network if self.sides else crop(network, box).replace(field=None), box, seed)
        part = crop(network, box) if self.sides or self.depth else network
        if self.ndim == 2:
            origin = part.origin and part.origin[:2]
            part = part.replace(positions=part.positions[:, :2], ndim=2, origin=origin)
            box = Field((*box.low[:2], 0), (*box.high[:2], 0))
        return part.replace(field=box if self.sides else None), None

    def _photograph(self, network: Network, box: Field, seed: int) -> tuple[Network, "Extraction"]:
        from angioglyph.imaging import Image, analyse, render, voxelise

        scale: dict[str, Any] = {"pixel_size": self.pixel_size, "z_step": self.z_step}
        field = box if self.sides else None
        if self.kind == "mask":
            image = Image(voxelise(network, field=field, **scale), **scale)
        else:
            image = render(network, field=field, noise=self.noise, seed=seed, **scale)
        options: dict[str, Any] = {"kind": self.kind, "polarity": "bright", "segmenter": "rule", **dict(self.options)}
        extraction = analyse(image, **options)
        return extraction.network, extraction
