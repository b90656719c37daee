"""Simulate a setting through the specimens' views, and test it against them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from angioglyph.engine import Parameters
from angioglyph.engine.support import numerical_warnings
from angioglyph.metrics import Network
from angioglyph.metrics.support import coded
from angioglyph.validation.equivalence.specimens import DATA, MODEL, Specimens, gather, measure_specimens
from angioglyph.validation.equivalence.trials import Trial
from angioglyph.validation.equivalence.verdicts import equivalence_tests
from angioglyph.validation.equivalence.vessel_shape import QUARTILES
from angioglyph.validation.statistics.comparison import Comparison, permute_subjects
from angioglyph.validation.statistics.subjects import average_subjects
from angioglyph.workflows import Results
from angioglyph.workflows.support import (
    GLYPH_FILES,
    InputOptions,
    Inputs,
    PathLike,
    ResultFolder,
    Runner,
    as_table,
    check_count,
    child_seed,
    counted,
    read_start,
)

OUTPUTS = ("report.html", "metrics.csv", "tests.csv", *GLYPH_FILES)

N_KEPT = 4
"""Simulations that are saved, to be shown beside the specimens."""

_GRAPH_REPLICATES, _IMAGE_REPLICATES = 400, 100


@dataclass(frozen=True, eq=False)
class Assessment:
    """`shares` has each subject's cumulative distribution of vessel length, for `MODEL` and `DATA`."""

    parameters: Parameters
    specimens: Specimens
    table: pd.DataFrame
    comparison: Comparison
    tests: pd.DataFrame
    shares: dict[str, NDArray[np.float64]]
    warnings: tuple[str, ...]

    def results(self, finding: tuple[str, ...]) -> Results:
        """For the caller."""
        failures = self.specimens.measured.failures
        return Results(metrics=self.table, tests=self.tests, finding=finding, warnings=self.warnings, failures=failures)


@dataclass(frozen=True, eq=False)
class Study:
    """The model and the data that `validate` and `calibrate` set against each other."""

    inputs: Inputs
    group: str | None
    options: InputOptions
    parameters: Parameters
    start: Network | PathLike | None
    margin: float
    replicates: int | None
    depth: float | None

    def __post_init__(self) -> None:
        _check_options(self.margin, self.replicates, self.depth)

    def begin(
        self,
        runner: Runner,
        output: PathLike,
        command: str,
        outputs: Iterable[str],
        *,
        all_groups: bool = False,
        **settings: Any,
    ) -> tuple[ResultFolder, Specimens, Network | None]:
        """Open the folder and measure the data. Also gives the network to grow from."""
        batch, sheets = gather(self.inputs, self.group, self.options, all_groups=all_groups)
        start, start_key, start_files = read_start(self.start)
        settings |= {"parameters": self.parameters.model_dump(), "start": start_key}
        settings |= {"margin": self.margin, "replicates": self.replicates, "depth": self.depth}
        folder = batch.open_folder(runner, output, command, settings, outputs, [*sheets, *start_files])
        return (
            folder,
            measure_specimens(batch, runner, folder, self.depth, as_tissue=bool(self.parameters.fragment_density)),
            start,
        )


def _check_options(margin: float, replicates: int | None, depth: float | None) -> None:
    """Refuse what is impossible, before any slow work."""
    if not 0 < margin < 2:
        raise ValueError(f"margin={margin:g} is refused; give a share between 0 and 2, such as 0.2 for 20%")
    if replicates is not None:
        check_count("replicates", replicates, least=2)
    if depth is not None and not 0 < depth < math.inf:
        raise ValueError(f"depth={depth:g} is impossible; give a positive depth in µm, or leave it out")


def kept_file(number: int) -> str:
    """Where a simulation that is shown is saved."""
    return f"simulated/run{number}.npz"


def assess(
    specimens: Specimens,
    parameters: Parameters,
    start: Network | None,
    replicates: int | None,
    margin: float,
    runner: Runner,
    folder: ResultFolder,
) -> Assessment:
    """Run the simulations and the tests, and write `metrics.csv` and `tests.csv`."""
    if replicates is None:
        n_subjects, least = (
            specimens.table["subject"].nunique(),
            _IMAGE_REPLICATES if specimens.images or parameters.fragment_density else _GRAPH_REPLICATES,
        )
        replicates = n_subjects * max(-(-least // n_subjects), 2)  # so that each subject's view counts equally
    tasks = []
    for number, sample in enumerate(specimens.turns(replicates), 1):
        view, name = specimens.views[sample], kept_file(number)
        overlays = [] if view.kind == "graph" else [name.replace(".npz", ".png")]
        files = [name, *overlays] if number <= N_KEPT else []
        keep = folder.path.absolute() / name if files else None
        trial = Trial(parameters, start, view, child_seed(folder.seed, "validate", number), keep=keep)
        tasks.append(trial.task(f"validation {number}", files))
    records = runner.run("Simulating", tasks, folder)
    runner.tell("Reporting", 0, 1)
    names = _run_names(replicates, set(specimens.table["subject"]))
    rows = [
        record["row"] | {"source": name, "subject": name, "group": MODEL, "replicate": number}
        for number, (name, record) in enumerate(zip(names, records, strict=True), 1)
    ]
    simulated = specimens.comparable(as_table(rows))
    table = as_table([*specimens.table.to_dict("records"), *simulated.to_dict("records")])
    subjects = average_subjects(table, like_fields=specimens.like_fields, extra=QUARTILES)
    comparison = permute_subjects(subjects, DATA, folder.seed)
    shares = {
        MODEL: pd.DataFrame([record["shares"] for record in records]).dropna().to_numpy(),
        DATA: pd.DataFrame(specimens.shares).groupby(specimens.table["subject"]).mean().dropna().to_numpy(),
    }
    tests = equivalence_tests(comparison, (shares[MODEL], shares[DATA]), QUARTILES, margin, folder.seed)
    folder.write_table("metrics.csv", table)
    folder.write_table("tests.csv", tests)
    warnings = (
        *specimens.measured.warnings,
        *numerical_warnings(parameters),
        *_simulation_warnings(simulated),
        *comparison.warnings,
    )
    return Assessment(parameters, specimens, table, comparison, tests, shares, warnings)


def _run_names(count: int, taken: set[str]) -> list[str]:
    """Unlike any subject's, which would make the two a pair."""
    prefix = "run "
    while any(name.startswith(prefix) for name in taken):
        prefix = f"simulated {prefix}"
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def _simulation_warnings(simulated: pd.DataFrame) -> list[str]:
    def some(hit: pd.Series) -> str:
        return f"{counted(hit.sum(), 'simulation')} of {len(hit)}"

    found = []
    if (stopped := simulated["stopped"]).any():
        found.append(
            coded(
                "cell-limit",
                f"{some(stopped)} reached the cell limit and stopped early, so the model's sizes are understated; "
                "raise it with --set max_cells=N.",
            )
        )
    if (empty := simulated["total_length"] == 0).any():
        found.append(coded("no-vessels", f"{some(empty)} left no vessel in the field; let them grow for more --steps."))
    return found
