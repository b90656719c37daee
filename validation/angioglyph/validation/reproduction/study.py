"""Run the paper's whole study."""

from angioglyph.metrics.tables import write_table
from angioglyph.validation.growth import check_count
from angioglyph.validation.messages import listed
from angioglyph.validation.reproduction import claims as judging
from angioglyph.validation.reproduction.figures import FIGURE_FILES, Figures
from angioglyph.validation.reproduction.report import study_report
from angioglyph.validation.reproduction.settings import GEL, SETTINGS, Trial, count_runs, inner_radius
from angioglyph.validation.results import Results
from angioglyph.validation.rows import as_table
from angioglyph.validation.running.folders import PathLike, ResultFolder
from angioglyph.validation.running.seeds import child_seed
from angioglyph.validation.running.tasks import Progress, Runner, Task

_PAPERS_RUNS = 70
_FEW_RUNS = f"The paper has {_PAPERS_RUNS} runs a setting. With fewer, a claim may fail for want of runs alone."


def reproduce(
    output: PathLike,
    *,
    replicates: int = _PAPERS_RUNS,
    seed: int | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Rerun the study of Perfahl et al. 2017, draw its figures and judge its 19 claims.

    Parameters
    ----------
    output : path
        A folder for `claims.csv`, `tests.csv`, `table2.csv`, `metrics.csv`, `figures/`, `networks/` and
        `report.html`. The same call into the same folder does only the runs that are missing.
    replicates : int
        Runs of each setting, from 2 up. The gel gets one for every twenty, and at least two.
    seed : int, optional
        By default a fresh one, which the folder records.
    overwrite : bool
        Replace other results in that folder.
    jobs, scheduler, progress
        As for `measure_files`. The results depend on none of them.

    Returns
    -------
    Results
        Its `tests` has a row for each comparison that a claim rests on; a claim holds when all of its rows do.
    """
    runner = Runner(jobs, scheduler, progress)
    check_count("replicates", replicates, len(SETTINGS), least=2)
    folder = ResultFolder(
        output,
        "reproduce",
        {"replicates": replicates, "parameters": {name: p.model_dump() for name, p in SETTINGS.items()}},
        ("claims.csv", "tests.csv", "table2.csv", "metrics.csv", "report.html", *FIGURE_FILES),
        seed=seed,
        overwrite=overwrite,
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
        warnings=(_FEW_RUNS,) * (replicates < _PAPERS_RUNS),
    )
    tables = {"metrics": table, "claims": judging.claims_table(claims), "tests": results.tests, "table2": table_2}
    for name, frame in tables.items():
        write_table(frame, folder.file(f"{name}.csv"))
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
        + f" Failing: {listed(failed, 99)}." * bool(failed)
        + f" Another seed could well change the verdict on {listed(narrow, 99)}." * bool(narrow)
    )
