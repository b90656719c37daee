"""Fit the model to the data, and validate the fit."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from angioglyph.engine import Parameters
from angioglyph.metrics import Network
from angioglyph.metrics.tables import write_table
from angioglyph.validation.batches import Inputs
from angioglyph.validation.calibration.posterior import load_pyabc
from angioglyph.validation.calibration.priors import checked_priors
from angioglyph.validation.calibration.search import LEAST_BUDGET, search
from angioglyph.validation.growth import FITTED_FILE, check_count, read_start
from angioglyph.validation.matching.assessment import OUTPUTS, assess, check_options
from angioglyph.validation.matching.specimens import gather, measure_specimens
from angioglyph.validation.reports import calibration as wording
from angioglyph.validation.reports.page import page
from angioglyph.validation.reports.validation import finding, validation_sections
from angioglyph.validation.results import Results
from angioglyph.validation.running.folders import PathLike
from angioglyph.validation.running.tasks import Progress, Runner

_OUTPUTS = (*OUTPUTS, "estimates.csv", "posterior.csv", FITTED_FILE)


def calibrate(
    inputs: Inputs,
    output: PathLike,
    *,
    fit: Mapping[str, Sequence[float]],
    budget: int | None = None,
    parameters: Parameters | None = None,
    start: Network | PathLike | None = None,
    group: str | None = None,
    margin: float = 0.2,
    replicates: int | None = None,
    depth: float | None = None,
    options: Mapping[str, Any] | None = None,
    seed: int | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Fit parameters by approximate Bayesian computation, validate the fit on fresh seeds, and write a report.

    Parameters
    ----------
    inputs, output
        As for `validate`. The folder also gets `estimates.csv`, `posterior.csv` and `fitted.toml`.
    fit : mapping
        Each parameter to fit, such as `sprouting` or `steps`, with the lowest and highest value to try.
    budget : int, optional
        Simulations to spend on the fit; by default 600 a parameter for graphs, and 300 for images.
    parameters : Parameters, optional
        The values of all other parameters.
    start, group, margin, replicates, depth, options, seed, overwrite, jobs, scheduler, progress
        As for `validate`.

    Returns
    -------
    Results
        Its `estimates` has each parameter's median and 95% interval, and its `tests` the fit's verdicts.
    """
    runner, parameters = Runner(jobs, scheduler, progress), parameters or Parameters()
    priors = checked_priors(fit, parameters)
    check_options(margin, replicates, depth)
    if budget is not None:
        check_count("budget", budget, least=LEAST_BUDGET * len(priors))
    (batch, sheets), (first, start_key, start_files) = gather(inputs, group, options), read_start(start)
    load_pyabc()
    settings: dict[str, Any] = {"fit": [dataclasses.astuple(prior) for prior in priors], "budget": budget}
    settings |= {"parameters": parameters.model_dump(), "start": start_key}
    settings |= {"margin": margin, "replicates": replicates, "depth": depth}
    folder = batch.open_folder(
        output, "calibrate", settings, _OUTPUTS, seed=seed, overwrite=overwrite, protected=[*sheets, *start_files]
    )
    specimens = measure_specimens(batch, runner, folder, depth)
    found = search(specimens, parameters, first, priors, budget, runner, folder)
    write_table(found.estimates, folder.file("estimates.csv"))
    write_table(found.draws().assign(format_version=1), folder.file("posterior.csv"))
    folder.write(FITTED_FILE, found.parameters.to_toml())
    assessment = assess(specimens, found.parameters, first, replicates, margin, runner, folder)
    results = assessment.results((*wording.finding(found), *finding(assessment)))
    results = dataclasses.replace(
        results, estimates=found.estimates, warnings=(*wording.warnings(found), *results.warnings)
    )
    sections = validation_sections(assessment, results, folder, [wording.section(found)], wording.method(found))
    folder.write("report.html", page("The model fitted to the data", sections))
    runner.tell("Reporting", 1, 1)
    return results
