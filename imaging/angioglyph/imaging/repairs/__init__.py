"""Faults of scanning and stitching, which are found and undone before the vessels are looked for."""

from angioglyph.imaging.repairs.plan import Repairs, find_repairs

__all__ = ["Repairs", "find_repairs"]
