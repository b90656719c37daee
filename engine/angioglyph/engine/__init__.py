"""The vessel growth model of Perfahl et al. 2017, and its parameters."""

from angioglyph.engine.config import PRESETS, load_parameters
from angioglyph.engine.parameters import Parameters
from angioglyph.engine.simulation import simulate, simulate_gel, simulate_series

__all__ = ["PRESETS", "Parameters", "load_parameters", "simulate", "simulate_gel", "simulate_series"]
