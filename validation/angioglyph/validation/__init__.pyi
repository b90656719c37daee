from .batches import extract_files, measure_files
from .calibration.fitting import calibrate
from .demonstration import demo
from .ensembles import simulate_ensemble
from .reproduction.study import reproduce
from .results import Results
from .statistics.comparison import Comparison, compare
from .stored.checking import check_engine
from .studies import compare_files
from .validating import validate

__all__ = [
    "Comparison",
    "Results",
    "calibrate",
    "check_engine",
    "compare",
    "compare_files",
    "demo",
    "extract_files",
    "measure_files",
    "reproduce",
    "simulate_ensemble",
    "validate",
]
