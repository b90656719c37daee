"""Fit the model to the data, and validate the fit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import astuple, replace
from functools import partial
from typing import Any, Unpack

import pandas as pd

from angioglyph.engine import Parameters
from angioglyph.metrics import Network
from angioglyph.metrics.support import code_of
from angioglyph.validation.calibration import group_report
from angioglyph.validation.calibration import report as wording
from angioglyph.validation.calibration.mechanisms import GroupEstimates, parameter_ratios
from angioglyph.validation.calibration.posterior import load_pyabc
from angioglyph.validation.calibration.priors import MAX_FITTED, Prior, checked_priors
from angioglyph.validation.calibration.search import LEAST_BUDGET, Fit, search
from angioglyph.validation.calibration.tissue import default_budget, default_ranges
from angioglyph.validation.equivalence.assessment import OUTPUTS, Study, assess
from angioglyph.validation.equivalence.report import finding, validation_sections
from angioglyph.validation.equivalence.specimens import sheet_groups
from angioglyph.validation.statistics.comparison import find_group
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
_GROUP_OUTPUTS = ("report.html", "metrics.csv", "estimates.csv", "ratios.csv")


@with_run_keywords
def calibrate(
    inputs: Inputs,
    output: PathLike,
    *,
    fit: Mapping[str, Sequence[float]] | None = None,
    budget: int | None = None,
    parameters: Parameters | None = None,
    start: Network | PathLike | None = None,
    group: str | None = None,
    reference: str | None = None,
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
    fit : mapping, optional
        Each parameter to fit, such as `sprouting` or `steps`, with the lowest and highest value to try.
        A model that starts from fragments, as the `tissue` preset does, has its own.
    budget : int, optional
        Simulations to spend on the fit; by default 600 a parameter for graphs, and 300 for images.
        For a tissue, as many as about eight minutes on two cores allow, from 400 to 1,500.
    parameters : Parameters, optional
        The values of all other parameters.
    group : str, optional
        Which group of a sample sheet to take. By default each is fitted, and their parameters are compared.
    reference : str, optional
        The group that the others are divided by; by default the first.
    start, margin, replicates, depth, options
        As for `validate`.
    **run

    Returns
    -------
    Results
        Its `estimates` has each parameter's median and 95% interval, and its `tests` the fit's verdicts.
        For several groups, `tests` has the parameters' ratios instead.

    Examples
    --------
    >>> calibrate("networks", "fit", fit={"sprouting": (5e-5, 8e-4)}).estimates  # doctest: +SKIP
    """
    runner, parameters = Runner(**run), parameters or Parameters()
    if not fit and not parameters.fragment_density:
        raise ValueError("nothing is to be fitted; give --fit NAME=LOW:HIGH, or --preset tissue, which has its own")
    priors = checked_priors(fit, parameters) if fit else None
    study = Study(inputs, group, as_options(options), parameters, start, margin, replicates, depth)
    if budget is not None:
        check_count("budget", budget, least=LEAST_BUDGET * (len(priors) if priors else MAX_FITTED))
    load_pyabc()
    groups = sheet_groups(inputs) if group is None else []
    if len(groups) > 1:
        first = find_group(reference, groups) if reference else groups[0]
        return _fit_groups(study, sorted(groups, key=lambda name: name != first), priors, budget, runner, output)
    if reference is not None:
        raise ValueError(f"reference={reference!r} needs a sample sheet with several groups; leave it out")
    return _fit(study, priors, budget, runner, output)[0]


def _fit(
    study: Study, priors: list[Prior] | None, budget: int | None, runner: Runner, output: PathLike
) -> tuple[Results, Fit]:
    folder, specimens, first = study.begin(runner, output, "calibrate", _OUTPUTS, fit=_ranges(priors), budget=budget)
    priors = priors or checked_priors(default_ranges(specimens, study.parameters), study.parameters)
    found = search(specimens, study.parameters, first, priors, budget, runner, folder)
    folder.write_table("estimates.csv", found.estimates)
    folder.write_table("posterior.csv", found.draws().assign(format_version=1))
    folder.write(FITTED_FILE, found.parameters.to_toml())
    assessment = assess(specimens, found.parameters, first, study.replicates, study.margin, runner, folder)
    results = assessment.results((*wording.finding(found), *finding(assessment)))
    results = replace(results, estimates=found.estimates, warnings=(*wording.warnings(found), *results.warnings))
    sections = validation_sections(assessment, results, folder, [wording.section(found)], wording.method(found))
    folder.write("report.html", page("The model fitted to the data", sections))
    runner.tell("Reporting", 1, 1)
    return results, found


def _fit_groups(
    study: Study, groups: list[str], priors: list[Prior] | None, budget: int | None, runner: Runner, output: PathLike
) -> Results:
    """Each group has a result folder of its own within this one. All search the same ranges."""
    settings: dict[str, Any] = {"fit": _ranges(priors), "budget": budget, "reference": groups[0]}
    folder, specimens, _ = study.begin(runner, output, "calibrate", _GROUP_OUTPUTS, all_groups=True, **settings)
    priors = priors or checked_priors(default_ranges(specimens, study.parameters), study.parameters)
    if budget is None and study.parameters.fragment_density:
        budget = default_budget(specimens, study.parameters, n_fits=len(groups))
    places = {
        name: f"group{n}_{re.sub(r'[^A-Za-z0-9]+', '_', name)[:40]}".rstrip("_") for n, name in enumerate(groups, 1)
    }
    each, fits = {}, {}
    for name, place in places.items():
        own = replace(runner, seed=folder.seed, progress=partial(_tell, runner, name))
        each[name], fits[name] = _fit(replace(study, group=name), priors, budget, own, folder.path / place)
    ratios = parameter_ratios({name: _estimates_of(fit) for name, fit in fits.items()}, priors)
    estimates = pd.concat({name: fit.estimates for name, fit in fits.items()}, names=["group"]).reset_index("group")
    verdicts = {name: str(one.tests["verdict"].iloc[0]) for name, one in each.items() if one.tests is not None}
    shared = specimens.measured.warnings
    own_warnings = [
        f"{name}: {text}"
        for name, one in each.items()
        for text in one.warnings
        if code_of(text) not in map(code_of, shared)
    ]
    results = replace(
        specimens.measured,
        tests=ratios,
        estimates=estimates.reset_index(drop=True),
        finding=group_report.finding(ratios, fits, verdicts),
        warnings=(*shared, *own_warnings),
    )
    for name, table in (("metrics.csv", results.metrics), ("estimates.csv", estimates), ("ratios.csv", ratios)):
        folder.write_table(name, table)
    folder.write("report.html", group_report.report(results, fits, places, verdicts))
    return results


def _estimates_of(fit: Fit) -> GroupEstimates:
    found = GroupEstimates.of(fit.subjects, fit.emulator, fit.place, fit.priors)
    return replace(found, is_open=list((fit.estimates["status"] == "unconstrained") | pd.Series(found.is_open)))


def _ranges(priors: list[Prior] | None) -> list[tuple[Any, ...]] | None:
    return [astuple(prior) for prior in priors] if priors else None


def _tell(runner: Runner, group: str, label: str, done: int, total: int) -> None:
    runner.tell(f"{group}: {label}", done, total)
