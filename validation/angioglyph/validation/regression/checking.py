"""Does this installation's engine grow what the stored statistics say it should?"""

from typing import Unpack

import pandas as pd
from scipy import stats

from angioglyph.validation.regression.samples import SETTINGS, STATISTICS, read_stored, sample
from angioglyph.workflows import Results
from angioglyph.workflows.support import (
    PathLike,
    Runner,
    Seeded,
    as_table,
    check_count,
    checked_seed,
    counted,
    with_run_keywords,
)

FALSE_ALARMS = 0.001
"""The most that a sound engine should fail, as a share of checks."""

REPLICATES = 80

_FEWEST = 20  # with fewer runs, hardly any fault could reach the threshold


@with_run_keywords
def check_engine(
    output: PathLike | None = None,
    *,
    replicates: int = REPLICATES,
    **run: Unpack[Seeded],
) -> Results:
    """Grow fresh networks in several settings, and compare their statistics with those stored in the package.

    The finding names the seed. None repeats the stored runs.

    Parameters
    ----------
    output : path, optional
        A folder for `metrics.csv`, `tests.csv` and `report.html`.
    replicates : int
        Runs of each setting, from 20 up.
    **run

    Returns
    -------
    Results
        `tests` has a row for each setting and statistic, and `failures` a line for each that differs.
        The check has passed when there are none.

    Examples
    --------
    >>> check_engine(replicates=80).finding  # doctest: +SKIP
    """
    runner, stored = Runner(**run), read_stored()
    check_count("replicates", replicates, len(SETTINGS), least=_FEWEST)
    folder = None
    if output is not None:
        files = ("metrics.csv", "tests.csv", "report.html")
        folder = runner.open_folder(output, "check", {"replicates": replicates}, files)
    seed = folder.seed if folder else checked_seed(runner.seed)
    settings = {name: SETTINGS[name] for name in stored["setting"].unique()}
    fresh = sample(settings, replicates, seed, "check", runner)
    tests = compare_runs(fresh, stored)
    failures = tuple(
        f"{row.setting}: {row.metric} has a median of {row.median:.4g}, and {row.stored_median:.4g} is stored "
        f"(adjusted p = {row.p_adjusted:.1g})"
        for row in tests[tests["verdict"] == "fails"].itertuples()
    )
    scope = f"{len(tests)} statistics of {counted(len(fresh), 'fresh run')} in {len(settings)} settings (seed {seed})"
    finding = (
        f"The engine fails the check: {len(failures)} of {scope} differ from the stored ones. A sound engine fails "
        f"at most once in {1 / FALSE_ALARMS:,.0f} checks; if another seed fails too, do not trust this installation."
        if failures
        else f"The engine passes the check: none of {scope} differs from the stored ones."
    )
    results = Results(metrics=as_table(fresh.to_dict("records")), tests=tests, finding=(finding,), failures=failures)
    if folder:
        from angioglyph.validation.regression.report import check_report  # only a report needs matplotlib

        folder.write_table("metrics.csv", results.metrics)
        folder.write_table("tests.csv", tests)
        folder.write("report.html", check_report(finding, tests, fresh, stored))
    return results


def compare_runs(fresh: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    """Mann and Whitney's test of each statistic in each setting, with Bonferroni's adjustment over them all.

    Ranks are used because a rare run that closes into a ring is far out in most statistics. An undefined value
    ranks lowest, so that an engine which grows nothing cannot pass.
    """
    rows = []
    for setting, runs in fresh.groupby("setting", sort=False):
        kept = stored[stored["setting"] == setting]
        for metric in STATISTICS:
            test = stats.mannwhitneyu(*(table[metric].fillna(-float("inf")) for table in (runs, kept)))
            medians = {"median": runs[metric].median(), "stored_median": kept[metric].median()}
            rows.append({"setting": setting, "metric": metric, **medians, "p_value": test.pvalue})
    tests = pd.DataFrame(rows)
    tests["p_adjusted"] = (tests["p_value"] * len(tests)).clip(upper=1)
    return tests.assign(verdict=(tests["p_adjusted"] < FALSE_ALARMS).map({True: "fails", False: "passes"}))
