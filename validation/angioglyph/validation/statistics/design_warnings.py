"""Warnings that the design which was analysed may not be the study's."""

import re
from typing import Any

import pandas as pd

from angioglyph.metrics.support import coded, is_metric
from angioglyph.validation.statistics.study import BATCH, CONTROL, TIME, Study, is_amount, is_labels
from angioglyph.validation.statistics.subjects import Subjects
from angioglyph.workflows.support import listed, name_key, spelt_alike, title_key

_WITHIN_A_SUBJECT = re.compile(r".*(image|field|fov|replicate|section|slice|slide|tile|sample|note|comment|file).*")
_FEWEST_TO_MATCH = 4  # metrics, before equal rows are more than chance


def design_warnings(study: Study, subjects: Subjects, taken_by_order: Any) -> list[str]:
    """`taken_by_order` is the reference, if the user named none."""
    return [
        *_unused_factors(study),
        *_untested(study),
        *_levels_spelt_apart(study),
        *_repeated_samples(study.table),
        *_pairing(study, subjects.table),
        *_doubtful_reference(taken_by_order, subjects.table["group"].unique().tolist()),
    ]


def missing_values(subjects: Subjects) -> list[str]:
    """Of tested metrics that some subjects lack."""
    gaps = [metric for metric in subjects.tested if subjects.table[metric].isna().any()]
    text = (
        f"Some subjects have no value for {listed(gaps)}, and are left out of those rows alone; look at their overlays."
    )
    return [coded("values-missing", text)] if gaps else []


def _unused_factors(study: Study) -> list[str]:
    table, found = study.table, []
    cells = [table[name] for name in ("group", study.plan.by) if name]
    for name in study.own_columns:
        column, key = table[name].mask(table[name] == ""), title_key(name)
        is_mixed = column.groupby(cells, observed=True).nunique().max() > 1
        if not 1 < column.nunique() < column.count():
            continue
        if BATCH.fullmatch(key):
            text = (
                f"The column {name} looks like a batch or covariate, and was not used. Where the groups share it "
                f'unevenly, it can pass for a difference between them; add --adjust "{name}".'
                if is_mixed
                else f"Each group has its own {name}, so no analysis can tell the two apart; say so with any finding."
            )
            found.append(coded("batch-unused", text))
        elif is_mixed and (TIME.fullmatch(key) or _is_factor(column)):
            text = (
                f"The column {name} looks like a second factor, and its levels ({listed(column.dropna().unique(), 4)}) "
                f'were pooled, which can hide a difference or make one; add --by "{name}", or --adjust.'
            )
            found.append(coded("factor-unused", text))
    return found


def _levels_spelt_apart(study: Study) -> list[str]:
    names = [name for name in (study.plan.by, *study.plan.adjust) if name]
    levels = [study.table[name].astype(str).unique().tolist() for name in names]
    return [text for own in levels for text in spelt_alike(own, "level", keep_case=study.plan.keep_case, ours=True)[1]]


def _is_factor(column: pd.Series) -> bool:
    recurs = column.notna().all() and column.nunique() <= max(2, len(column) / 4)
    return bool(recurs and is_labels(column) and not _WITHIN_A_SUBJECT.fullmatch(title_key(column.name)))


def _untested(study: Study) -> list[str]:
    table = study.table
    if not any(map(is_metric, table)) or study.plan.metrics:
        return []
    names = [
        name
        for name in study.own_columns
        if is_amount(table[name]) and table[name].groupby(table["group"], observed=True).nunique().max() > 1
    ]
    text = f"Your own {listed(names)} was not used; test a column with --metrics, or allow for it with --adjust."
    return [coded("columns-untested", text)] if names else []


def _repeated_samples(table: pd.DataFrame) -> list[str]:
    """By their measurements, so that a copy under another name, or in another format, is seen too."""
    values = table[list(filter(is_metric, table))].apply(pd.to_numeric, errors="coerce")
    values = values[(values.fillna(0) != 0).sum(axis=1) >= _FEWEST_TO_MATCH]
    if not (twice := values.duplicated(keep=False)).any():
        return []
    names = table.get("source", "row " + (table.index.to_series() + 1).astype(str))
    sets = [
        listed(names[rows.index], 4)
        for _, rows in values[twice].groupby(list(values), dropna=False, sort=False)
        if len(table.loc[rows.index, ["group", "subject"]].drop_duplicates()) > 1
    ]
    text = (
        f"One sample seems to stand for several subjects, since all measurements are the same: {'; '.join(sets[:6])}. "
        "It was counted each time; remove the copies."
    )
    return [coded("sample-repeated", text)] if sets else []


def _pairing(study: Study, units: pd.DataFrame) -> list[str]:
    """Bare numbers may have been given afresh in each group, or at each level."""
    plan, found = study.plan, []

    def recurring(within: list[str], across: str) -> list[str]:
        names = units["subject"][units.groupby(within)[across].transform("nunique") > 1].unique().tolist()
        return names if all(re.fullmatch(r"\D{0,6}\d{1,2}", name) for name in names) else []

    if not (plan.paired or plan.unpaired) and (names := recurring(["subject"], "group")):
        text = (
            f"Subjects {listed(names)} are in more than one group, and were taken as the same animals. "
            "Add --paired if they are, or --unpaired if each group was numbered afresh."
        )
        found.append(coded("pairing-assumed", text))
    is_doubtful = plan.by and not plan.paired and not TIME.fullmatch(title_key(plan.by))
    if plan.by and is_doubtful and (names := recurring(["group", "subject"], plan.by)):
        text = (
            f"Subjects {listed(names)} are at more than one {plan.by}, and were taken as the same animals. "
            "If they are not, give them different names."
        )
        found.append(coded("pairing-assumed", text))
    return found


def _doubtful_reference(reference: Any, groups: list[Any]) -> list[str]:
    controls = [group for group in groups if CONTROL.search(name_key(str(group)).replace("_", " "))]
    if reference is None or reference in controls or not controls:
        return []
    text = (
        f"{reference} was taken as the reference because it comes first, so the ratios divide by it; "
        f'to divide by {controls[0]}, add --reference "{controls[0]}".'
    )
    return [coded("reference-by-order", text)]
