"""What the other parts may use of `flow`, beyond its public names. It is no promise to users."""

from angioglyph.flow.boundaries import node_numbers
from angioglyph.flow.settings import HYPOXIC_PO2, OF_OXYGEN, load_settings

__all__ = ["HYPOXIC_PO2", "OF_OXYGEN", "load_settings", "node_numbers"]
