"""The `angioglyph` command: arguments, progress and messages."""

from angioglyph.cli.app import main

__all__ = ["main"]
