"""Run the paper's whole study."""

from typing import Unpack

from angioglyph.metrics.support import coded
from angioglyph.validation.reproduction import claims as judging
from angioglyph.validation.reproduction.figures import FIGURE_FILES, Figures
from angioglyph.validation.reproduction.report import study_report
from angioglyph.validation.reproduction.settings import GEL, SETTINGS, Trial, count_runs, inner_radius
from angioglyph.workflows import Results
from angioglyph.workflows.support import (
    PathLike,
    Runner,
    Seeded,
    Task,
    as_table,
    check_count,
    child_seed,
    listed,
    with_run_keywords,
)

_PAPERS_RUNS = 70
_FEW_RUNS = coded(
    "few-runs",
    f"The paper has {_PAPERS_RUNS} runs a setting. With fewer, a claim may fail for want of runs alone; "
    "raise --replicates.",
)


@with_run_keywords
def reproduce(
    output: PathLike,
    *,
    replicates: int = _PAPERS_RUNS,
    **run: Unpack[Seeded],
) -> Results:
    """Rerun the study of Perfahl et al. 2017, draw its figures and judge its 19 claims.

    Parameters
    ----------
    output : path
        A folder for `claims.csv`, `tests.csv`, `table2.csv`, `metrics.csv`, `figures/`, `networks/` and
        `report.html`. The same call into the same folder does only the runs that are missing.
    replicates : int
        Runs of each setting, from 2 up. The gel gets one for every twenty, and at least two.
    **run

    Returns
    -------
    Results
        Its `tests` has a row for each comparison that a claim rests on; a claim holds when all of its rows do.

    Examples
    --------
    >>> reproduce("paper", seed=1).finding  # doctest: +SKIP
    """
    runner = Runner(**run)
    check_count("replicates", replicates, len(SETTINGS), least=2)
    folder = runner.open_folder(
        output,
        "reproduce",
        {"replicates": replicates, "parameters": {name: p.model_dump() for name, p in SETTINGS.items()}},
        ("claims.csv", "tests.csv", "table2.csv", "metrics.csv", "report.html", *FIGURE_FILES),
    )
    within, place = inner_radius(SETTINGS[GEL]), folder.path.absolute()
    trials = [
        Trial(name, parameters, k, child_seed(folder.seed, f"reproduce {name}", k), within, place)
        for name, parameters in SETTINGS.items()
        for k in range(1, count_runs(name, replicates) + 1)
    ]
    tasks = [Task(f"{trial.setting}_run{trial.replicate}", trial, list(trial.files.values())) for trial in trials]
    records = runner.run("Growing", tasks, folder)

    table = as_table(row for record in records for row in record["rows"])
    claims, table_2 = judging.judge_claims(table), judging.table_2(table)
    results = Results(
        metrics=table,
        tests=judging.tests_table(claims),
        finding=(_finding(claims), judging.gel_finding(table)),
        warnings=(_FEW_RUNS,) if replicates < _PAPERS_RUNS else (),
    )
    tables = {"metrics": table, "claims": judging.claims_table(claims), "tests": results.tests, "table2": table_2}
    for name, frame in tables.items():
        folder.write_table(f"{name}.csv", frame)
    lengths = [vessels for record in records for vessels in record["lengths"]]
    sections = next(record["sections"] for record in records if record["sections"])
    Figures(table.assign(lengths=lengths), sections, place).save_all(runner)
    folder.write("report.html", study_report(results, claims, table_2, folder))
    return results


def _finding(claims: list[judging.Claim]) -> str:
    failed = [claim.number for claim in claims if claim.verdict == "fails"]
    narrow = [claim.number for claim in claims if claim.narrow]
    return (
        f"{len(claims) - len(failed)} of the paper's {len(claims)} claims hold."
        + (f" Failing: {listed(failed, 99)}." if failed else "")
        + (f" Another seed could well change the verdict on {listed(narrow, 99)}." if narrow else "")
    )
