"""What the front ends may use of `validation`, beyond its public names. It is no promise to users."""

from angioglyph.validation.statistics.plans import Plan

__all__ = ["Plan"]
