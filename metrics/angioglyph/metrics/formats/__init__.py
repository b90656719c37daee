"""Networks in our own format and in other tools'."""

from angioglyph.metrics.formats.files import companions, is_network, read_network, write_network, write_series

__all__ = ["companions", "is_network", "read_network", "write_network", "write_series"]
