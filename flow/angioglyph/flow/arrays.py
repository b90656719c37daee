"""Names for the arrays of this part."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


def sums(indices: Indices, values: Floats, size: int) -> Floats:
    """The total of the values at each index."""
    return np.bincount(indices, values, size).astype(np.float64, copy=False)


def ratio(above: Floats, below: Floats, otherwise: Floats | float = 0.0) -> Floats:
    """Their quotient, wherever `below` is positive."""
    quotient: Floats = np.divide(above, below, out=np.zeros(len(above)) + otherwise, where=below > 0)
    return quotient
