"""The arrays that images are held in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Greys = NDArray[np.floating[Any]]  # in single precision, which NumPy's types lose track of
Flags = NDArray[np.bool_]

PLANE = (-2, -1)
"""The axes of a slice."""
