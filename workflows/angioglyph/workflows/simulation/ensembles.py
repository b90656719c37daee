"""Grow replicates of one setting or of a grid of them."""

import itertools
import math
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, Unpack

from angioglyph.engine import Parameters
from angioglyph.metrics import Network
from angioglyph.workflows.batches import gathered_warnings
from angioglyph.workflows.metrics_table import as_table, setting_name
from angioglyph.workflows.reporting.parts import GLYPH_FILES
from angioglyph.workflows.results import Results
from angioglyph.workflows.running.folders import PathLike
from angioglyph.workflows.running.keywords import Seeded, with_run_keywords
from angioglyph.workflows.running.seeds import child_seed
from angioglyph.workflows.running.tasks import Runner, Task
from angioglyph.workflows.simulation.report import ensemble_finding, ensemble_report
from angioglyph.workflows.simulation.simulation_task import (
    PARAMETERS_FILE,
    SimulationTask,
    check_count,
    read_start,
)


@with_run_keywords
def simulate_ensemble(
    parameters: Parameters | None,
    output: PathLike,
    *,
    replicates: int = 12,
    vary: Mapping[str, Sequence[Any]] | None = None,
    save_at: Sequence[int] = (),
    start: Network | PathLike | None = None,
    **run: Unpack[Seeded],
) -> Results:
    """Grow, save and measure many networks, and write a report.

    Parameters
    ----------
    parameters : Parameters or None
        None stands for the `reference` preset.
    output : path
        A folder. The same call into the same folder does only what is missing.
    replicates : int
        Runs of each setting.
    vary : mapping, optional
        Parameters with the values that each takes. Several make a grid.
    save_at : sequence of int
        Steps to record, besides the last.
    start : Network or path, optional
        Grow from this network.
    **run

    Returns
    -------
    Results
        Its `metrics` has a row for each run and saved step, with a column for each varied parameter.

    Examples
    --------
    >>> simulate_ensemble(Parameters(), "sweep", vary={"sprouting": [1e-4, 4e-4]}, seed=1)  # doctest: +SKIP
    """
    runner, parameters, vary = Runner(**run), parameters or Parameters(), vary or {}
    check_count("replicates", replicates, math.prod(map(len, vary.values())))
    grid = _grid(parameters, vary)
    steps = _checked_steps(save_at, max(setting.steps for setting, _ in grid))
    first, start_key, protected = read_start(start)
    settings = {"parameters": parameters.model_dump(), "vary": [varied for _, varied in grid], "start": start_key}
    folder = runner.open_folder(
        output,
        "simulate",
        settings | {"replicates": replicates, "save_at": steps},
        ("metrics.csv", "report.html", PARAMETERS_FILE, *GLYPH_FILES),
        protected=protected,
    )
    folder.write(PARAMETERS_FILE, parameters.to_toml())
    runs = [
        SimulationTask(
            stem=(f"setting{place:0{len(str(len(grid)))}}_" if vary else "")
            + f"run{replicate:0{len(str(replicates))}}",
            parameters=setting,
            varied=varied,
            replicate=replicate,
            seed=child_seed(folder.seed, f"simulate {setting_name(varied)}", replicate),
            save_at=[*(step for step in steps if step < setting.steps), setting.steps],
            start=first,
            folder=folder.path.absolute(),
            threads=runner.threads if len(grid) * replicates == 1 else 1,
            animated=place == replicate == 1,
        )
        for place, (setting, varied) in enumerate(grid, 1)
        for replicate in range(1, replicates + 1)
    ]
    tasks = [Task(task.stem, task, task.files) for task in runs]
    rows = [
        row | {"group": setting_name(task.varied) or "simulated", "subject": row["run_id"]}
        for task, record in zip(runs, runner.run("Growing", tasks, folder), strict=True)
        for row in record["rows"]
    ]
    table = as_table(rows)
    folder.write_table("metrics.csv", table)
    runner.tell("Reporting", 0, 1)
    results = Results(metrics=table, finding=ensemble_finding(table), warnings=tuple(gathered_warnings(rows)))
    folder.write("report.html", ensemble_report(results, parameters, list(vary), folder))
    runner.tell("Reporting", 1, 1)
    return results


def _grid(parameters: Parameters, vary: Mapping[str, Sequence[Any]]) -> list[tuple[Parameters, dict[str, Any]]]:
    """Every combination, validated, with the varied values as the model reads them."""
    for name, values in vary.items():
        if isinstance(values, str) or not len(values):
            raise ValueError(f"vary gives {values!r} for {name}; give a list of its values")
    grid: dict[str, tuple[Parameters, dict[str, Any]]] = {}
    for values in itertools.product(*vary.values()):
        setting = parameters.replace(**dict(zip(vary, values, strict=True)))
        varied = {name: getattr(setting, name) for name in vary}
        varied = {k: "x".join(f"{x:g}" for x in v) if isinstance(v, tuple) else v for k, v in varied.items()}
        if setting_name(varied) in grid:
            raise ValueError(f"vary gives {setting_name(varied)} twice; give each value once")
        grid[setting_name(varied)] = setting, varied
    return list(grid.values())


def _checked_steps(save_at: Sequence[int], last: int) -> list[int]:
    for step in save_at:
        if not isinstance(step, Integral) or not 0 <= step <= last:
            raise ValueError(f"save_at has {step!r}; give whole steps from 0 to {last}, or raise steps")
    return sorted(set(map(int, save_at)))
