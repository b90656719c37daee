"""Which files make up a study, and what their results are called."""

from angioglyph.workflows.sheets.inputs import find_inputs
from angioglyph.workflows.sheets.samples import Sample, read_sheet
from angioglyph.workflows.sheets.saved_metrics import is_metrics_table, read_metrics
from angioglyph.workflows.sheets.stems import unique_stems

__all__ = ["Sample", "find_inputs", "is_metrics_table", "read_metrics", "read_sheet", "unique_stems"]
