"""The files that folders stand for."""

import errno
import glob
import os
from collections.abc import Iterable
from pathlib import Path

from angioglyph.imaging.support import holds_slices, image_parts, is_image
from angioglyph.metrics.support import coded, companions, is_clutter, is_network, natural_key, visible_files
from angioglyph.workflows.messages import listed


def find_inputs(
    paths: Iterable[str | os.PathLike[str]], *, slices: bool = False, z_step: float | None = None
) -> list[Path]:
    """The images and networks that files and folders stand for, each once.

    Parameters
    ----------
    paths : paths
        A folder stands for the images and networks in it, in natural order, and a results folder for its networks.
    slices : bool
        Take each folder as one stack of slices instead; or, if it holds only folders, each of those.
    z_step : float, optional
        The one that the user gave. It means nothing for flat images, so a folder of numbered ones is then a stack.
    """
    found: list[Path] = []
    seen: set[str] = set()
    for path in (Path(name) for given in paths for name in expanded(given)):
        if not path.exists():
            raise FileNotFoundError(errno.ENOENT, "no such file or folder; check its name", str(path))
        files = _contents(path, slices, z_step) if path.is_dir() and not is_image(path) else [edge_table(path)]
        for file in files:
            if os.path.realpath(file) not in seen:
                found.append(file)
                seen.update(map(os.path.realpath, image_parts(file)))
    return found


def expanded(path: str | os.PathLike[str]) -> list[str]:
    """The names that `*.tif` stands for, since cmd and PowerShell pass it on as it is. Any other name is itself."""
    text = os.fspath(path)
    is_pattern = not os.path.lexists(text) and ("*" in text or "?" in text)
    names = glob.glob(text.replace("[", "[[]")) if is_pattern else []  # noqa: PTH207 - Path.glob takes no whole path
    return sorted(
        (name for name in names if not is_clutter(Path(name))), key=lambda name: (natural_key(name), name)
    ) or [text]


def passed_over(paths: Iterable[Path], found: Iterable[Path]) -> list[str]:
    """A warning for each of these folders that holds more than was `found` in it."""
    files = list(found)
    used = {os.path.realpath(part) for file in files for part in (*image_parts(file), *companions(file))}
    used |= {os.path.realpath(file.with_suffix(".vtp")) for file in files if file.suffix == ".npz"}
    warnings = []
    for folder in (Path(name) for path in paths for name in expanded(path)):
        if folder.is_dir() and not is_image(folder) and not any(folder / "networks" == file.parent for file in files):
            is_stack = os.path.realpath(folder) in used
            entries = (entry for entry in visible_files(folder) if not (is_stack and is_image(entry)))
            if rest := [entry.name + "/" * entry.is_dir() for entry in entries if os.path.realpath(entry) not in used]:
                text = (
                    f"{folder}: {listed(rest, 12)} in it {'was' if len(rest) == 1 else 'were'} passed over. "
                    "To measure a folder, name it; save an image of another format as OME-TIFF."
                )
                warnings.append(coded("files-passed-over", text))
    return warnings


def edge_table(file: Path) -> Path:
    """The table that stands for a CSV pair, given either; any other file is itself."""
    return next((other for other in companions(file) if other.is_file() and is_network(other)), file)


def _contents(folder: Path, slices: bool, z_step: float | None) -> list[Path]:
    entries = visible_files(folder)
    if slices:
        files = [folder] if any(map(is_image, entries)) else [entry for entry in entries if entry.is_dir()]
    elif z_step is not None and holds_slices(folder):
        files = [folder]
    else:
        files = [entry for entry in entries if is_image(entry) or (not entry.is_dir() and is_network(entry))]
        if (folder / "networks").is_dir() and (not files or (folder / "metrics.csv").is_file()):
            return _contents(folder / "networks", slices, None)
        if (folder.parent / "run.json").is_file():  # `flow` saves each network once more, for ParaView
            files = [file for file in files if file.suffix != ".vtp" or not file.with_suffix(".npz").exists()]
        inside = [entry for entry in entries if entry.is_dir()]
        if not files and z_step is not None and all(map(holds_slices, inside)):
            files = inside
    if not files:
        inner = "name the folders inside it, or give --slices if each is one stack"
        remedy = inner if any(map(Path.is_dir, entries)) else "check its name"
        raise ValueError(f"{folder}: the folder holds no images or networks; {remedy}")
    return files
