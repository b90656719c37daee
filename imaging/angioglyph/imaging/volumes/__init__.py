"""Stacks that are too large for one machine's memory, worked in overlapping blocks that need not meet."""
