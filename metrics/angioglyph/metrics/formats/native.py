"""Our own format: a NumPy `.npz` of plain arrays and one JSON header. It loses nothing and holds no pickle."""

import math
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.metrics.atomic import whole_file
from angioglyph.metrics.formats.header import DATA, read_header, write_header
from angioglyph.metrics.formats.paths import MOST_PER_BYTE, PastLimit
from angioglyph.metrics.network import MAX_NODES, Network

_HEADER = "header.json"
_MAX_HEADER = 2**26  # bytes
_ARRAYS = ("positions", "edges", "radii", "cut")
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError, OSError),
    *(EOFError, KeyError, TypeError, ValueError, RuntimeError, AttributeError, SyntaxError, OverflowError),
)


def write_native(network: Network, path: Path) -> None:
    """Save a network. The same network always gives the same bytes."""
    with whole_file(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), write_header(network))
        arrays = {name: getattr(network, name) for name in _ARRAYS}
        arrays |= {f"{kind}/{name}": values for kind in DATA for name, values in getattr(network, kind).items()}
        for name, values in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as stream:
                np.save(stream, values, allow_pickle=False)


def read_native(path: Path) -> Network:
    """Load a network that `write_native` saved."""
    with path.open("rb") as stream:
        with _worded(path):
            archive = zipfile.ZipFile(stream)
            if _HEADER not in archive.namelist():
                raise ValueError(f"it has no {_HEADER}")
            if archive.getinfo(_HEADER).file_size > _MAX_HEADER:
                raise PastLimit(f"its provenance is past the limit of {_MAX_HEADER:,} bytes")
            with archive.open(_HEADER) as member:
                text = member.read(_MAX_HEADER)
        try:
            parts = read_header(text)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from error
        with _worded(path):
            most = MOST_PER_BYTE * path.stat().st_size
            parts.update({name: _read_array(archive, name, most) for name in _ARRAYS})
            for kind in DATA:
                parts[kind] = {name: _read_array(archive, f"{kind}/{name}", most) for name in parts[kind]}
            return Network(**parts)


@contextmanager
def _worded(path: Path) -> Iterator[None]:
    try:
        yield
    except PastLimit as error:
        raise ValueError(f"{path}: {error}; if that is its true size, crop it") from None
    except _DAMAGE as error:
        cause = " ".join(str(error).split())[:160]
        raise ValueError(
            f"{path}: it is no whole angioglyph network ({cause}); copy it again, or make it anew from its source"
        ) from error


def _read_array(archive: zipfile.ZipFile, name: str, most_bytes: int) -> NDArray[Any]:
    with archive.open(f"{name}.npy") as stream:
        np.lib.format.read_magic(stream)
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        if dtype.kind not in "biuf":
            raise ValueError(f"its {name} are {'a pickle' if dtype.hasobject else dtype}, not numbers")
        if max(shape, default=0) > MAX_NODES:
            raise PastLimit(f"its {name} claim a shape of {shape}, past the limit of {MAX_NODES:,} nodes")
        if math.prod(shape) * dtype.itemsize > min(archive.getinfo(f"{name}.npy").file_size, most_bytes):
            raise ValueError(f"its {name} are cut short")
        stream.seek(0)
        array: NDArray[Any] = np.lib.format.read_array(stream, allow_pickle=False)
        if stream.read(1):  # only the end of a member tests its checksum
            raise ValueError(f"its {name} are longer than they claim")
        return array
