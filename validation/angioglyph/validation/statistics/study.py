"""Any tidy table as a study: which of its columns are groups, subjects, factors and metrics."""

import re
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from angioglyph.metrics.support import METRICS, is_metric
from angioglyph.validation.statistics.plans import Plan
from angioglyph.workflows.support import (
    find_title,
    group_title,
    is_our_column,
    listed,
    matching_title,
    name_key,
    subject_titles,
    title_key,
)

CONTROL = re.compile(
    r"\b(controls?|ctrl?|normal|healthy|vehicle|veh|wt|wild.?type|untreated|sham|placebo|baseline|naive|dmso|pbs|saline)"
    r"(?![a-z])"
)
BATCH = re.compile(
    r"(imaging|staining|scan|acquisition)?(batch|block|experiment|exp|run|plate|cage|litter|date|session|operator|"
    r"scanner|microscope|cohort|site|centre|center|lot|sex|gender)(id|no|nr|number|date)?"
)
TIME = re.compile(r"(time(point)?|day|week|month|hour|visit|stage|step|band|dp[a-z]|hpf)s?(\W.*|after.*|post.*)?")

_RANKS = {"none": 0, "low": 1, "mild": 1, "medium": 2, "mid": 2, "moderate": 2, "high": 3, "severe": 3}
_RANKS |= {"before": 0, "pre": 0, "early": 1, "after": 3, "post": 3, "late": 3}
_NUMBER = re.compile(r"(?:(?<![\w=])-|(?<==)-)?(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?")
_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "": 1.0}
_FEWEST_OF_A_SCALE = 6  # distinct whole numbers; fewer that recur are labels


@dataclass(frozen=True, eq=False)
class Study:
    """`table` has `group` and `subject`, and `plan` names its columns exactly."""

    table: pd.DataFrame
    plan: Plan
    group_title: str
    subject_title: str | None  # None when each row or file was taken as a subject

    @property
    def own_columns(self) -> list[str]:
        """Those that the user added, and that the plan does not use."""
        plan = self.plan
        used = (self.group_title, self.subject_title, plan.by, plan.primary, *plan.adjust, *plan.metrics)
        return [name for name in self.table if not is_our_column(name, self.table) and name not in used]

    @property
    def scales(self) -> list[str]:
        """The covariates that are amounts, such as weight, and not labels."""
        return [name for name in self.plan.adjust if not is_labels(self.table[name])]


def as_study(rows: pd.DataFrame, plan: Plan) -> Study:
    """Find the columns that the plan names, or that are called like groups and subjects."""
    table = rows.rename(columns=str).reset_index(drop=True)
    titles = list(table)
    if table.columns.has_duplicates:
        raise ValueError(f"two columns are named {table.columns[table.columns.duplicated()][0]}; rename one")
    by = plan.by and find_title(plan.by, titles, "--by")
    adjust = [find_title(name, titles, "--adjust") for name in _split(plan.adjust, titles)]
    free = [title for title in titles if title not in (by, *adjust)]
    group = find_title(plan.group_column, titles, "--group-column") if plan.group_column else group_title(free)
    if (group is None and (group := group_title(titles)) is None) or table.empty:
        raise ValueError("the table has no `group` column, or no rows; name the groups' column with --group-column")
    subject = (
        find_title(plan.subject_column, titles, "--subject-column") if plan.subject_column else _subject(table, free)
    )
    roles = [name for name in (group, subject, by, *adjust) if name]
    if twice := [name for name in roles if roles.count(name) > 1]:
        raise ValueError(
            f"the column {twice[0]} has two roles; give the groups, the subjects, --by and --adjust each its own"
        )
    for name in roles:
        blank = table[name].isna() | (table[name].astype(str).str.strip() == "")
        if blank.any():
            raise ValueError(f"row {listed(table.index[blank] + 1)} of the table has no {name}; fill it in")

    labels = {"group": table[group], "subject": table[subject] if subject else table.get("subject")}
    if labels["subject"] is None or not _filled(labels["subject"]):
        labels["subject"] = table.index + 1
    # A column that gives way to the chosen one may still be a factor.
    moved = {"group": "former group"} if group != "group" else {}
    moved |= {"subject": "former subject"} if "subject" in (by, *adjust) else {}
    table = table.rename(columns=moved).assign(**labels)
    plan = replace(plan, by=by and moved.get(by, by), adjust=[moved.get(name, name) for name in adjust])
    _check_pairs(table, plan)
    return Study(table, plan, group, subject)


def with_metrics(study: Study) -> Study:
    """Find the columns of --metrics and --primary. A table with none of our metrics has all its amounts tested."""
    table, plan = study.table, study.plan
    titles = list(dict.fromkeys([*table, *(name for name, metric in METRICS.items() if metric.density_of)]))
    metrics = [find_title(name, titles, "--metrics") for name in _split(plan.metrics, titles)]
    primary = plan.primary and find_title(plan.primary, titles, "--primary")
    for name in (*metrics, primary):
        if name in ("group", "subject", study.group_title, study.subject_title, plan.by, *plan.adjust) and name:
            raise ValueError(f"the column {name} is part of the design, so it cannot be tested; choose another metric")
    if not metrics and not any(map(is_metric, table)):
        metrics = [name for name in study.own_columns if is_amount(table[name])]
    return replace(study, plan=replace(plan, metrics=list(dict.fromkeys(metrics)), primary=primary))


def is_labels(column: pd.Series) -> bool:
    """Whether a column sorts rows into classes: by text, by a title like batch, or by a few recurring numbers."""
    values = column[column.notna() & (column != "")]
    numbers = pd.to_numeric(values, errors="coerce")
    # One slip among many numbers makes no labels of them; it is named when they are read.
    is_text = numbers.isna().mean() > (0 if numbers.nunique() < _FEWEST_OF_A_SCALE else 0.2)
    if is_text or column.dtype.kind not in "iufO" or isinstance(column.dtype, pd.CategoricalDtype):
        return True
    few = numbers.nunique() < _FEWEST_OF_A_SCALE and 2 * numbers.nunique() <= len(numbers)
    return bool(BATCH.fullmatch(title_key(column.name)) or (few and (numbers % 1 == 0).all()))


def is_amount(column: pd.Series) -> bool:
    """Whether a column looks like a measurement."""
    key = title_key(column.name)
    is_index = re.fullmatch(
        r"(unnamed.*|index|row|id|no|nr|.*(image|sample|field|slide)(id|no|nr|number)?|replicate)", key
    )
    return column.nunique() > 1 and not (is_labels(column) or is_index or TIME.fullmatch(key) or subject_titles([key]))


def in_order(column: pd.Series) -> list[Any]:
    """A factor's levels: by their numbers or by words such as low and high, or else as they come.

    >>> in_order(pd.Series(["1 µM", "10 nM", "vehicle"])), in_order(pd.Series(["IgG", "DC101"]))
    (['vehicle', '10 nM', '1 µM'], ['IgG', 'DC101'])
    """
    levels = column.drop_duplicates()
    if (isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered) or column.dtype.kind in "iufM":
        return list(levels.sort_values().tolist())
    places = [_place(name_key(str(level))) for level in levels]
    if len({kind for size, kind in places if size > 0}) > 1 or any(kind is None for _, kind in places):
        return list(levels.tolist())
    return [level for _, level in sorted(zip(places, levels, strict=True), key=lambda pair: pair[0][0])]


def _place(name: str) -> tuple[float, str | None]:
    """Where a level stands, and on which scale; None for a name that does not say."""
    if numbers := list(_NUMBER.finditer(name)):
        before, after = name[: numbers[-1].start()].strip(), name[numbers[-1].end() :].strip()
        unit = re.fullmatch(r"([pnuμm]?)((?:m|g|l|mol)(?:/\w+)?)", after)
        size = float(numbers[-1][0].replace(",", ".")) * (_PREFIXES[unit[1]] if unit else 1)
        return size, f"{before}|{unit[2] if unit else after.removesuffix('s')}"
    if CONTROL.search(name):
        return -float("inf"), ""
    ranks = [_RANKS[word] for word in re.findall(r"[a-z]+", name) if word in _RANKS]
    return (ranks[0], "") if ranks else (0, None)


def _split(names: Any, titles: list[str]) -> list[str]:
    """A title may itself hold a comma."""
    parts = [[name] if matching_title(name, titles) else name.split(",") for name in map(str, names)]
    return [part.strip() for some in parts for part in some if part.strip()]


def _filled(column: pd.Series) -> bool:
    return bool((column.notna() & (column.astype(str).str.strip() != "")).any())


def _subject(table: pd.DataFrame, titles: list[str]) -> str | None:
    """Our own `subject` repeats the file's name where nobody gave one."""
    found = [title for title in subject_titles(titles) if _filled(table[title])]
    if "subject" in found and "source" in table:
        named = table["subject"].astype(str).str.replace(r" scene .*", "", regex=True)
        if named.isin(table["source"].astype(str)).all():
            found.remove("subject")
    return "subject" if "subject" in found else next(iter(found), None)


def _check_pairs(table: pd.DataFrame, plan: Plan) -> None:
    if plan.paired and table.groupby("subject", observed=True)["group"].nunique().max() < 2:
        raise ValueError(
            "--paired was given, but no subject is in two groups; give each pair one name in a `subject` column"
        )
