"""The options for reading and segmenting an image, which the command line and Python share."""

import dataclasses
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from angioglyph.imaging.image import Image

    File = str | os.PathLike[str]
    Region = File | NDArray[Any]
    Source = Region | Image
    Channels = Sequence[int | str] | int | str
    Labels = Sequence[int] | int
    Box = Sequence[int] | str
else:  # the command line gives only names, and its help should not wait for NumPy
    File = Region = Source = Box = str
    Channels, Labels = tuple[str, ...], tuple[int, ...]

Polarity = Literal["bright", "dark"]

RULE_OPTIONS = ("background", "noise", "threshold", "min_diameter", "max_diameter")

_CHOICES = {"kind": ("mask", "grey"), "polarity": ("bright", "dark"), "field": ("auto", "frame", "tissue", "hull")}


@dataclass(frozen=True, kw_only=True)
class ImageOptions:
    """What the user gave. Whatever is left at None is found from the image.

    Parameters
    ----------
    pixel_size
        In µm, in place of the file's own. With no scale, lengths are in pixels.
    z_step
        In µm, between the slices of a stack.
    channel
        A name, or a number from 1; dab for the brown of a stained section.
    time
        Which time point, from 1.
    scene
        Which image of a file that holds several: a name, or a number from 1.
    level
        Of a pyramid, as in a whole slide; 0 is the finest.
    crop
        X,Y,WIDTH,HEIGHT, in pixels of the finest level. Read only this rectangle.
    roi
        Measure only this region: a mask, a label image as FILE:LABEL, an ImageJ .roi, or RoiSet.zip:NAME.
    field
        What densities are taken over: the tissue where its edge shows, the whole frame, or the vessels' convex hull.
    marker
        A channel with a second stain, to measure the share of the vessels that it covers. There may be several.
    section
        A thin section, whose vessels are cut across: count their profiles.
    bands
        In µm. Measure bands of this width, inside and outside the edge of the region.
    label
        The vessels' value in a label image of several classes. There may be several.
    as_is
        Do not repair seams, scan lines or shifted slices.
    hollow
        Fill the lumens of vessels whose walls alone are stained.
    mask
        A corrected mask to use in place of segmentation; for many images, a folder of masks named like them.
    segmenter
        learned (the shipped U-Nets), rule (an adaptive threshold), or a model.onnx from `angioglyph train`.
        By default, learned for flat images and rule for stacks.
    kind
        Whether the image is a ready mask.
    polarity
        Whether vessels are brighter or darker than their background.
    background
        One grey level for the whole background. This and the next four are the rule's, and select it.
    noise
        The background's standard deviation from pixel to pixel, in grey levels.
    threshold
        How far a vessel must stand out from the background, in grey levels.
    min_diameter
        The thinnest vessel to keep, in µm (pixels when there is no scale).
    max_diameter
        The widest vessel to look for, likewise.
    """

    # The common ones come first, as they do in the help.
    pixel_size: float | None = None
    z_step: float | None = None
    channel: int | str | None = None
    roi: Region | None = None
    field: Literal["auto", "frame", "tissue", "hull"] = "auto"
    segmenter: File = "auto"
    mask: Source | None = None
    polarity: Polarity | None = None
    hollow: bool = False
    section: bool = False
    marker: Channels | None = None
    bands: float | None = None
    time: int | None = None
    scene: int | str | None = None
    level: int | None = None
    crop: Box | None = None
    label: Labels | None = None
    as_is: bool = False
    kind: Literal["mask", "grey"] | None = None
    background: float | None = None
    noise: float | None = None
    threshold: float | None = None
    min_diameter: float | None = None
    max_diameter: float | None = None

    def check(self) -> None:
        """Refuse what no image could be analysed with."""
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                known = f"{', '.join(map(repr, choices[:-1]))} or {choices[-1]!r}"
                raise ValueError(f"{name}={getattr(self, name)!r} is unknown; give {known}")
        if self.bands is not None and not (isinstance(self.bands, Real) and 0 < self.bands < math.inf):
            raise ValueError(f"bands={self.bands!r} is impossible; give a positive width in µm")
        if not all(isinstance(label, Integral) for label in self.labels):
            raise ValueError(f"label={self.label!r} is impossible; give whole numbers")
        for name, value in self.given(*RULE_OPTIONS).items():
            if not isinstance(value, Real) or not math.isfinite(value):
                raise ValueError(f"{name}={value!r} is impossible; give a finite number")
            if name.endswith("diameter") and value <= 0:
                raise ValueError(f"{name}={value} is impossible; give a positive width")
            if name != "background" and value < 0:
                raise ValueError(f"{name}={value} is impossible; give a number of grey levels, zero or more")
        if self.min_diameter and self.max_diameter and self.min_diameter > self.max_diameter:
            raise ValueError(f"min_diameter={self.min_diameter} exceeds max_diameter={self.max_diameter}; swap them")

    def given(self, *names: str) -> dict[str, Any]:
        """Those of the named options, or of all, that differ from their defaults."""
        defaults = {field.name: field.default for field in dataclasses.fields(self)}
        values = {name: getattr(self, name) for name in names or defaults}
        return {
            name: value
            for name, value in values.items()
            if not (value is None or value is False or (isinstance(value, str) and value == defaults[name]))
        }

    @property
    def markers(self) -> list[str]:
        """The marker channels, as they were written."""
        return list(dict.fromkeys(str(name).strip() for name in _each(self.marker)))

    @property
    def labels(self) -> list[int]:
        """The values that stand for vessel."""
        return _each(self.label)

    @property
    def overrides(self) -> dict[str, Any]:
        """The settings of the segmentation that were given instead of being found, as plain JSON."""
        stated = self.given(*_CHOICES, *RULE_OPTIONS)
        return {name: value if isinstance(value, str) else float(value) for name, value in stated.items()}

    @property
    def method(self) -> Literal["rule", "learned", "taught", "section"]:
        """How grey images are segmented. It depends on the options alone, so it is the same for a whole study."""
        if not isinstance(self.segmenter, str | os.PathLike | None):
            raise ValueError(f"segmenter={self.segmenter!r} is unknown; give auto, learned, rule or a model.onnx")
        of_rule = [flag(name) for name in self.given(*RULE_OPTIONS)]
        if self.segmenter == "rule" or (of_rule and self.segmenter in ("auto", None)):
            return "rule"
        if of_rule:
            raise ValueError(
                f"only the rule takes {' and '.join(of_rule)}, and the segmenter is {self.segmenter}; "
                "leave out one or the other"
            )
        if self.section and self.segmenter in ("auto", None):
            return "section"
        return "learned" if self.segmenter in ("auto", "learned", None) else "taught"

    def method_for(self, ndim: int) -> str:
        """As `method`. But on real stacks the U-Net does not beat the rule, so there `auto` is the rule."""
        return "rule" if ndim == 3 and self.segmenter in ("auto", None) else self.method

    @property
    def rule_alone(self) -> bool:
        """Whether all is done as in the first release: no unmixing, no repairs, and no search for the tissue."""
        return self.method == "rule" and not self.section


def _each(values: Any) -> list[Any]:
    return [] if values is None else list(values) if isinstance(values, list | tuple) else [values]


def flag(name: str) -> str:
    """An option as the command line spells it."""
    return f"--{name.replace('_', '-')}"
