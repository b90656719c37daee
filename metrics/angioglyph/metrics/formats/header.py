"""The JSON note that holds all of a network but its arrays, in our own format and in those that we export."""

import dataclasses
import json
import math
from typing import Any

from angioglyph.metrics.field import Field
from angioglyph.metrics.network import Network

KEY = "angioglyph"
FORMAT, FORMAT_VERSION = "angioglyph-network", 1
DATA = ("node_data", "edge_data")
_OF_THE_MASK = ("distance_p95", "lacunarity")


def later_version(version: object, newest: int) -> str:
    """What to say of a file that only a later release can read."""
    return f"it has format version {version}, later than this angioglyph's {newest}; upgrade angioglyph"


def write_header(network: Network) -> str:
    """The network's unit, dimensions, field, origin and provenance, with the format's version."""
    field = network.field and dataclasses.asdict(network.field)
    kept = {name: getattr(network, name) for name in ("ndim", "unit", "origin", "provenance")}
    # Apart from the field, where the first release passes over them.
    later = {name: value for name in _OF_THE_MASK if field and (value := field.pop(name)) is not None}
    kept |= {"mask": later} if later else {}
    kept |= {kind: list(data) for kind in DATA if (data := getattr(network, kind))}
    return json.dumps({"format": FORMAT, "format_version": FORMAT_VERSION, "field": field, **kept})


def read_header(text: str | bytes | None) -> dict[str, Any]:
    """The arguments of `Network` that `write_header` stored; none for another tool's file.

    `node_data` and `edge_data` have their names alone, for the reader to give each its values.
    """
    if text is None:
        return {}
    try:
        header = json.loads(text)
        if header["format"] != FORMAT:
            raise ValueError("it is another program's")
        if header["format_version"] <= FORMAT_VERSION:
            parts = {name: header[name] for name in ("ndim", "unit", "origin", "provenance")}
            parts["field"] = None if header["field"] is None else Field(**header["field"], **header.get("mask", {}))
            if not all(isinstance(warning, str) for warning in parts["provenance"].get("warnings", ())):
                raise TypeError("its warnings should be text")
            parts |= {kind: dict.fromkeys(header.get(kind, ()), math.nan) for kind in DATA}
            Network([], [], **parts)  # refuses what does not fit
            return parts
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, OverflowError) as error:
        raise ValueError(f"its {KEY} header is damaged ({error}); copy or export it again") from error
    raise ValueError(later_version(header["format_version"], FORMAT_VERSION))
