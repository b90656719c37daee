"""The JSON note that lets an export carry what its format has no place for."""

import dataclasses
import json
from typing import Any

from angioglyph.metrics.field import Field
from angioglyph.metrics.network import Network

KEY = "angioglyph"
FORMAT_VERSION = 1


def write_header(network: Network) -> str:
    """The network's unit, dimensions, field, origin and provenance, with the format's version."""
    field = network.field and dataclasses.asdict(network.field)
    kept = {name: getattr(network, name) for name in ("ndim", "unit", "origin", "provenance")}
    return json.dumps({"format_version": FORMAT_VERSION, "field": field, **kept})


def read_header(text: str | None) -> dict[str, Any]:
    """The arguments of `Network` that `write_header` stored; none for another tool's file."""
    if not text:
        return {}
    try:
        header = json.loads(text)
        if header["format_version"] <= FORMAT_VERSION:
            provenance = {**header["provenance"], "warnings": list(map(str, header["provenance"].get("warnings", ())))}
            return {
                **{name: header[name] for name in ("ndim", "unit", "origin")},
                "field": header["field"] and Field(**header["field"]),
                "provenance": provenance,
            }
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, OverflowError) as error:
        raise ValueError(f"its {KEY} note is damaged ({error}); export it again, or remove the note") from error
    raise ValueError(
        f"it has format version {header['format_version']}, later than this angioglyph's {FORMAT_VERSION}; "
        "upgrade angioglyph"
    )
