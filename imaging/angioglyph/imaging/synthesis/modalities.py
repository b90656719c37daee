"""The kinds of imaging that micrographs are drawn as. Within one, every setting is still random."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

Profile = Literal["flat", "round", "reflex", "wall", "phase"]
Range = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Modality:
    """A range is drawn from on a log scale, and a lone number is a probability.

    Lengths are in pixels, and light is counted in the heights of a usual vessel.
    """

    beds: Mapping[str, float]  # the odds of each geometry
    layers: tuple[float, float, float]  # the probabilities of one, two and three beds
    profiles: Mapping[Profile, float]
    radius: Range
    blur: Range = (0.45, 1.6)
    z_step: Range = (0.5, 8)
    defocus: float = 1.8  # the most by which a deeper bed is more blurred
    rounding: Range = (0.25, 0.8)  # a round vessel's light is (1 - x²) to this power
    by_calibre: Range = (-0.2, 0.9)  # and its radius to this one, drawn evenly
    unevenness: float = 1.0  # a factor on the variation of the stain and of the walls
    webs: float = 0.15  # in the forks
    trunk: float = 0.1
    shadows: float = 0.2
    noise: Range = (0.02, 0.7)
    noises: tuple[float, float, float, float] = (0.42, 0.33, 0.1, 0.15)  # read, shot, few photons, speckle
    texture: Range = (0.01, 0.35)
    fibres: float = 0.1
    cells: float = 0.22
    haze: float = 0.45
    choroid: float = 0.1
    capillaries: float = 0.05
    patch: float = 0.15
    edge: float = 0.14
    lobes: float = 0.04
    absorbing: float = 0.25
    saturated: float = 0.15


ANY = Modality(
    beds={"tree": 3.5, "mesh": 2.5, "strands": 3, "grown": 1},
    layers=(0.55, 0.35, 0.1),
    profiles={"flat": 3, "round": 4, "reflex": 1, "wall": 1.2, "phase": 1.2},
    radius=(0.7, 10),
)
PHANTOM = replace(
    ANY,
    beds={"tree": 1, "mesh": 4.5, "strands": 3.5, "grown": 1},
    layers=(0.85, 0.15, 0),
    profiles={"flat": 7, "round": 1, "wall": 1, "phase": 1.6},
    radius=(1.1, 9),
    defocus=1,
    by_calibre=(0, 0),
    unevenness=0,
    trunk=0.35,
    webs=0,
    shadows=0.15,
    cells=0.28,
    texture=(1e-5, 1e-4),
    fibres=0,
    haze=0,
    choroid=0,
    capillaries=0,
    patch=0,
    lobes=0.02,
)
FLUORESCENCE = replace(
    ANY,
    beds={"tree": 1.5, "mesh": 2, "strands": 5.5, "grown": 1},
    layers=(0.3, 0.45, 0.25),
    profiles={"flat": 0.7, "round": 8.5, "wall": 0.8},
    radius=(1.3, 6),
    blur=(0.6, 1.6),
    defocus=3,
    rounding=(0.5, 1.3),
    by_calibre=(0, 0.7),
    unevenness=1.25,
    webs=0.23,
    noise=(0.05, 0.7),
    noises=(0.35, 0.55, 0.1, 0),
    texture=(0.01, 0.15),
    fibres=0.02,
    cells=0.15,
    haze=0.35,
    choroid=0,
    capillaries=0,
    patch=0.03,
    edge=0.05,
    lobes=0,
    absorbing=0,
)
FUNDUS = replace(
    ANY,
    beds={"tree": 9, "strands": 1},
    layers=(0.6, 0.4, 0),
    profiles={"flat": 1, "round": 4.5, "reflex": 4.5},
    radius=(0.6, 3.5),
    blur=(0.5, 1.4),
    defocus=1.1,
    rounding=(0.2, 0.5),
    by_calibre=(0.3, 0.9),
    unevenness=0.45,
    webs=0.03,
    trunk=0,
    shadows=0,
    noise=(0.03, 0.35),
    noises=(1, 0, 0, 0),
    texture=(0.06, 0.4),
    fibres=0.45,
    cells=0.4,
    haze=0.1,
    choroid=0.5,
    capillaries=0,
    patch=0.35,
    edge=0.06,
    lobes=0,
    absorbing=1,
    saturated=0,
)
SCATTERING = replace(
    FLUORESCENCE,
    beds={"tree": 8, "mesh": 1, "strands": 1},
    profiles={"round": 1},
    radius=(0.7, 3),
    blur=(0.5, 1.2),
    defocus=1.5,
    rounding=(0.4, 0.8),
    by_calibre=(0.5, 1.3),
    unevenness=0.9,
    webs=0.12,
    trunk=0.02,
    shadows=0,
    noise=(0.008, 0.12),
    texture=(0.005, 0.06),
    haze=1,
    patch=0.3,
    lobes=0.6,
)
ANGIOGRAPHY = replace(
    FUNDUS,
    profiles={"flat": 1, "round": 1},
    radius=(0.6, 2.2),
    blur=(0.45, 0.9),
    by_calibre=(0.1, 0.6),
    noise=(0.08, 0.45),
    noises=(0.2, 0, 0, 0.8),
    texture=(0.01, 0.08),
    fibres=0,
    cells=0.05,
    choroid=0,
    capillaries=0.85,
    patch=0.05,
    edge=0.02,
    absorbing=0,
    saturated=0.6,
)
TWO_PHOTON = replace(
    FLUORESCENCE,
    profiles={"flat": 6, "round": 3.3, "wall": 0.7},
    radius=(1.2, 9),
    z_step=(1.5, 10),
    defocus=1.4,
    rounding=(0.3, 1),
    unevenness=1.6,
    webs=0.38,
    trunk=0.35,
    shadows=0.3,
    noise=(0.01, 0.4),
    cells=0.1,
)
CULTURE = replace(
    FLUORESCENCE,
    beds={"mesh": 8.5, "strands": 1.5},
    layers=(1, 0, 0),
    profiles={"flat": 4.5, "round": 1.5, "phase": 4},
    radius=(1.8, 10),
    by_calibre=(0, 0.4),
    webs=0.85,
    trunk=0.05,
    shadows=0.1,
    noise=(0.01, 0.25),
    texture=(0.005, 0.1),
    cells=0.6,
    haze=0.1,
    edge=0.12,
    saturated=0.4,
)
_STACK_PROFILES: Mapping[Profile, float] = {"flat": 6.5, "round": 2.5, "wall": 1}

FLAT = (
    (ANY, 0.16),
    (PHANTOM, 0.26),
    (FLUORESCENCE, 0.19),
    (CULTURE, 0.05),
    (FUNDUS, 0.18),
    (SCATTERING, 0.1),
    (ANGIOGRAPHY, 0.06),
)
STACKS = (
    (replace(ANY, profiles=_STACK_PROFILES, trunk=0.2, cells=0.12, choroid=0, fibres=0, absorbing=0.1), 0.2),
    (replace(PHANTOM, profiles={"flat": 9, "wall": 1}, cells=0.08), 0.25),
    (TWO_PHOTON, 0.42),
    (
        replace(
            ANGIOGRAPHY,
            radius=(1, 4),
            z_step=(0.25, 2),
            capillaries=0.2,
            noise=(0.2, 0.7),
            saturated=0.1,
            by_calibre=(0, 0.3),
        ),
        0.13,
    ),
)
