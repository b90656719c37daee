"""Tell image formats apart, open a file with the right reader, and word what goes wrong."""

import errno
import importlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from warnings import catch_warnings

from angioglyph.imaging.reading.scene import Refusal, Scene
from angioglyph.metrics.support import check_readable, coded


class Format(NamedTuple):
    """A format's reader, as `module.function`; its endings; the ways a file of it begins; and its libraries."""

    reader: str
    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...]
    libraries: tuple[str, ...]


_FORMATS = {
    "TIFF": Format(
        "tiff.open_tiff",
        (".tif", ".tiff", ".btf", ".tf2", ".tf8", ".lsm", ".stk", ".svs", ".companion.ome"),
        (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
        ("tifffile",),
    ),
    "PNG": Format("pictures.open_picture", (".png",), (b"\x89PNG\r\n\x1a\n",), ("pillow",)),
    "JPEG": Format("pictures.open_picture", (".jpg", ".jpeg"), (b"\xff\xd8\xff",), ("pillow",)),
    "GIF": Format("pictures.open_picture", (".gif",), (b"GIF87a", b"GIF89a"), ("pillow",)),
    "BMP": Format("pictures.open_picture", (".bmp",), (), ("pillow",)),
    "NIfTI": Format("volumes.open_nifti", (".nii", ".nii.gz"), (), ("nibabel",)),
    "NRRD": Format("volumes.open_nrrd", (".nrrd", ".nhdr"), (b"NRRD0",), ("pynrrd",)),
    "Zarr": Format("ngff.open_zarr", (".zarr",), (), ("zarr",)),
    "ND2": Format("vendors.open_nd2", (".nd2",), (b"\xda\xce\xbe\x0a",), ("nd2",)),
    "CZI": Format("zeiss.open_czi", (".czi",), (b"ZISRAWFILE",), ("czifile",)),
    "LIF": Format("vendors.open_lif", (".lif",), (), ("liffile",)),
    "HDF5": Format("hdf5.open_hdf5", (".ims", ".h5", ".hdf5", ".hdf"), (b"\x89HDF\r\n\x1a\n",), ("h5py",)),
    "slices": Format("slices.open_slices", (), (), ("tifffile", "pillow")),
}
# These count as images, so that one in a folder is reported and not passed over.
_UNREAD = (
    *(".oib", ".oif", ".oir", ".vsi", ".zvi", ".lof", ".dv", ".mrc", ".dcm", ".mha", ".mhd"),
    *(".ndpi", ".jp2", ".webp", ".heic", ".pgm", ".ppm"),
)
_SYSTEM_FAULTS = (errno.EACCES, errno.EPERM, errno.ENOSPC, errno.EIO, errno.EMFILE)
_ZARR_MARKS = ("zarr.json", ".zgroup", ".zarray")


def is_image(path: str | os.PathLike[str]) -> bool:
    """Whether `path` is named like an image. A Zarr folder is one; other folders are not."""
    file = Path(path)
    if os.path.isdir(file):  # noqa: PTH112 - Path.is_dir raises for a name that is too long
        return _is_zarr(file)
    return _named_format(file) is not None or file.suffix.lower() in _UNREAD


def image_parts(path: str | os.PathLike[str]) -> list[Path]:
    """The files that together hold this image: itself, and the rest of a multi-file OME-TIFF."""
    file = Path(path)
    if _named_format(file) != "TIFF":
        return [file]
    from angioglyph.imaging.reading.tiff import tiff_parts

    try:
        with _worded(file, "TIFF"):
            return tiff_parts(file)
    except (ValueError, OSError):
        return [file]  # a broken file is reported when it is read, so that it stops no batch


@contextmanager
def open_scenes(path: Path) -> Iterator[tuple[list[Scene], Format, list[str]]]:
    """Open a file as its content shows it to be, and give its scenes, its format and any warning about that.

    Whatever goes wrong inside the block becomes one line that names the file.
    """
    name, warnings = _find_format(path)
    module, function = _FORMATS[name].reader.split(".")
    reader = getattr(importlib.import_module(f"{__package__}.{module}"), function)
    with _worded(path, name), reader(path) as scenes:
        yield scenes, _FORMATS[name], warnings


def _is_zarr(folder: Path) -> bool:
    return folder.suffix.lower() == ".zarr" or any((folder / mark).is_file() for mark in _ZARR_MARKS)


def _named_format(path: Path) -> str | None:
    return next((name for name, kind in _FORMATS.items() if path.name.lower().endswith(kind.suffixes)), None)


def _find_format(path: Path) -> tuple[str, list[str]]:
    if path.is_dir():
        return "Zarr" if _is_zarr(path) else "slices", []
    check_readable(path)
    with path.open("rb") as stream:
        start = stream.read(16)
    named = _named_format(path)
    found = next((name for name, kind in _FORMATS.items() if start.startswith(kind.signatures)), named)
    if found is None and path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        remedy = f"give a sample sheet to compare, or put the nodes of these edges in {path.stem}.nodes.csv"
        raise ValueError(f"{path}: it is a table, and no image or whole network; {remedy}")
    if found is None:
        known = ", ".join(name for name in _FORMATS if name != "slices")
        raise ValueError(f"{path}: it is in no format that can be read; save an image as one of {known}")
    if named in (None, found):
        return found, []
    return found, [
        coded(
            "format-misnamed",
            f"It is named as a {named} file but holds {found} data, and was read as such; correct its ending.",
        )
    ]


@contextmanager
def _worded(path: Path, name: str) -> Iterator[None]:
    try:
        with catch_warnings(action="ignore"):
            yield
    except Refusal as error:
        raise ValueError(f"{path}: {error}") from None
    except ImportError:
        raise
    except MemoryError:
        raise ValueError(f"{path}: it does not fit in memory; crop it, or save it as TIFF or OME-Zarr") from None
    except Exception as error:  # on damaged input, these libraries raise errors of every kind
        if isinstance(error, OSError) and error.errno in _SYSTEM_FAULTS:
            raise
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise ValueError(
            f"{path}: it is cut short, damaged or no {name} file ({cause}); copy or export it again"
        ) from error
