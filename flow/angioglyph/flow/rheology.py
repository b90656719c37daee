"""Poiseuille's law and the viscosity of blood, in µm, nl/min, mmHg, cP and dyn/cm²."""

import numpy as np

from angioglyph.flow.arrays import Floats
from angioglyph.flow.settings import MOST_HAEMATOCRIT, FlowSettings

DYN_PER_MMHG = 1333.0  # per cm²
CONSTANT_VISCOSITY, _PLASMA = 3.0, 1.0466

_POISEUILLE = np.pi / 128 * DYN_PER_MMHG * 100 * 60e-6
_NARROWEST = 1.5  # µm, for human red cells; the law has a pole at 1.1
_SHORTEST = 1e-3  # µm; an edge with no length would have no resistance


def viscosity(diameters: Floats, haematocrits: Floats, settings: FlowSettings) -> Floats:
    """The apparent viscosity, by the in vivo law of Pries et al. 1994 (Circ Res 75:904) unless it is constant.

    >>> viscosity(np.array([5.0, 30]), np.array([0.45, 0.45]), FlowSettings()).round(3)
    array([10.614,  2.483])
    """
    if settings.viscosity == "constant":
        return np.full(len(diameters), CONSTANT_VISCOSITY)
    d = np.maximum(diameters * (92 / settings.red_cell_volume) ** (1 / 3), _NARROWEST)
    wall = (d / (d - 1.1)) ** 2
    at_45 = 6 * np.exp(-0.085 * d) + 3.2 - 2.44 * np.exp(-0.06 * d**0.645)
    step = 1 / (1 + 1e-11 * d**12)
    shape = (0.8 + np.exp(-0.075 * d)) * (step - 1) + step
    shape[shape == 0] = 1e-30  # the quotient below has a limit there
    crowding = np.expm1(shape * np.log1p(-np.minimum(haematocrits, MOST_HAEMATOCRIT))) / np.expm1(shape * np.log(0.55))
    apparent: Floats = _PLASMA * wall * (1 + (at_45 - 1) * wall * crowding)
    return apparent


def conductance(diameters: Floats, lengths: Floats, viscosities: Floats) -> Floats:
    """Flow per difference in pressure."""
    return _POISEUILLE * diameters**4 / (viscosities * np.maximum(lengths, _SHORTEST))


def shear_per_flow(diameters: Floats, viscosities: Floats) -> Floats:
    """Wall shear stress for a flow of 1 nl/min."""
    return DYN_PER_MMHG * viscosities / (4 * _POISEUILLE * diameters**3)


def speed_per_flow(diameters: Floats) -> Floats:
    """Mean speed in mm/s for a flow of 1 nl/min."""
    return (1000 / 60) / (np.pi / 4 * diameters**2)
