from .measuring import extract_files, measure_files
from .perfusion.flowing import flow_files
from .results import Results
from .simulation.ensembles import simulate_ensemble
from .teaching.training import train

__all__ = ["Results", "extract_files", "flow_files", "measure_files", "simulate_ensemble", "train"]
