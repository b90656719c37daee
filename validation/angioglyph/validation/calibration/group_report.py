"""The report of `calibrate` on several groups."""

from collections.abc import Mapping

import pandas as pd

from angioglyph.glyphs.support import number
from angioglyph.validation.calibration import report as wording
from angioglyph.validation.calibration.search import Fit
from angioglyph.workflows import Results
from angioglyph.workflows.support import (
    Badge,
    Bullets,
    Interval,
    Section,
    Table,
    Text,
    failure_blocks,
    listed,
    p_text,
    page,
    span_text,
    warning_section,
)

_WITHIN_THE_MODEL = (
    "This is an explanation within the model, and no proof of a mechanism: what the model lacks, such as flow, "
    "pruning or a difference in imaging, is charged to the parameters that it has."
)
_STATUSES = {
    "differs": "strong",
    "would_suffice": "unsure",
    "not_established": "unsure",
    "untested": "unsure",
    "unconstrained": "bad",
}


def finding(ratios: pd.DataFrame, fits: Mapping[str, Fit], verdicts: Mapping[str, str]) -> tuple[str, ...]:
    """Which parameters explain each group, and which cannot be told."""
    found = []
    for (group, reference), rows in ratios.groupby(["group", "reference"], sort=False):
        differing, by_status = rows[rows["status"] == "differs"], rows.groupby("status")["parameter"].agg(list)
        if len(differing):
            phrases = [f"{_times(row.low, row.high)} the {row.parameter}" for row in differing.itertuples()]
            found.append(f"Against {reference}, {group} is explained by {listed(phrases)}.")
        elif "untested" in by_status:
            found.append(f"{group} against {reference}: with one subject in a group, the ratios have no intervals.")
        else:
            found.append(f"No parameter was established to differ between {group} and {reference}.")
        if names := by_status.get("would_suffice"):
            found.append(
                f"The groups do differ, and a change in {names[0]} is the simplest explanation, but changes in other "
                "parameters could stand in for it. More subjects or larger fields would tell."
            )
        if names := by_status.get("unconstrained"):
            found.append(
                f"The data do not constrain {listed(names)}, so a difference there can be neither shown nor ruled out."
            )
    if poor := [name for name, fit in fits.items() if not fit.reachable or verdicts[name] == "differs"]:
        found.append(f"The model does not fully match {listed(poor)}, which weakens any such explanation.")
    return (*found, _WITHIN_THE_MODEL)


def report(results: Results, fits: Mapping[str, Fit], folders: Mapping[str, str], verdicts: Mapping[str, str]) -> str:
    """The page."""
    assert results.tests is not None
    tables = [
        Table(
            ("Parameter", "Ratio", "95% interval", "", "Adjusted p", "Status"),
            [
                (
                    *(row.parameter, number(row.ratio), span_text(row.low, row.high)),
                    *(Interval(row.ratio, row.low, row.high), p_text(row.p_adjusted)),
                    Badge(row.status.replace("_", " "), _STATUSES[row.status]),  # type: ignore[arg-type]
                )
                for row in rows.itertuples()
            ],
            f"{group} against {reference}",
        )
        for (group, reference), rows in results.tests.groupby(["group", "reference"], sort=False)
    ]
    method = (
        "Each group was fitted on its own; its report gives the method. Each subject's parameters were estimated "
        "by one Gauss–Newton step from its group's fit, and compared between groups by Welch's or the paired t test, "
        "with the emulator's error added and Šidák's adjustment. The parameter that best explained the difference "
        "alone bore that adjustment in a first test, with the others held equal, and none in its second, with them "
        "free. A parameter that either group left unconstrained was not compared."
    )
    each = [f"{name}: the whole glyph's verdict is {verdicts[name]}; see {folders[name]}/report.html" for name in fits]
    sections = [
        Section("Finding", [*failure_blocks(results.failures), *(Text(text, "lead") for text in results.finding)]),
        Section("Ratios", [Text("The p-values allow for all the rows.", "note"), *tables]),
        Section("The fits", [Bullets(each)]),
        *(Section(f"Estimates for {name}", wording.section(fit).blocks) for name, fit in fits.items()),
        warning_section(results.warnings),
        Section("Methods", [Text(method, "quote")]),
    ]
    return page(f"What explains the difference between {listed(fits)}", sections)


def _times(low: float, high: float) -> str:
    return f"{number(low, 2)} to {number(high, 2)} times"
