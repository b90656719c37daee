"""A whole study from nothing: grow two groups, photograph them, and compare the photographs."""

import dataclasses
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from angioglyph.engine import Parameters, simulate
from angioglyph.metrics import Field, Network
from angioglyph.metrics.tables import write_table
from angioglyph.validation.batches import Batch
from angioglyph.validation.results import Results
from angioglyph.validation.running.folders import PathLike, Record, ResultFolder
from angioglyph.validation.running.seeds import child_seed
from angioglyph.validation.running.tasks import Progress, Runner, Task
from angioglyph.validation.sheets import read_sheet
from angioglyph.validation.studies import OUTPUTS, report_comparison

SYNTHETIC = (
    "These data are synthetic: the networks were simulated, and photographed with a virtual microscope. "
    "They show what angioglyph does, and nothing about real tumours."
)

_SLAB = Parameters(chemotaxis=0, walls=True, domain=(900, 900, 80), steps=420)
# The model's vessels have one width, so each group is given its own radius in µm before it is photographed.
_GROUPS = {
    "healthy": (_SLAB, 3.5),
    "tumour-like": (_SLAB.replace(sprouting=4.5e-4, angular_stiffness=1.5e-5, noise=0.9), 4.3),
}
_N_SUBJECTS, _N_IMAGES = 6, 2
_FIELD, _PIXEL_SIZE = Field((-300, -300), (300, 300)), 1.5


def demo(
    output: PathLike,
    *,
    seed: int = 1,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Run a whole study on synthetic images, and leave them with their sample sheet as a template.

    Parameters
    ----------
    output : path
        A folder. It gets `images/`, `samples.csv` and all that `compare_files` writes.
    seed : int
        For the networks and the noise.
    overwrite : bool
        Replace other results in that folder.
    jobs, scheduler, progress
        As for `measure_files`.
    """
    runner = Runner(jobs, scheduler, progress)
    folder = ResultFolder(output, "demo", {}, (*OUTPUTS, "samples.csv"), seed=seed, overwrite=overwrite)
    rows, tasks = [], []
    for group in _GROUPS:
        for subject, image in np.ndindex(_N_SUBJECTS, _N_IMAGES):
            name = f"{group}_{subject + 1}{'abcd'[image]}"
            file, own_seed = f"images/{name}.tif", child_seed(seed, f"demo {group}", subject, image)
            rows.append({"path": file, "group": group, "subject": name[:-1], "pixel_size": _PIXEL_SIZE})
            call = partial(_photograph, group, own_seed, folder.path.absolute() / file)
            tasks.append(Task(f"image {name}", call, [file]))
    runner.run("Growing and photographing", tasks, folder)
    write_table(pd.DataFrame(rows), folder.file("samples.csv"))
    batch = Batch(read_sheet(folder.path / "samples.csv"), {})
    measured = batch.run(runner, folder)
    batch.save_tables(measured.metrics, folder)
    results = report_comparison(measured, folder, runner, "healthy", preface=SYNTHETIC)
    return dataclasses.replace(results, finding=(SYNTHETIC, *results.finding))


def _photograph(group: str, seed: int, path: Path) -> Record:
    from angioglyph.imaging import render
    from angioglyph.validation.pictures import save_image

    (parameters, radius), rng = _GROUPS[group], np.random.default_rng(seed)
    network = simulate(parameters, seed=seed, start=_sprouts(rng), threads=1)
    network = network.replace(radii=radius * rng.lognormal(0, 0.06))
    save_image(render(network, pixel_size=_PIXEL_SIZE, field=_FIELD, seed=rng), path)
    return {}


def _sprouts(rng: np.random.Generator) -> Network:
    """Short vessels, spread over the slab and pointing anywhere in its plane."""
    x, y = np.meshgrid(*[np.linspace(-330, 330, 4)] * 2)
    middles = np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)]) + rng.uniform(-30, 30, (x.size, 3))
    angles = rng.uniform(0, np.pi, x.size)
    halves = 10 * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(x.size)])
    return Network(np.vstack([middles - halves, middles + halves]), np.arange(2 * x.size).reshape(2, -1).T)
