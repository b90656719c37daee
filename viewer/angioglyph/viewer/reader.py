"""What napari calls when a folder or a file is opened or dropped on it."""

import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from angioglyph.metrics import read_network
from angioglyph.metrics.support import is_network


def reader_for(path: str | list[str]) -> Callable[[Any], list[Any]] | None:
    """None for what is neither a result folder nor a network. Several networks are the steps of a time series."""
    files = _as_files(path)
    if files[0].is_dir():
        from angioglyph.workflows.support import is_result_folder

        return _read_study if len(files) == 1 and is_result_folder(files[0]) else None
    return _read_networks if all(map(_is_ours, files)) else None


def _as_files(path: str | list[str]) -> list[Path]:
    return [Path(name) for name in (path if isinstance(path, list) else [path])]


def _is_ours(file: Path) -> bool:
    if file.suffix.lower() != ".npz":
        return is_network(file)
    return zipfile.is_zipfile(file) and zipfile.Path(file, "header.json").exists()


def _read_networks(path: str | list[str]) -> list[Any]:
    from angioglyph.viewer.layers import network_layers

    return network_layers(list(map(read_network, _as_files(path))))


def _read_study(path: str | list[str]) -> list[Any]:
    """The most doubtful sample. The panel, once it is open, takes the study over from there."""
    from angioglyph.viewer.layers import sample_layers
    from angioglyph.workflows.support import SavedStudy, most_doubtful_first, warning_codes

    samples = SavedStudy.of(_as_files(path)[0]).samples
    return sample_layers(samples[most_doubtful_first([warning_codes(sample.row) for sample in samples])[0][0]])
