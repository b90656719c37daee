"""HDF5: Imaris files, ilastik's exports, and bare arrays."""

import contextlib
import importlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from angioglyph.imaging.reading.scales import stated_scale
from angioglyph.imaging.reading.scene import Picks, Refusal, Scene, take_lazily
from angioglyph.metrics.support import natural_key, require

_MOST_CHANNELS = 4  # a last axis this short is no row of pixels


@dataclass(frozen=True)
class _Stored:
    """A dataset that opens its file for each read, and so outlives the reader. `shape` leaves out any padding."""

    path: Path
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks: Any

    @classmethod
    def of(cls, path: Path, dataset: Any, shape: tuple[int, ...] | None = None) -> "_Stored":
        import h5py

        if dataset.external or dataset.is_virtual or Path(dataset.file.filename) != path:
            raise Refusal("its pixels are kept in other files; save it as one file")
        plist = dataset.id.get_create_plist()
        if not all(h5py.h5z.filter_avail(plist.get_filter(i)[0]) for i in range(plist.get_nfilters())):
            raise Refusal("it is packed with LZ4 or another plug-in; run `pip install hdf5plugin`")
        return cls(path.absolute(), dataset.name, shape or dataset.shape, dataset.dtype, dataset.chunks or "auto")

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, index: tuple[Any, ...]) -> Any:
        spans = [
            slice(*at.indices(size)) if isinstance(at, slice) else at
            for at, size in zip(index, self.shape, strict=True)
        ]
        with _h5py(self.path).File(self.path, "r", locking=False) as file:
            return file[self.name][tuple(spans)]


@contextlib.contextmanager
def open_hdf5(path: Path) -> Iterator[list[Scene]]:
    """The images of an Imaris file, or else each array of numbers."""
    h5py = _h5py(path)
    with h5py.File(path, "r", locking=False) as file:
        if "DataSet/ResolutionLevel 0" in file:
            yield [
                _imaris(path, file, name)
                for name in sorted(file, key=natural_key)
                if name.rstrip("0123456789") == "DataSet"
            ]
            return
        found: list[Any] = []
        file.visititems(lambda _, item: found.append(item) if isinstance(item, h5py.Dataset) else None)
        arrays = [one for one in found if one.dtype.kind in "biuf" and sum(size > 1 for size in one.shape or ()) >= 2]
        yield [_array(path, one) for one in sorted(arrays, key=lambda one: natural_key(one.name))]


def _h5py(path: Path) -> Any:
    with contextlib.suppress(ImportError):
        importlib.import_module("hdf5plugin")
    return require("h5py", extra="formats", purpose=f"{path}: reading Imaris or HDF5")


def _text(node: Any, name: str) -> str:
    """Imaris stores text as an array of single letters."""
    value = np.ravel(node.attrs.get(name, "") if node is not None else "")
    raw = b"".join(part if isinstance(part, bytes) else str(part).encode(errors="surrogateescape") for part in value)
    try:
        return raw.decode().strip("\0 ")
    except UnicodeDecodeError:
        return raw.decode("latin-1").strip("\0 ")


def _members(group: Any, prefix: str) -> list[Any]:
    return [group[name] for name in sorted(group, key=natural_key) if name.startswith(prefix)]


def _imaris(path: Path, file: Any, name: str) -> Scene:
    info = file.get(name.replace("DataSet", "DataSetInfo"), {})
    image = info.get("Image")
    finest, *coarser = (_imaris_level(path, level) for level in _members(file[name], "ResolutionLevel"))
    spans = {axis: [_text(image, f"Ext{end}{i}") for end in ("Min", "Max")] for i, axis in enumerate("XYZ")}
    steps = {a: abs(float(high) - float(low)) / finest.sizes[a] for a, (low, high) in spans.items() if low and high}
    # Imaris gives an image of no known scale voxels of 1 µm.
    unit = None if np.allclose(list(steps.values()), 1, atol=1e-9) else _text(image, "Unit") or "um"
    scale = stated_scale(steps, dict.fromkeys(steps, unit)) if unit else {}
    channels = [_text(info.get(f"Channel {index}"), "Name") for index in range(finest.sizes["C"])]
    return replace(finest, channels=channels, coarser=coarser, **scale)


def _imaris_level(path: Path, level: Any) -> Scene:
    times = [_members(time, "Channel") for time in _members(level, "TimePoint")]
    first = times[0][0]
    # The array is padded to whole chunks.
    shape = tuple(
        int(_text(first, f"ImageSize{axis}") or size) for axis, size in zip("ZYX", first["Data"].shape, strict=True)
    )
    if any(size > held for size, held in zip(shape, first["Data"].shape, strict=True)):
        raise EOFError(f"it claims {shape} voxels and holds {first['Data'].shape}")

    def read(picks: Picks) -> Any:
        return take_lazily(_Stored.of(path, times[picks["T"]][picks["C"]]["Data"], shape), "ZYX", picks)

    return Scene(
        {"T": len(times), "C": len(times[0]), **dict(zip("ZYX", shape, strict=True))},
        read,
        reads_windows=True,
        reads_boxes=True,
    )


def _array(path: Path, dataset: Any) -> Scene:
    tags = json.loads(_text(dataset, "axistags") or "{}").get("axes", ())
    named = [tag["key"] for tag in tags] or [dimension.label for dimension in dataset.dims]
    axes = [name.upper() for name in named]
    if len(set(axes)) != dataset.ndim or not set(axes) <= set("TCZYX"):
        long = [place for place, size in enumerate(dataset.shape) if size > 1]
        is_clear = len(long) == 2 or (len(long) == 3 and dataset.shape[long[-1]] > _MOST_CHANNELS)
        letters = dict(zip(reversed(long), "XYZ", strict=False))
        axes = [letters.get(place, f"axis{place}") for place in range(dataset.ndim)]
    else:
        is_clear = True

    def read(picks: Picks) -> Any:
        if not is_clear:
            raise Refusal(f"its shape is {dataset.shape} and it does not say which axis is which; save it as OME-TIFF")
        return take_lazily(_Stored.of(path, dataset), axes, picks)

    if "element_size_um" in dataset.attrs:  # as Fiji writes it
        steps = dict(
            zip("XYZ", (float(str(step)) for step in np.ravel(dataset.attrs["element_size_um"])[::-1]), strict=False)
        )
        scale = stated_scale(steps, dict.fromkeys(steps, None if set(steps.values()) == {1} else "um"))
    else:
        scale = stated_scale({tag["key"].upper(): tag.get("resolution", 0) for tag in tags}, {})
    sizes = dict(zip(axes, dataset.shape, strict=True))
    if not is_clear:  # so that its axes are not first offered as scenes
        sizes = {axis: size if axis in "ZYX" else 1 for axis, size in sizes.items()}
    return Scene(sizes, read, name=dataset.name.lstrip("/"), reads_windows=True, reads_boxes=True, **scale)
