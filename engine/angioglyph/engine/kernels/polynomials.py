"""Elementary functions as polynomials, because a call to the maths library stops a loop from being vectorised."""

import math
from typing import Any

import numpy as np

from angioglyph.engine.kernels.compiling import inlined

MAX_EXPONENT = 30.0

# Abramowitz and Stegun, formula 4.4.46.
_ARCCOS = tuple(
    np.float32(coefficient)
    for coefficient in (
        *(1.5707963050, -0.2145988016, 0.0889789874, -0.0501743046),
        *(0.0308918810, -0.0170881256, 0.0066700901, -0.0012624911),
    )
)


@inlined
def arccos(cosine: float) -> float:
    """To 4e-7, and a small angle to a relative 4e-7. Rounding beyond ±1 is forgiven.

    Single precision is all that the polynomial deserves, and it takes a third off the time of a sweep.
    """
    acute = acute_angle(np.float32(1.0 - abs(cosine)))
    return np.float64(acute if cosine > 0 else np.float32(math.pi) - acute)


@inlined
def acute_angle(gap: Any) -> Any:
    """The angle whose cosine is 1 − `gap`, all in single precision."""
    gap = gap if gap > np.float32(0) else np.float32(0)
    x = np.float32(1) - gap
    a, square = _ARCCOS, x * x
    low = (a[0] + a[1] * x) + square * (a[2] + a[3] * x)
    high = (a[4] + a[5] * x) + square * (a[6] + a[7] * x)
    return np.sqrt(gap) * (low + square * square * high)


@inlined
def bounded_exp(exponent: float) -> float:
    """To a relative 1e-7, with the exponent held within ±`MAX_EXPONENT`: a Taylor series, squared eight times."""
    x = exponent if exponent < MAX_EXPONENT else MAX_EXPONENT
    x = (x if x > -MAX_EXPONENT else -MAX_EXPONENT) * (1 / 256)
    power = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    for _ in range(8):
        power *= power
    return power


@inlined
def on_circle(turns: float) -> tuple[float, float]:
    """The cosine and sine of -1/2 to 1/2 of a turn, to 1e-8: Taylor series of a quarter of it, doubled twice."""
    x = turns * (math.pi / 2)
    square = x * x
    sine = x * (1 + square * (-1 / 6 + square * (1 / 120 + square * (-1 / 5040 + square * (1 / 362880)))))
    cosine = 1 / 24 + square * (-1 / 720 + square * (1 / 40320 + square * (-1 / 3628800)))
    cosine = 1 + square * (-1 / 2 + square * cosine)
    for _ in range(2):
        cosine, sine = cosine * cosine - sine * sine, 2 * sine * cosine
    return cosine, sine
