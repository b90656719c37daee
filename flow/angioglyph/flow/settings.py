"""The settings of blood flow and oxygen transport: their units, meanings and limits."""

import difflib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from angioglyph.metrics.support import read_config

FORMAT_VERSION = 1
"""Of a config file of these settings."""

HYPOXIC_PO2, USUAL_INFLOW_PO2 = 10.0, 40.0  # mmHg
MOST_HAEMATOCRIT, MOST_PO2 = 0.95, 760.0

OF_OXYGEN = (
    *("inflow_po2", "krogh_coefficient", "oxygen_demand", "half_demand_po2"),
    *("intravascular_resistance", "p50", "hill_exponent", "grid_spacing", "tissue_thickness"),
)


class FlowSettings(BaseModel):
    """How blood flows, and how oxygen reaches the tissue. Immutable. Each field's description gives its unit.

    Examples
    --------
    >>> FlowSettings(viscosity="constant").red_cell_volume
    55.0
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    viscosity: Literal["invivo", "constant"] = Field(
        "invivo", description="The in vivo law of Pries et al. 1994, or 3 cP [invivo or constant]"
    )
    phase_separation: bool = Field(True, description="Whether red cells divide unevenly at branches [true or false]")
    red_cell_volume: float = Field(55.0, ge=10, le=300, description="MCV: 55 in the rat, 92 in humans [fl]")
    haematocrit: float = Field(
        0.4, ge=0, le=MOST_HAEMATOCRIT, description="Discharge haematocrit where an inflow states none [fraction]"
    )
    flows: Literal["solve", "file"] = Field(
        "solve", description="Solve for them, or take the flows and haematocrits that a .dat file has [solve or file]"
    )
    flow_scale: float = Field(1.0, ge=1e-9, le=1e9, description="A factor on all flows [none]")
    target_shear: float = Field(
        20.0, ge=1e-3, le=1e3, description="The wall shear stress that estimated boundaries aim at [dyn/cm²]"
    )
    inflow_po2: Annotated[float, Field(ge=0, le=MOST_PO2)] | None = Field(
        None, description="Of all entering blood; if unset, what each inflow states, or else 40 [mmHg]"
    )
    krogh_coefficient: float = Field(
        6e-10, ge=1e-12, le=1e-7, description="Dα, diffusivity times solubility in tissue [cm³O₂/cm/s/mmHg]"
    )
    oxygen_demand: float = Field(5e-4, ge=0, le=0.1, description="M0, the greatest uptake [cm³O₂/cm³/s]")
    half_demand_po2: float = Field(1.0, ge=0, le=1e3, description="Km, where uptake is half of that [mmHg]")
    intravascular_resistance: bool = Field(
        False, description="Whether PO2 falls between the blood and the vessel's wall [true or false]"
    )
    p50: float = Field(38.0, ge=5, le=100, description="Where haemoglobin is half saturated: 26 in humans [mmHg]")
    hill_exponent: float = Field(3.0, ge=1, le=4, description="Of the saturation curve [none]")
    grid_spacing: Annotated[float, Field(ge=0.1, le=1e3)] | None = Field(
        None, description="Of the tissue's grid; if unset, from 2.5 to 15, by the tissue's size [µm]"
    )
    tissue_thickness: Annotated[float, Field(ge=1, le=1e4)] | None = Field(
        None, description="Of the sheet that a flat network supplies; if unset, that of its box, or else 20 [µm]"
    )

    def __init__(self, /, **values: Any) -> None:
        fields = type(self).model_fields
        for name in values.keys() - fields.keys():
            close = difflib.get_close_matches(name.lower().replace("-", "_"), fields, n=1)
            remedy = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(fields)}"
            raise ValueError(f"there is no setting {name!r}; {remedy}")
        try:
            super().__init__(**values)
        except ValidationError as error:
            fault = error.errors()[0]
            name, cause = str(fault["loc"][0]), fault["msg"].replace("Input should", "it should")
            raise ValueError(f"{name}={values[name]!r} is refused: {cause}. {fields[name].description}") from None

    @field_validator("*", mode="before")
    @classmethod
    def _as_typed(cls, value: Any) -> Any:
        return value.strip().strip("\"'").lower() if isinstance(value, str) else value


def load_settings(config: str | os.PathLike[str] | None, overrides: Mapping[str, Any]) -> FlowSettings:
    """From a TOML file, and from single settings, which win."""
    stored = {} if config is None else read_config(Path(config), FORMAT_VERSION)
    try:
        FlowSettings(**{name: value for name, value in stored.items() if name not in overrides})
    except ValueError as error:
        raise ValueError(f"{config}: {error}") from None
    return FlowSettings(**{**stored, **overrides})
