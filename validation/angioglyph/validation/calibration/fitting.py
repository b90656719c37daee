"""Fit the model to the data, and validate the fit."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Unpack

from angioglyph.engine import Parameters
from angioglyph.metrics import Network
from angioglyph.validation.calibration import report as wording
from angioglyph.validation.calibration.posterior import load_pyabc
from angioglyph.validation.calibration.priors import checked_priors
from angioglyph.validation.calibration.search import LEAST_BUDGET, search
from angioglyph.validation.equivalence.assessment import OUTPUTS, Study, assess
from angioglyph.validation.equivalence.report import finding, validation_sections
from angioglyph.workflows import Results
from angioglyph.workflows.support import (
    FITTED_FILE,
    Inputs,
    Options,
    PathLike,
    Runner,
    Seeded,
    as_options,
    check_count,
    page,
    with_run_keywords,
)

_OUTPUTS = (*OUTPUTS, "estimates.csv", "posterior.csv", FITTED_FILE)


@with_run_keywords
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
    options: Options = None,
    **run: Unpack[Seeded],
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
    start, group, margin, replicates, depth, options
        As for `validate`.
    **run

    Returns
    -------
    Results
        Its `estimates` has each parameter's median and 95% interval, and its `tests` the fit's verdicts.
    """
    runner, parameters = Runner(**run), parameters or Parameters()
    priors = checked_priors(fit, parameters)
    study = Study(inputs, group, as_options(options), parameters, start, margin, replicates, depth)
    if budget is not None:
        check_count("budget", budget, least=LEAST_BUDGET * len(priors))
    load_pyabc()
    ranges = [dataclasses.astuple(prior) for prior in priors]
    folder, specimens, first = study.begin(runner, output, "calibrate", _OUTPUTS, fit=ranges, budget=budget)
    found = search(specimens, parameters, first, priors, budget, runner, folder)
    folder.write_table("estimates.csv", found.estimates)
    folder.write_table("posterior.csv", found.draws().assign(format_version=1))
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
