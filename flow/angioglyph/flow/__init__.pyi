from .boundary_tables import read_boundaries
from .oxygen import Oxygen, solve_oxygen
from .perfusion import Flow, solve_flow
from .settings import FlowSettings

__all__ = ["Flow", "FlowSettings", "Oxygen", "read_boundaries", "solve_flow", "solve_oxygen"]
