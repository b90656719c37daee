from .batches import extract_files, measure_files
from .calibration.fitting import calibrate
from .demonstration import demo
from .ensembles import simulate_ensemble
from .results import Results
from .statistics.comparison import Comparison, compare
from .studies import compare_files
from .validating import validate

__all__ = [
    "Comparison",
    "Results",
    "calibrate",
    "compare",
    "compare_files",
    "demo",
    "extract_files",
    "measure_files",
    "simulate_ensemble",
    "validate",
]
