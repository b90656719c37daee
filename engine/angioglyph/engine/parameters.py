"""The model's parameters: their units, meanings and limits."""

import difflib
import json
import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

FORMAT_VERSION = 1
"""Of the TOML that `Parameters.to_toml` writes."""

MAX_CELLS = 100_000_000
MAX_STEPS = 10_000_000
_MAX_STRIDE = 10_000
_OF_TISSUE = ("vessel_radius", "radius_spread", "fragment_density")

_SYMBOLS = {
    symbol: name
    for name, symbols in {
        "angular_stiffness": "ωa omega_a",
        "chemotaxis": "χ chi",
        "cycle_rate": "kφ k_phi",
        "drag": "μ mu",
        "mechanosensitivity": "β beta beta_phi",
        "noise": "σ sigma",
        "persistence": "ωp omega_p",
        "persistence_time": "τ tau",
        "sprouting": "kspr sprouting_rate",
        "time_step": "δt dt",
    }.items()
    for symbol in symbols.split()
}
"""What a reader of the paper may type instead of a name."""

_Amount = Annotated[float, Field(ge=0, le=1e9)]
_Size = Annotated[float, Field(ge=1e-9, le=1e9)]


class Parameters(BaseModel):
    """Everything that defines a simulation, apart from its seed. Immutable.

    Lengths are in µm and times in seconds. Forces are in the unit that moves a cell with a `drag` of 1 by 1 µm/s.
    The defaults are the `reference` preset; each field's description gives its meaning and unit.

    Examples
    --------
    >>> Parameters(sprouting=4e-4).replace(chemotaxis=0).sprouting
    0.0004
    >>> Parameters(sproting=4e-4)
    Traceback (most recent call last):
    ValueError: there is no parameter 'sproting'; did you mean 'sprouting'?
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    steps: int = Field(900, ge=0, le=MAX_STEPS, description="Growth time [time steps]")
    time_step: _Size = Field(180.0, description="Δt, the length of one step [s]")
    cell_radius: _Size = Field(5.0, description="R; a bond rests at 2R [µm]")
    cutoff: _Size = Field(15.0, description="lc, the length at which a bond stops pulling and a tip tears off [µm]")
    drag: _Size = Field(1.0, description="μ; a force F moves a cell by F·Δt/μ [force·s/µm]")
    compression_stiffness: _Amount = Field(5.56e-6, description="Sc, of short bonds and of the gel [force/µm]")
    tension_stiffness: _Amount = Field(5.56e-4, description="Of stretched bonds; 100 Sc in the paper [force/µm]")
    angular_stiffness: _Amount = Field(5.56e-5, description="ωa, which straightens vessels [force/rad]")
    max_iterations: int = Field(10, ge=0, le=100_000, description="The most relaxation sweeps in a step [sweeps]")
    tolerance: _Amount = Field(0.001, description="Relaxation ends once no cell moves further in a sweep [µm]")

    noise: _Amount = Field(0.4, description="σ, the random force on every cell [force]")
    chemotaxis: _Amount = Field(0.1, description="χ, a tip's response to the gradient [force·µm/concentration]")
    gradient: _Amount = Field(5.56e-4, description="cx, the steepness of the attractant's gradient [concentration/µm]")
    gradient_direction: tuple[float, float, float] = Field(
        (-1.0, 0.0, 0.0), description="The way the attractant rises; its length is ignored [x, y, z]"
    )
    persistence: _Amount = Field(0.4, description="ωp, the force that drives a tip along its heading [force]")
    persistence_time: _Size = Field(180.0, description="τ, a tip's memory; a multiple of the time step [s]")

    cycle_rate: _Amount = Field(1.39e-5, description="kφ, the rate of the cell cycle at rest length [1/s]")
    mechanosensitivity: _Amount = Field(100.0, description="β, how strongly strain changes that rate [no unit]")
    sprouting: _Amount = Field(2e-4, description="kspr, which scales the share of daughters that become tips [µm]")
    sprouting_saturation: _Size = Field(0.01, description="Kspr; at rest length, kspr/Kspr sets that share [µm]")
    anastomosis: bool = Field(True, description="Whether tips fuse with the vessels they meet [true or false]")

    cycle_rule: Literal["stretch", "printed"] = Field(
        "stretch", description="Stretch speeds the cycle; as printed it slows it [stretch or printed]"
    )
    noise_gain: _Amount = Field(0.25 / 180, description="Scales the noise; 1 as printed [no unit]")
    persistence_gain: _Amount = Field(4 / 180, description="Scales the persistence; 1 as printed [no unit]")
    heading_rule: Literal["own", "printed"] = Field(
        "own", description="A heading follows the tip's own moves; as printed, the spring's too [own or printed]"
    )
    sprouting_rule: Literal["printed", "compression"] = Field(
        "printed", description="As printed, stretched cells sprout most; or compressed ones do [printed or compression]"
    )

    vessel_radius: _Size | None = Field(
        None, description="The mean radius of the vessels' lumen; if unset, cell_radius. Growth never reads it [µm]"
    )
    radius_spread: float = Field(0.0, ge=0, le=10, description="The SD of vessels' radii, over their mean [no unit]")

    fragment_density: _Amount = Field(
        0.0, description="Start from fragments, scattered between the walls; 0 for straight vessels [per mm³]"
    )
    initial_vessels: int = Field(2, ge=1, le=MAX_CELLS, description="Straight vessels at the start [vessels]")
    initial_cells: int = Field(
        3, ge=2, le=MAX_CELLS, description="In each vessel or fragment, with its two tips [cells]"
    )
    walls: bool = Field(False, description="Whether the faces of the domain reflect [true or false]")
    domain: tuple[_Size, _Size, _Size] = Field(
        (1000.0, 1000.0, 1000.0), description="The sides of the box, centred on the start, that has the walls [µm]"
    )
    gel_spheres: int = Field(0, ge=0, le=20_000_000, description="The size of the ball of gel; 0 for none [spheres]")
    max_cells: Annotated[int, Field(ge=2, le=MAX_CELLS)] | None = Field(
        None, description="Growth stops here; if unset, at 200,000 or ten times the start, whichever is more [cells]"
    )

    def __init__(self, /, **values: Any) -> None:
        for name in values.keys() - type(self).model_fields.keys():
            known = {field: field for field in type(self).model_fields} | _SYMBOLS
            close = difflib.get_close_matches(name.lower().replace("-", "_"), known, n=1)
            remedy = (
                f"did you mean {known[close[0]]!r}?" if close else f"choose from {', '.join(type(self).model_fields)}"
            )
            raise ValueError(f"there is no parameter {name!r}; {remedy}")
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise ValueError(_one_line(error.errors()[0], values)) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some values changed."""
        return type(self)(**{**self.model_dump(), **changes})

    def to_toml(self) -> str:
        """Every value with its meaning, as a config file that `load_parameters` reads."""
        lines = [f"format_version = {FORMAT_VERSION}", ""]
        for name, value in self.model_dump(mode="json", exclude_none=True).items():
            lines.append(f"{name} = {json.dumps(value)}  # {type(self).model_fields[name].description}")
        return "\n".join(lines) + "\n"

    @model_serializer(mode="wrap")
    def _without_unused(self, handler: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """So that a setting which the first release had is stored as it was there, and its folders resume."""
        return {name: value for name, value in handler(self).items() if value or name not in _OF_TISSUE}

    @field_validator("*", mode="before")
    @classmethod
    def _as_typed(cls, value: Any, info: ValidationInfo) -> Any:
        """Take values as NumPy holds them or a command line spells them."""
        if isinstance(value, np.generic | np.ndarray):
            value = value.tolist()
        if isinstance(value, bool) and info.field_name not in ("walls", "anastomosis"):
            raise ValueError("true and false do not apply here")
        if isinstance(value, str):
            value = value.strip().strip("\"'").lower()
        if info.field_name in ("domain", "gradient_direction"):
            if isinstance(value, str):
                value = re.split(r"\s*[,x×]\s*|\s+", value.strip("[]() "))
            value = list(value) if isinstance(value, list | tuple) else [value]
            if len(value) == 1 and info.field_name == "domain":
                value *= 3
            if len(value) != 3:
                raise ValueError("give three numbers, for x, y and z")
        elif isinstance(value, str) and re.fullmatch(r"[\d.]+e\+?\d+", value):
            return float(value)  # so that a count may be written 1e6
        elif isinstance(value, str) and (fraction := re.fullmatch(r"([\d.]+)/([1-9][\d.]*)", value)):
            return float(fraction[1]) / float(fraction[2])  # as the manual gives the gains
        return value

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.cutoff <= 2 * self.cell_radius:
            raise ValueError(
                f"cutoff={self.cutoff:g} would break bonds at rest; make it more than twice "
                f"cell_radius={self.cell_radius:g}"
            )
        memory = self.persistence_time / self.time_step
        if not math.isclose(memory, round(memory), rel_tol=1e-6):
            raise ValueError(
                f"persistence_time={self.persistence_time:g} is no multiple of time_step={self.time_step:g}; "
                f"give one, such as {math.ceil(memory) * self.time_step:g}"
            )
        if not 0 < math.hypot(*self.gradient_direction) < math.inf:
            raise ValueError("gradient_direction points nowhere; give a direction such as 1,0,0, or set chemotaxis=0")
        if self.initial_vessels * self.initial_cells > (self.max_cells or MAX_CELLS):
            raise ValueError(
                f"initial_vessels × initial_cells is more than the limit of {self.max_cells or MAX_CELLS:,} cells "
                "(max_cells); start with fewer"
            )
        if self.walls and min(self.domain) < self.cell_radius:
            raise ValueError(f"domain={self.domain} has no room for a cell; make each side at least cell_radius")
        if self.fragment_density and not self.walls:
            raise ValueError("fragment_density needs a box to scatter the fragments in; set walls=true and a domain")
        if self.fragment_density * math.prod(self.domain) / 1e9 * self.initial_cells > (self.max_cells or MAX_CELLS):
            raise ValueError(
                f"the fragments in this domain are more than the limit of {self.max_cells or MAX_CELLS:,} cells "
                "(max_cells); lower fragment_density, which is per mm³"
            )
        self._check_stability()
        self._check_strides()
        return self

    def _check_stability(self) -> None:
        # A sweep that moves a cell more than twice its distance from rest leaves it further away than it was.
        # The worst cases are a cell with six bonds, a sphere with twelve contacts, and a zigzag vessel.
        limits = {
            "tension_stiffness": 2 / 6,
            "compression_stiffness": 2 / (12 if self.gel_spheres else 6),
            "angular_stiffness": self.cell_radius,
        }
        for name, limit in limits.items():
            highest = limit * self.drag / self.time_step
            if getattr(self, name) >= highest:
                raise ValueError(
                    f"{name}={getattr(self, name):g} makes the relaxation unstable at time_step={self.time_step:g} "
                    f"and drag={self.drag:g}, because each sweep would overshoot by more than it corrects; "
                    f"keep it below {highest:.3g}, or shorten time_step"
                )

    def _check_strides(self) -> None:
        forces = {
            "noise × noise_gain": self.noise * self.noise_gain,
            "persistence × persistence_gain": self.persistence * self.persistence_gain,
            "chemotaxis × gradient": self.chemotaxis * self.gradient,
        }
        for name, force in forces.items():
            if (stride := force * self.time_step / self.drag) > _MAX_STRIDE:
                raise ValueError(
                    f"{name} × time_step / drag would move a cell by {stride:.3g} µm in one step; "
                    f"keep that below {_MAX_STRIDE:,} µm, and check that lengths are in µm and times in seconds"
                )


def _one_line(fault: Mapping[str, Any], values: Mapping[str, Any]) -> str:
    cause = str(fault["msg"]).removeprefix("Value error, ").replace("Input should", "it should")
    if not fault["loc"]:
        return cause
    name = fault["loc"][0]
    return f"{name}={values[name]!r} is refused: {cause}. {Parameters.model_fields[name].description}"
