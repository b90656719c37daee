"""The `Network` type, its file formats and its measurements."""

from angioglyph.metrics.cropping import crop
from angioglyph.metrics.elements import measure_branch_points, measure_meshes, measure_vessels
from angioglyph.metrics.field import Field
from angioglyph.metrics.formats import read_network, write_network, write_series
from angioglyph.metrics.formats.networkx_graphs import from_networkx, to_networkx
from angioglyph.metrics.measurement import measure
from angioglyph.metrics.network import Network

__all__ = [
    "Field",
    "Network",
    "crop",
    "from_networkx",
    "measure",
    "measure_branch_points",
    "measure_meshes",
    "measure_vessels",
    "read_network",
    "to_networkx",
    "write_network",
    "write_series",
]
