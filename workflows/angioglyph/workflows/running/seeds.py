"""One seed for a run, and an independent one from it for each simulation."""

import secrets
import zlib

import numpy as np


def checked_seed(seed: int | None) -> int:
    """The seed given, or a fresh one."""
    if seed is None:
        return secrets.randbits(32)
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ValueError(f"seed={seed!r} cannot be used; give a whole number from 0 up")
    return int(seed)


def child_seed(seed: int, purpose: str, *numbers: int) -> int:
    """A seed that depends only on these arguments, short enough for a spreadsheet to keep every digit.

    The purpose keeps streams apart: `validate --seed 1` must not grow the very networks of `simulate --seed 1`.
    """
    sequence = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(purpose.encode()), *numbers))
    return int(sequence.generate_state(1, np.uint64)[0]) >> 16
