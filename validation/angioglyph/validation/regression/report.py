"""The report of `check`."""

import pandas as pd

from angioglyph.glyphs import draw_metric
from angioglyph.glyphs.support import metric_name, new_axes, number
from angioglyph.workflows.support import Badge, Gallery, Picture, Section, Table, Text, p_text, page

_N_PLOTTED = 6


def check_report(finding: str, tests: pd.DataFrame, fresh: pd.DataFrame, stored: pd.DataFrame) -> str:
    """The verdict, the runs behind the statistics that differ most, and every test."""
    runs = pd.concat([stored.assign(group="stored"), fresh.assign(group="fresh")])
    pictures = [
        Picture.of_axes(
            draw_metric(new_axes(3.1, 2.5), runs[runs["setting"] == row.setting], row.metric),
            f"{metric_name(row.metric)} of each run",
            f"{row.setting}; adjusted p = {p_text(row.p_adjusted)}",
            kind="png",
        )
        for row in tests.nsmallest(_N_PLOTTED, "p_value").itertuples()
    ]
    rows: list[list[str | Badge]] = [
        [
            *(row.setting, row.metric, number(row.median, 4), number(row.stored_median, 4), p_text(row.p_adjusted)),
            Badge(row.verdict, "bad" if row.verdict == "fails" else "good"),
        ]
        for row in tests.itertuples()
    ]
    header = ("Setting", "Statistic", "Fresh median", "Stored median", "Adjusted p", "Verdict")
    sections = [
        Section("Verdict", [Text(finding, "lead")]),
        Section("The largest differences", [Text("Each dot is one run.", "note"), Gallery(pictures)]),
        Section("All tests", [Table(header, rows, "Mann–Whitney tests; lengths are in µm", prose=True)]),
    ]
    return page("The engine against its stored statistics", sections)
