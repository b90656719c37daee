import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from designs import ALIKE, course, errors_of, is_found, planted
from scipy import stats
from studies import study

from angioglyph.validation import compare
from angioglyph.validation.statistics.multiplicity import Family
from angioglyph.validation.statistics.power import detectable, subjects_needed

R = Path(__file__).parent / "against_r"
A, B = np.array([9.1, 12.3, 10.4, 8.2]), np.array([14.2, 31.5, 19.9, 25.1])


def two(a, b, **columns):
    return pd.DataFrame({"group": ["a"] * len(a) + ["b"] * len(b), "y": [*a, *b], **columns})


def row_for(table, **options):
    return compare(table, reference="a", metrics=["y"], **options).tests.set_index("metric").loc["y"]


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("groups", {}),
        ("trend", {"trend": True}),
        ("adjusted", {"adjust": ["batch", "weight"]}),
        ("course", {"by": "day", "adjust": ["batch"]}),
    ],
)
def test_estimates_and_errors_are_those_of_r(case, options):
    table, expected = pd.read_csv(R / "study.csv"), pd.read_csv(R / "expected.csv", dtype={"level": str})
    tests = compare(table if "by" in options else table[table["day"] == 0], metrics=["y"], **options).tests
    tests = tests[tests["metric"] == "y"].astype({"level": str}).set_index(["term", "group", "level"])
    for row in expected[expected["case"] == case].fillna({"level": ""}).itertuples():
        ours = tests.loc[row.term, row.group, row.level]
        assert (math.log(ours["ratio"]), ours["standard_error"]) == pytest.approx((row.estimate, row.error), rel=1e-3)
        assert math.isnan(row.df) or ours["df"] == pytest.approx(row.df, rel=0.02)
        # Between Dunnett's adjustment, as emmeans works it out, and Šidák's.
        assert math.isnan(row.p_adjusted) or row.p_adjusted <= ours["p_adjusted"] < 1 - (1 - ours["p_value"]) ** 2


@pytest.mark.parametrize("paired", [False, True])
def test_two_groups_give_welchs_or_the_paired_test_of_logarithms(paired):
    logs = np.log(B), np.log(A)
    expected = stats.ttest_rel(*logs) if paired else stats.ttest_ind(*logs, equal_var=False)
    row = row_for(two(A, B, subject=list("wxyz") * 2), paired=paired)
    assert (row["p_value"], row["p_adjusted"], row["df"]) == pytest.approx(
        (expected.pvalue, expected.pvalue, expected.df)
    )
    assert (row["low"], row["high"]) == pytest.approx(np.exp(expected.confidence_interval()))
    assert row["ratio"] == pytest.approx(stats.gmean(B) / stats.gmean(A))
    assert (row["mean"], row["sd"], row["mean_reference"]) == pytest.approx((B.mean(), B.std(ddof=1), A.mean()))


def test_a_zero_leaves_the_log_scale_and_gets_fiellers_interval():
    b = np.array([0, 3.5, 1.2, 2.4])
    row, welch = row_for(two(A, b)), stats.ttest_ind(b, A, equal_var=False)
    assert (row["scale"], row["p_value"], row["ratio"]) == (
        "linear",
        pytest.approx(welch.pvalue),
        pytest.approx(0.1775),
    )
    t = abs(b.mean() - row["high"] * A.mean()) / math.sqrt((b.var(ddof=1) + row["high"] ** 2 * A.var(ddof=1)) / 4)
    assert t == pytest.approx(stats.t.isf(0.025, welch.df))


def test_negative_values_get_a_difference_and_no_ratio():
    row = row_for(two(A - 10, B - 10))
    assert math.isnan(row["ratio"])
    interval = stats.ttest_ind(B, A, equal_var=False).confidence_interval()
    assert (row["difference_low"], row["difference_high"]) == pytest.approx(tuple(interval))


def test_several_groups_against_one_control_get_dunnetts_adjustment():
    # The tabled two-sided 5% point for three comparisons with many subjects is 2.35.
    level = Family.of(0.5 + 0.5 * np.eye(3)).level(0.05)
    assert stats.norm.isf(level / 2) == pytest.approx(2.35, abs=0.015)


def test_a_copy_of_a_metric_costs_nothing():
    tests = compare(two(A, B, z=3 * np.append(A, B)), metrics="y,z").tests.set_index("metric")
    assert tests.loc["y", "p_adjusted"] == pytest.approx(row_for(two(A, B))["p_value"], rel=0.01)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("primary", [None, "mean_diameter"])
def test_intervals_and_adjusted_p_values_tell_one_story(seed, primary):
    table = course(np.random.default_rng(seed), missing=0.15, ratios=(1, 1.5, 2.2))
    table["n_tips"] = (table["n_tips"] - 20).clip(0).round()
    rows = compare(table, by="day", primary=primary).tests.dropna(subset="low")
    assert ((rows["low"] > 1) | (rows["high"] < 1)).tolist() == (rows["p_adjusted"] < 0.05).tolist()
    assert (rows["p_adjusted"] >= rows["p_value"] - 1e-12).all()


def test_the_glyph_row_ignores_a_difference_in_spread():
    table = study(np.random.default_rng(0), (12, 12), cv=(0.05, 0.5), geometric=True)
    metrics = table.columns.drop(["group", "subject"])
    table[metrics] /= np.exp(np.log(table[metrics]).groupby(table["group"]).transform("mean"))
    assert compare(table).tests["p_value"][0] > 0.99
    assert compare(table, test="permutation").tests["p_value"][0] < 0.05


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("a", "b", "p", "ratio"),
    [
        ([2.5] * 3, [2.5] * 3, 1, 1),
        ([0] * 3, [0] * 3, 1, math.nan),
        ([2.5] * 3, [3.5] * 3, math.nan, 1.4),
        ([2.5, 4.5], [6.7], math.nan, 6.7 / 11.25**0.5),
        ([2.5, 4.5], [math.nan] * 2, math.nan, math.nan),
    ],
)
def test_values_without_a_spread_give_no_finding(a, b, p, ratio):
    assert row_for(two(a, b))[["p_adjusted", "ratio"]].tolist() == pytest.approx([p, ratio], nan_ok=True)


def test_counts_that_happen_to_be_equal_are_not_exact():
    assert row_for(two([1, 1], [2, 2]))["p_value"] > 0.05


def test_a_batch_with_one_control_still_gives_a_test():
    y = np.array([10.2, 11.1, 9.3, 10.6, 21.0, 19.4, 22.3, 20.1])
    row = row_for(two(y[:5], y[5:], batch=[1] * 4 + [2] * 4), adjust="batch")
    spreads = np.log(y[:4]).var(ddof=1), np.log(y[5:]).var(ddof=1)
    assert row["ratio"] == pytest.approx(stats.gmean(y[5:]) / y[4])
    assert row["standard_error"] == pytest.approx(math.sqrt(spreads[0] + spreads[1] / 3))


def test_power_is_that_of_the_tables():
    # Cohen (1988): a difference of one SD needs 17 subjects a group, and half of one needs 64.
    error = math.sqrt(2 / 5)
    assert [subjects_needed(size, error, 8, 5, 0.05) for size in (1, 0.5)] == [17, 64]
    assert detectable(math.sqrt(2 / 64), 126, 0.05) == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize("design", [*[name for name in ALIKE if "1 : 3" in name][::2], "8 against 8 in uneven batches"])
def test_alike_groups_are_rarely_told_apart(design):
    # The quick version of benchmarks/statistics_errors.py. A true 5% passes 15% of 60 once in a thousand.
    rates = pd.DataFrame([errors_of(design, [14, seed]) for seed in range(60)]).mean()
    assert rates["family"] <= 0.15
    assert 0.92 < rates["alone"] < 0.99


@pytest.mark.parametrize("effect", planted(0.1))
def test_what_was_planted_is_found(effect):
    assert sum(is_found(effect, 0.1, [14, seed]) for seed in range(12)) >= 10
