from .calibration.fitting import calibrate
from .comparison.comparing import compare_files
from .comparison.demonstration import demo
from .equivalence.validating import validate
from .moved import Results, extract_files, measure_files, simulate_ensemble
from .regression.checking import check_engine
from .reproduction.study import reproduce
from .statistics.comparison import Comparison, compare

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
