"""Our own format: a NumPy `.npz` of plain arrays and one JSON header. It loses nothing and holds no pickle."""

import dataclasses
import json
import math
import tokenize
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.metrics.atomic import whole_file
from angioglyph.metrics.field import Field
from angioglyph.metrics.network import MAX_NODES, Network

FORMAT, FORMAT_VERSION = "angioglyph-network", 1

_ARRAYS = ("positions", "edges", "radii", "cut")
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError),
    *(EOFError, KeyError, TypeError, ValueError, RuntimeError, AttributeError, SyntaxError, OverflowError),
)


def write_native(network: Network, path: Path) -> None:
    """Save a network. The same network always gives the same bytes."""
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "ndim": network.ndim,
        "unit": network.unit,
        "field": network.field and dataclasses.asdict(network.field),
        "origin": network.origin,
        "provenance": network.provenance,
    }
    with whole_file(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        archive.writestr(zipfile.ZipInfo("header.json"), json.dumps(header, indent=1))
        for name in _ARRAYS:
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as stream:
                np.save(stream, getattr(network, name), allow_pickle=False)


def read_native(path: Path) -> Network:
    """Load a network that `write_native` saved."""
    with path.open("rb") as stream:
        try:
            with zipfile.ZipFile(stream) as archive:
                header = json.loads(archive.read("header.json"))
                if header["format"] != FORMAT:
                    raise ValueError("it has another program's header")
                if header["format_version"] <= FORMAT_VERSION:
                    parts = {name: header[name] for name in ("ndim", "unit", "origin", "provenance")}
                    parts |= {name: _read_array(archive, name) for name in _ARRAYS}
                    return Network(**parts, field=header["field"] and Field(**header["field"]))
        except (*_DAMAGE, OSError) as error:
            raise ValueError(
                f"{path}: not a whole angioglyph network ({error}); copy it again, or make it anew from its source"
            ) from error
    raise ValueError(
        f"{path}: it has format version {header['format_version']}, and this angioglyph reads up to "
        f"{FORMAT_VERSION}; upgrade angioglyph"
    )


def _read_array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    with archive.open(f"{name}.npy") as stream:
        np.lib.format.read_magic(stream)
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        if math.prod(shape) > 3 * MAX_NODES:
            raise ValueError(f"its {name} claim a shape of {shape}, past the limit of {MAX_NODES:,} nodes")
        if math.prod(shape) * dtype.itemsize > archive.getinfo(f"{name}.npy").file_size:
            raise ValueError(f"its {name} are cut short")
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)
