"""What the other parts may use of `metrics`, beyond its public names. It is no promise to users."""

from angioglyph.metrics.atomic import CLOSE_IT, PARTIAL_PREFIX, whole_file
from angioglyph.metrics.bending import mean_bend
from angioglyph.metrics.box_counting import lacunarity
from angioglyph.metrics.catalogue import COVERAGE, METRICS, OF_FLOW, is_metric, metric_of, tested_metrics
from angioglyph.metrics.compile_notice import announce_compiling
from angioglyph.metrics.diameter_classes import class_limits
from angioglyph.metrics.directions import direction_shares
from angioglyph.metrics.distances import distance_summary, wall_distances
from angioglyph.metrics.extras import require
from angioglyph.metrics.field import as_point
from angioglyph.metrics.formats import companions, is_network
from angioglyph.metrics.formats.configs import read_config
from angioglyph.metrics.formats.header import later_version
from angioglyph.metrics.formats.numbers import BLANKS
from angioglyph.metrics.formats.paths import MOST_PER_BYTE, check_readable, joint_checksum, natural_key, visible_files
from angioglyph.metrics.formats.tables import Fault, Table, column_name, read_table, table_text, write_table
from angioglyph.metrics.formats.units import micrometres
from angioglyph.metrics.keywords import show_keywords
from angioglyph.metrics.measurement import centre_of
from angioglyph.metrics.network import Unit
from angioglyph.metrics.provenance import VERSION, Checksums, checksum, is_clutter, remembering, versions
from angioglyph.metrics.sections import is_section, measure_profiles
from angioglyph.metrics.vessels import Vessels, find_vessels
from angioglyph.metrics.warning_codes import code_of, coded

__all__ = [
    "BLANKS",
    "CLOSE_IT",
    "COVERAGE",
    "METRICS",
    "MOST_PER_BYTE",
    "OF_FLOW",
    "PARTIAL_PREFIX",
    "VERSION",
    "Checksums",
    "Fault",
    "Table",
    "Unit",
    "Vessels",
    "announce_compiling",
    "as_point",
    "centre_of",
    "check_readable",
    "checksum",
    "class_limits",
    "code_of",
    "coded",
    "column_name",
    "companions",
    "direction_shares",
    "distance_summary",
    "find_vessels",
    "is_clutter",
    "is_metric",
    "is_network",
    "is_section",
    "joint_checksum",
    "lacunarity",
    "later_version",
    "mean_bend",
    "measure_profiles",
    "metric_of",
    "micrometres",
    "natural_key",
    "read_config",
    "read_table",
    "remembering",
    "require",
    "show_keywords",
    "table_text",
    "tested_metrics",
    "versions",
    "visible_files",
    "wall_distances",
    "whole_file",
    "write_table",
]
