"""A whole study from nothing: grow two groups, photograph them, and compare the photographs."""

import dataclasses
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from angioglyph.engine import Parameters, simulate
from angioglyph.metrics import Field, Network
from angioglyph.metrics.support import write_table
from angioglyph.validation.comparison.comparing import OUTPUTS, plan_for_folder, report_comparison
from angioglyph.validation.statistics.plans import Plan
from angioglyph.workflows import Results
from angioglyph.workflows.support import (
    Batch,
    InputOptions,
    PathLike,
    Record,
    Runner,
    Saving,
    Task,
    child_seed,
    read_sheet,
    segmenter_setting,
    with_run_keywords,
)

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


@with_run_keywords
def demo(
    output: PathLike,
    *,
    seed: int = 1,
    **run: Unpack[Saving],
) -> Results:
    """Run a whole study on synthetic images, and leave them with their sample sheet as a template.

    Parameters
    ----------
    output : path
        A folder. It gets `images/`, `samples.csv` and all that `compare_files` writes.
    seed : int
        For the networks and the noise.
    **run

    Returns
    -------
    Results
        As from `compare_files`.

    Examples
    --------
    >>> demo("demo")  # doctest: +SKIP
    """
    runner = Runner(seed=seed, **run)
    plan, settings, warnings = plan_for_folder(Plan(), output, overwrite=runner.overwrite)
    settings |= segmenter_setting(InputOptions(), output, overwrite=runner.overwrite)
    folder = runner.open_folder(output, "demo", settings, (*OUTPUTS, "samples.csv"))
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
    batch = Batch(read_sheet(folder.path / "samples.csv"))
    measured = batch.run(runner, folder)
    batch.save_tables(measured.metrics, folder)
    measured = dataclasses.replace(measured, warnings=(*measured.warnings, *warnings))
    results = report_comparison(measured, plan, folder, runner, SYNTHETIC)
    return dataclasses.replace(results, finding=(SYNTHETIC, *results.finding))


def _photograph(group: str, seed: int, path: Path) -> Record:
    from angioglyph.imaging import render
    from angioglyph.workflows.support import save_image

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
