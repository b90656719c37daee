"""The choices that turn grey values into a mask."""

import math
from dataclasses import asdict, dataclass
from numbers import Real
from typing import Any, Literal

Kind = Literal["mask", "grey"]
Polarity = Literal["bright", "dark"]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What the user gave. None stands for "find it"; `analyse` describes each."""

    kind: Kind | None = None
    polarity: Polarity | None = None
    background: float | None = None
    noise: float | None = None
    threshold: float | None = None
    min_diameter: float | None = None
    max_diameter: float | None = None

    def __post_init__(self) -> None:
        for name, choices in (("kind", ("mask", "grey")), ("polarity", ("bright", "dark"))):
            if getattr(self, name) not in (None, *choices):
                raise ValueError(f"{name}={getattr(self, name)!r} is unknown; give {choices[0]!r} or {choices[1]!r}")
        for name in ("background", "noise", "threshold", "min_diameter", "max_diameter"):
            value = getattr(self, name)
            if value is None:
                continue
            if not isinstance(value, Real) or not math.isfinite(value):
                raise ValueError(f"{name}={value!r} is impossible; give a finite number")
            if name.endswith("diameter") and value <= 0:
                raise ValueError(f"{name}={value} is impossible; give a positive width")
            if name != "background" and value < 0:
                raise ValueError(f"{name}={value} is impossible; give a number of grey levels, zero or more")
        if self.min_diameter and self.max_diameter and self.min_diameter > self.max_diameter:
            raise ValueError(f"min_diameter={self.min_diameter} exceeds max_diameter={self.max_diameter}; swap them")

    def record(self) -> dict[str, Any]:
        """The settings that have a value, as plain JSON."""
        stated = {name: value for name, value in asdict(self).items() if value is not None}
        return {name: value if isinstance(value, str) else float(value) for name, value in stated.items()}
