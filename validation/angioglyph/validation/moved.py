"""The names that were released from here, and now live in `workflows`."""

from typing import TYPE_CHECKING

from angioglyph import workflows

if TYPE_CHECKING:
    from angioglyph.workflows import Results, extract_files, measure_files, simulate_ensemble

__all__ = ["Results", "extract_files", "measure_files", "simulate_ensemble"]
__getattr__ = vars(workflows)["__getattr__"]
