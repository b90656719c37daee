"""Run the blocks of a large stack as tasks, which resume one by one."""

import importlib.util
import math
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from angioglyph.imaging.support import flag, open_lazily, stack_shape
from angioglyph.metrics import Network
from angioglyph.metrics.support import coded, is_network
from angioglyph.workflows.input_options import InputOptions
from angioglyph.workflows.running.folders import Record, ResultFolder
from angioglyph.workflows.running.tasks import Runner, Task

if TYPE_CHECKING:
    from angioglyph.imaging.support import Volume

MOST_IN_ONE_PIECE, _USUAL_SIDE = 300_000_000, 384
_LEAST_SIDE, _STEP = 32, 16  # the coarsest level of the mask needs whole chunks, and thinning an even corner
_FORMAT_VERSION = 1  # of what the blocks leave; a stack that was begun with another starts afresh
_OF_THE_WHOLE = ("roi", "mask", "marker", "bands", "field")


def block_side(path: Path, options: InputOptions) -> tuple[int, tuple[str, ...]]:
    """The side of the blocks that a file is to be worked in, or 0 for one piece; and why, if that was not wanted."""
    side = options.block_size
    if side and (side < _LEAST_SIDE or side % _STEP):
        raise ValueError(f"block_size={side} is impossible; give 0, or a multiple of {_STEP} from {_LEAST_SIDE}")
    if side == 0 or is_network(path) or path.suffix.lower() in (".png", ".jpg", ".jpeg"):
        return 0, ()
    try:
        shape, is_lazy = stack_shape(path, options)
    except (ValueError, OSError, ImportError):  # reported when the sample's turn comes
        return 0, ()
    if shape[0] == 1 or (side is None and math.prod(shape) <= MOST_IN_ONE_PIECE):
        return 0, ()
    if whole := [flag(name) for name, value in options.given(*_OF_THE_WHOLE, "crop").items() if value != "frame"]:
        remedy = f"leave out {' and '.join(whole)}"
    elif not is_lazy:
        remedy = "save one channel of it as OME-Zarr or TIFF"
    elif importlib.util.find_spec("zarr") is None:
        remedy = "run `pip install zarr`"
    else:
        return side or _USUAL_SIDE, ()
    text = f"It was worked in one piece, with memory that grows with it; for blocks, {remedy}, or give --block-size 0."
    return 0, (coded("one-piece", text),)


@dataclass(frozen=True)
class Blocks:
    """A stack whose blocks are all done."""

    volume: "Volume"
    survey: Record
    traced: Mapping[int, Record]

    def network(self) -> Network:
        return self.volume.network(self.survey, self.traced)


@contextmanager
def run_blocks(
    path: Path, stem: str, options: InputOptions, side: int, runner: Runner, folder: ResultFolder | None
) -> Iterator[Blocks]:
    """Scan, survey, segment and trace. What the blocks leave is removed once the `with` has ended well.

    A fault of the stack's own is raised as a `ValueError`.
    """
    from angioglyph.imaging.support import Volume

    options.check()
    image = open_lazily(path, options)
    with _workspace(stem, runner, folder) as (work, mask):
        volume, prefix = Volume(image, options, side, mask, work), f"~{stem}/"
        blocks, stamp = volume.blocks, work / f"version-{_FORMAT_VERSION}-side-{side}"
        if not (mask / ".zattrs").is_file() or not stamp.exists():
            shutil.rmtree(work, ignore_errors=True)
            volume.prepare()
            work.mkdir(parents=True)
            stamp.touch()

        def stage(label: str, calls: Mapping[Any, Callable[[], Record]]) -> dict[Any, Record]:
            tasks = [Task(f"{prefix}{label}-{name}", partial(_guarded, call)) for name, call in calls.items()]
            records = runner.run(f"{label} {stem}", tasks, folder, may_fail=True)
            for record in records:
                if "error" in record:
                    raise ValueError(record["error"])
            return dict(zip(calls, records, strict=True))

        scans = stage("Scanning", {n: partial(volume.scan, block) for n, block in enumerate(blocks)})
        survey = stage("Surveying", {"all": partial(volume.survey, list(scans.values()))})["all"]
        shown = [n for n, scan in scans.items() if not volume.is_blank(scan, survey)]
        masks = stage("Segmenting", {n: partial(volume.segment, blocks[n], survey["recipe"]) for n in shown})
        filled = [n for n in shown if masks[n]["n_voxels"]]
        traced = stage("Tracing", {n: partial(volume.trace, blocks[n], survey["axial_blur"]) for n in filled})
        yield Blocks(volume, survey, {n: masks[n] | traced[n] for n in filled})
        shutil.rmtree(work)


@contextmanager
def _workspace(stem: str, runner: Runner, folder: ResultFolder | None) -> Iterator[tuple[Path, Path]]:
    """Where the blocks leave their files and records, and the mask. A cluster's workers must see both."""
    if folder:
        yield folder.records_of(f"~{stem}").absolute(), (folder.path / mask_name(stem)).absolute()
        return
    with tempfile.TemporaryDirectory(prefix=".angioglyph-", dir=Path.cwd() if runner.scheduler else None) as name:
        yield Path(name, "blocks"), Path(name, "mask.ome.zarr")


def mask_name(stem: str) -> str:
    """In a result folder."""
    return f"masks/{stem}.ome.zarr"


def _guarded(call: Callable[[], Record]) -> Record:
    try:
        return call()
    except ValueError as error:
        return {"error": str(error)}
