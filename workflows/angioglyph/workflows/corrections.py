"""Masks that were corrected by hand, which lie beside a study's results and which its next run uses."""

from dataclasses import replace
from pathlib import Path

from angioglyph.metrics.support import checksum, coded, is_network
from angioglyph.workflows.running.folders import ResultFolder
from angioglyph.workflows.sample_task import SampleTask

_CORRECTED = coded(
    "mask-corrected",
    "Its mask was corrected, and was taken from corrections/ in the result folder; remove it there to undo that.",
)


def correction_file(folder: Path, stem: str) -> Path:
    """It is the user's own, so no run removes or replaces it."""
    return folder / "corrections" / f"{stem}.tif"


def with_correction(task: SampleTask, folder: ResultFolder | None) -> tuple[SampleTask, str]:
    """The task with its corrected mask, if the folder has one; and that mask's checksum."""
    if folder is None or is_network(task.path) or not (file := correction_file(folder.path, task.stem)).is_file():
        return task, ""
    options = replace(task.options, mask=str(file.absolute()), label=None)
    corrected = replace(task, options=options, block_side=0, is_corrected=True, warnings=(*task.warnings, _CORRECTED))
    return corrected, checksum(file)
