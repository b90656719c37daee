"""Elementary functions as polynomials, because a call to the maths library stops a loop from being vectorised."""

import math

from angioglyph.engine.kernels.compiling import inlined

MAX_EXPONENT = 30.0


@inlined
def arccos(cosine: float) -> float:
    """To 3e-8 (Abramowitz and Stegun, formula 4.4.46). Rounding beyond ±1 is forgiven."""
    x = abs(cosine)
    x = x if x < 1.0 else 1.0
    square = x * x
    low = (1.5707963050 - 0.2145988016 * x) + square * (0.0889789874 - 0.0501743046 * x)
    high = (0.0308918810 - 0.0170881256 * x) + square * (0.0066700901 - 0.0012624911 * x)
    acute = math.sqrt(1.0 - x) * (low + square * square * high)
    return acute if cosine > 0 else math.pi - acute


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
