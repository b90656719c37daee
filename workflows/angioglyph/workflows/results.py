"""What a whole run hands back."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, kw_only=True)
class Results:
    """The tables and messages of a run.

    Attributes
    ----------
    metrics : DataFrame
        The rows of `metrics.csv`.
    tests : DataFrame or None
        The rows of `tests.csv`, when the run tested anything.
    estimates : DataFrame or None
        The rows of `estimates.csv`, after a calibration.
    finding : tuple of str
        What was found, in plain words.
    warnings : tuple of str
        About inputs or results.
    failures : tuple of str
        One line for each input that could not be analysed, and is missing from the tables.
    """

    metrics: "pd.DataFrame"
    tests: "pd.DataFrame | None" = None
    estimates: "pd.DataFrame | None" = None
    finding: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    failures: tuple[str, ...] = ()
