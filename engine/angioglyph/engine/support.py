"""What the other parts may use of `engine`, beyond its public names. It is no promise to users."""

from angioglyph.engine.run import numerical_warnings

__all__ = ["numerical_warnings"]
