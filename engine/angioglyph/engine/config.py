"""Parameters from presets, TOML files and command-line settings."""

import codecs
import os
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

from angioglyph.engine.parameters import FORMAT_VERSION, Parameters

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

_MAX_BYTES = 1_000_000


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

    Examples
    --------
    >>> load_parameters(preset="gel", overrides={"gradient_direction": "0,1,0"}).gradient_direction
    (0.0, 1.0, 0.0)
    """
    stored = {} if config is None else _read_config(Path(config))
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


def _read_config(path: Path) -> dict[str, Any]:
    with path.open("rb") as stream:
        content = stream.read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise ValueError(f"{path} is too large to be a config; give a TOML file of name = value lines")
    if not content.strip():
        raise ValueError(f"{path} is empty; give a TOML file of name = value lines, or leave out the config")
    lines: list[str] = []
    try:
        lines = _decoded(content).splitlines()
        values = tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        for number, line in enumerate(lines, 1):
            for mark in (c for c in line.partition("#")[0] if not c.isprintable() and c != "\t"):
                name = f"U+{ord(mark):04X} {unicodedata.name(mark, '')}".strip()
                raise ValueError(
                    f"{path}: line {number} holds an invisible character, {name}; type that line anew"
                ) from None
        raise ValueError(f"{path} is not valid TOML ({error}); write one name = value to a line") from None
    version = values.pop("format_version", FORMAT_VERSION)
    if version not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"{path} has format_version {version!r}, and this angioglyph reads up to {FORMAT_VERSION}; "
            "update angioglyph to read a file from a later version"
        )
    for name, value in values.items():
        if isinstance(value, dict):
            raise ValueError(f"{path} has a section [{name}]; remove that line, since a config has no sections")
    return values


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if b"\0" in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be")
    # Names and values are ASCII, so a legacy code page can only garble a comment.
    return content.decode("utf-8-sig", errors="replace")
