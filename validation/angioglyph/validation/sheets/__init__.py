"""Which files make up a study, and what their results are called."""

from angioglyph.validation.sheets.inputs import find_inputs
from angioglyph.validation.sheets.metrics_table import is_metrics_table, read_metrics
from angioglyph.validation.sheets.samples import Sample, read_sheet
from angioglyph.validation.sheets.stems import unique_stems

__all__ = ["Sample", "find_inputs", "is_metrics_table", "read_metrics", "read_sheet", "unique_stems"]
