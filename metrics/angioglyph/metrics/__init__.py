"""The `Network` type, its file formats and its measurements."""

from angioglyph.metrics.field import Field
from angioglyph.metrics.network import Network

__all__ = ["Field", "Network"]
