"""Parameters from presets, TOML files and command-line settings."""

import os
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

from angioglyph.engine.parameters import FORMAT_VERSION, Parameters
from angioglyph.metrics.support import read_config

PRESETS: Mapping[str, Parameters] = MappingProxyType(
    {
        "reference": Parameters(),
        "printed": Parameters(cycle_rule="printed", noise_gain=1, persistence_gain=1, heading_rule="printed"),
        "compression-sprouting": Parameters(sprouting_rule="compression", sprouting=2e-3, persistence_gain=3 / 180),
        "gel": Parameters(gel_spheres=50_000, angular_stiffness=0),
        "tissue": Parameters(
            fragment_density=1200,
            initial_cells=4,
            walls=True,
            domain=(400, 400, 400),
            chemotaxis=0,
            noise=0.8,
            vessel_radius=3.3,
            radius_spread=0.4,
        ),
    }
)
"""The named readings of the paper, and its rules set to fill a tissue."""


def load_parameters(
    *,
    preset: str | None = None,
    config: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Parameters:
    """Combine a preset, a config file and single settings; the later wins.

    Parameters
    ----------
    preset : str, optional
        A name in `PRESETS`. By default the config's own `preset`, or else `reference`.
    config : path, optional
        A TOML file of `name = value` lines.
    overrides : mapping, optional
        Values, or text as it is typed after `--set NAME=`.

    Returns
    -------
    Parameters
        With lengths in µm and times in seconds.

    Examples
    --------
    >>> load_parameters(preset="gel", overrides={"gradient_direction": "0,1,0"}).gradient_direction
    (0.0, 1.0, 0.0)
    """
    stored = {} if config is None else read_config(Path(config), FORMAT_VERSION)
    own_preset = stored.pop("preset", "reference")
    name = str(preset or own_preset).strip().lower()
    if name not in PRESETS:
        raise ValueError(f"{'' if preset else f'{config}: '}there is no preset {name!r}; choose {', '.join(PRESETS)}")
    try:
        return PRESETS[name].replace(**{**stored, **(overrides or {})})
    except ValueError as error:
        # The values are only valid together, so the file is to blame when it gives the same fault alone.
        try:
            PRESETS[name].replace(**stored)
        except ValueError as own_error:
            if str(own_error) == str(error):
                raise ValueError(f"{config}: {error}") from None
        raise
