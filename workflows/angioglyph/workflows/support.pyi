from .batches import TABLES, Batch, Inputs, as_paths, gathered_warnings, labels_of, samples_in
from .conversion import convert_files
from .input_options import InputOptions, Options, as_options
from .mask_export import save_image, save_overlay
from .messages import counted, explained, listed, suggestion
from .metrics_table import (
    as_table,
    final_states,
    is_our_column,
    most_doubtful_first,
    row_of,
    row_warnings,
    setting_name,
    warning_codes,
)
from .reporting.blocks import Badge, Block, Bullets, Gallery, Interval, Picture, Section, Table, Text
from .reporting.methods import GLYPHS, model_sentence, source_sentences
from .reporting.page import page
from .reporting.parts import (
    GLYPH_FILES,
    failure_blocks,
    glyph_picture,
    metric_label,
    metric_plots,
    network_picture,
    p_text,
    parameter_table,
    span_text,
    value_text,
    warning_section,
)
from .running.folders import PathLike, Record, ResultFolder, fingerprint, stored_settings
from .running.keywords import Saving, Seeded, with_keywords_of, with_run_keywords
from .running.seeds import checked_seed, child_seed
from .running.tasks import Runner, Task
from .saved_studies import SavedSample, SavedStudy, is_result_folder
from .segmenter_choice import segmenter_setting
from .sheets import is_metrics_table, read_metrics, read_sheet
from .sheets.inputs import expanded
from .sheets.names import name_key, spelt_alike
from .sheets.titles import find_title, group_title, matching_title, subject_titles, title_key
from .simulation.simulation_task import FITTED_FILE, check_count, read_start
from .teaching.training import STEPS

__all__ = [
    "FITTED_FILE",
    "GLYPHS",
    "GLYPH_FILES",
    "STEPS",
    "TABLES",
    "Badge",
    "Batch",
    "Block",
    "Bullets",
    "Gallery",
    "InputOptions",
    "Inputs",
    "Interval",
    "Options",
    "PathLike",
    "Picture",
    "Record",
    "ResultFolder",
    "Runner",
    "SavedSample",
    "SavedStudy",
    "Saving",
    "Section",
    "Seeded",
    "Table",
    "Task",
    "Text",
    "as_options",
    "as_paths",
    "as_table",
    "check_count",
    "checked_seed",
    "child_seed",
    "convert_files",
    "counted",
    "expanded",
    "explained",
    "failure_blocks",
    "final_states",
    "find_title",
    "fingerprint",
    "gathered_warnings",
    "glyph_picture",
    "group_title",
    "is_metrics_table",
    "is_our_column",
    "is_result_folder",
    "labels_of",
    "listed",
    "matching_title",
    "metric_label",
    "metric_plots",
    "model_sentence",
    "most_doubtful_first",
    "name_key",
    "network_picture",
    "p_text",
    "page",
    "parameter_table",
    "read_metrics",
    "read_sheet",
    "read_start",
    "row_of",
    "row_warnings",
    "samples_in",
    "save_image",
    "save_overlay",
    "segmenter_setting",
    "setting_name",
    "source_sentences",
    "span_text",
    "spelt_alike",
    "stored_settings",
    "subject_titles",
    "suggestion",
    "title_key",
    "value_text",
    "warning_codes",
    "warning_section",
    "with_keywords_of",
    "with_run_keywords",
]
