"""The paragraph of a comparison that goes into a paper."""

from collections.abc import Collection

import pandas as pd

from angioglyph.validation.comparison.findings import spoken_name
from angioglyph.validation.statistics.comparison import Comparison
from angioglyph.validation.statistics.designs import N_RANDOM, Design
from angioglyph.validation.statistics.linear_tests import Model
from angioglyph.validation.statistics.study import Study
from angioglyph.workflows.support import GLYPHS, counted, listed, source_sentences


def methods(comparison: Comparison, study: Study, table: pd.DataFrame, seed: int) -> str:
    """`table` has a row for each sample."""
    subjects, model = comparison._subjects, comparison._model
    groups = comparison.subjects.groupby("group", sort=False)
    sizes = [
        f"{name}, n = {own['subject'].nunique()} ({counted(own['n_samples'].sum(), 'sample')})" for name, own in groups
    ]
    sentences = [
        *(source_sentences(table) if {"ndim", "total_length"} <= set(table) else ()),
        f"The unit of replication was the subject, whose samples were averaged first: {listed(sizes, 99)}.",
        columns_taken(study),
        "" if subjects.like_fields else "Fields were not all of one size, so totals were not compared.",
        *(_of_model(comparison, model) if model else _of_permutations(comparison, comparison._designs.values(), seed)),
        GLYPHS if subjects.glyph_metrics else "",
    ]
    return " ".join(filter(None, sentences))


def columns_taken(study: Study) -> str:
    """Which columns named the groups and the subjects, if they were not our own."""
    taken = {"groups": study.group_title, "subjects": study.subject_title}
    return " ".join(
        f"The {what} were taken from the column {title}."
        for what, title in taken.items()
        if title not in (None, what[:-1])
    )


def _of_model(comparison: Comparison, model: Model) -> list[str]:
    subjects, factors, plan = comparison._subjects, model.factors, model.factors.plan
    tests = comparison.tests[comparison.tests["metric"].isin(subjects.tested)]

    def names(metrics: Collection[str]) -> str:
        return listed((spoken_name(comparison, metric) for metric in metrics), 99)

    linear = tests["metric"][tests["scale"] == "linear"].unique()
    terms = ["group" if not plan.by else f"group, {plan.by} and their interaction"]
    terms += [f"{name} ({'as a straight line' if name in factors.scales else 'as a factor'})" for name in plan.adjust]
    repeats = len(factors.layout.strata) < len(factors.units)
    return [
        f"Each of {counted(len(subjects.tested), 'metric')} ({names(subjects.tested)}) was fitted by a linear model "
        f"with terms for {'; '.join(terms)}"
        + (", on the log scale" if len(linear) < len(subjects.tested) else "")
        + (
            f" except for {names(linear)}, which had values of zero or less."
            if 0 < len(linear) < len(subjects.tested)
            else "."
        ),
        "A subject's repeated values shared one correlation, found by REML, and missing ones were left out."
        if repeats
        else "",
        "Standard errors were cluster-robust by subject (CR2), with Satterthwaite's degrees of freedom, so equal "
        "variances were not assumed.",
        f"Effects are ratios of the model's means to that of {comparison.reference}"
        + (", with Fieller's intervals off the log scale." if len(linear) else "."),
        f"The trend is the slope over equal steps along {listed(factors.groups, 99)}." if plan.trend else "",
        f"The primary metric was {names([plan.primary])}; the others were tested only where it differed."
        if plan.primary and len(subjects.tested) > 1
        else "",
        "Two-sided p-values and 95% intervals were adjusted together for all metrics and contrasts, allowing for their "
        "correlations (Hunter's bound).",
        "Half of the error rate went to the contrasts of single levels." if plan.by else "",
    ]


def _of_permutations(comparison: Comparison, designs: Collection[Design], seed: int) -> list[str]:
    sentences = [
        "Subjects found in both groups were compared as pairs." if any(d.n_pairs for d in designs) else "",
        f"Effects are ratios of group means to that of {comparison.reference}.",
    ]
    if tested := [design for design in designs if design.testable]:
        kinds = dict.fromkeys("exact" if design.exact else f"{N_RANDOM:,} random, seed {seed}" for design in tested)
        sentences += [
            "Their 95% intervals are t intervals of the log ratio (delta method).",
            f"Two-sided p-values come from permutations of subjects ({' or '.join(kinds)}), of a studentised "
            "difference for each metric and of the energy distance for the glyph as a whole.",
            f"They were adjusted across the {len(comparison._subjects.metrics)} metrics and the glyph by Westfall "
            "and Young's step-down method" + (", and across groups by Šidák's." if len(tested) > 1 else "."),
        ]
    return sentences
