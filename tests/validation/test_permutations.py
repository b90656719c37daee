import itertools
import math
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import error_rates, study

from angioglyph import validation

compare = partial(validation.compare, test="permutation")


def table_of(a, b, **columns):
    return pd.DataFrame({"group": ["a"] * len(a) + ["b"] * len(b), "total_length": [*a, *b], **columns})


def row_for(table, metric="total_length", **options):
    return compare(table, reference="a", **options).tests.set_index("metric").loc[metric]


@pytest.mark.parametrize("sizes", [(3, 3), (4, 6), (2, 7)])
def test_exact_p_is_that_of_scipys_permutation_test(sizes):
    a, b = (np.random.default_rng(size).lognormal(place * 0.5, 0.4, size) for place, size in enumerate(sizes))

    def welch(x, y):
        return abs(stats.ttest_ind(x, y, equal_var=False).statistic)

    expected = stats.permutation_test((a, b), welch, alternative="greater", n_resamples=np.inf).pvalue
    assert row_for(table_of(a, b))["p_value"] == pytest.approx(expected)


def test_subjects_in_both_groups_are_pairs():
    a = np.array([10, 200, 35, 400, 90, 1000, 61.0])
    b = a + np.array([3, 5, -1, 4, 2, 6, 2.5])
    signs = np.array(list(itertools.product((1, -1), repeat=7)))
    expected = (np.abs(signs @ (b - a)) >= abs((b - a).sum()) - 1e-9).mean()
    paired = table_of(a, b, subject=[*range(7)] * 2).sample(frac=1, random_state=0)
    assert row_for(paired)["p_value"] == pytest.approx(expected) == 4 / 128
    assert row_for(table_of(a, b))["p_value"] > 0.5


def test_the_glyph_row_is_the_energy_distance():
    table = study(np.random.default_rng(0), (4, 5), length_ratio=1.4)
    shown = ["total_length", "extent_x", "extent_y", "branch_points_per_length", "volume_fraction", "mean_diameter"]
    points = stats.zscore(table[[*shown, "tortuosity"]].to_numpy())
    gaps = np.linalg.norm(points[:, None] - points, axis=2)

    def energy(ours):
        ours, theirs = list(ours), [i for i in range(9) if i not in ours]
        return 2 * gaps[ours][:, theirs].mean() - gaps[ours][:, ours].mean() - gaps[theirs][:, theirs].mean()

    energies = np.array([energy(ours) for ours in itertools.combinations(range(9), 4)])
    assert row_for(table, "glyph")["p_value"] == pytest.approx((energies >= energies[0] - 1e-12).mean())


def test_more_images_of_a_subject_add_no_evidence():
    table = table_of([1, 2, 3], [4, 5, 9], subject=list("uvwxyz"))
    once, often = row_for(table), row_for(table.iloc[[0] * 20 + [1, 2, 3, 4] + [5] * 50])
    assert (often["ratio"], often["p_value"], often["smallest_p"], often["n"]) == (3, 0.1, 0.1, 3)
    assert (often["low"], often["high"]) == pytest.approx((once["low"], once["high"]))


def test_the_interval_worked_by_hand():
    # Each mean has a relative standard error of 0.1 / √3, and Welch's degrees of freedom are 4.
    reach = math.exp(2.776445 * 0.1 * math.sqrt(2 / 3))
    row = row_for(table_of([9, 10, 11], [18, 20, 22]))
    assert (row["ratio"], row["low"], row["high"]) == pytest.approx((2, 2 / reach, 2 * reach))


def test_one_subject_gives_ratios_and_no_p_values():
    tests = compare(table_of([10, 12], [33]), reference="a").tests
    assert tests["ratio"].dropna().tolist() == [3]
    assert tests[["low", "p_value", "p_adjusted"]].isna().all(axis=None)


@pytest.mark.filterwarnings("error")
def test_constants_zeros_and_gaps_break_nothing():
    extra = {"mean_diameter": 10.0, "n_loops": 0, "n_tips": [0] * 5 + [3] * 5, "branch_angle": math.nan}
    table = table_of(range(1, 6), range(11, 16), tortuosity=[1, 1.1, math.nan, 1.2, 1, 2, 2.1, 2.2, 2, 2.3], **extra)
    tests = compare(table, reference="a").tests.set_index("metric")
    assert tests.loc["mean_diameter", ["ratio", "low", "high", "p_value"]].tolist() == [1, 1, 1, 1]
    assert tests.loc["n_loops", "p_value"] == 1
    assert tests.loc["n_tips", ["ratio", "p_value"]].tolist() == [math.inf, pytest.approx(2 / 252)]
    assert tests.loc["tortuosity", ["n_reference", "p_value"]].tolist() == [4, pytest.approx(1 / 126)]
    assert "branch_angle" not in tests.index
    assert tests.loc["glyph", "p_adjusted"] < 0.05


def test_unlike_fields_are_compared_by_density():
    sizes = np.repeat([100.0, 400.0], 4)
    lengths = sizes * np.tile([1, 1.1, 0.9, 1], 2)
    table = table_of(lengths[:4], lengths[4:], field_size=sizes, length_density=lengths / sizes, n_tips=sizes / 10)
    tests = compare(table, reference="a").tests.set_index("metric")
    assert tests["ratio"].dropna().to_dict() == {"length_density": pytest.approx(1), "tip_density": pytest.approx(1)}


@pytest.mark.parametrize(
    ("column", "values", "remedy"), [("unit", ["um", "px"], "--pixel-size"), ("ndim", [3, 2], "project")]
)
def test_unlike_measurements_are_refused_by_name(column, values, remedy):
    with pytest.raises(ValueError, match=f"odd.tif.*{remedy}"):
        compare(table_of([1], [2], source=["usual.tif", "odd.tif"], **{column: values}), reference="a")


def test_a_misspelt_reference_gets_a_suggestion():
    with pytest.raises(ValueError, match="did you mean 'healthy'"):
        compare(pd.DataFrame({"group": ["healthy", "tumour"], "total_length": [1, 2]}), reference="helthy")


def test_an_image_far_from_its_group_is_named():
    density = [1, 1.1, 0.9, 1.05, 5, 1, 1.1, 0.9, 1.2, 1]
    table = table_of([1] * 5, [1] * 5, length_density=density, source=[f"{n}.tif" for n in range(10)])
    (warning,) = compare(table, reference="a").warnings
    assert warning.startswith("4.tif: it stands far from the rest of a")


def test_the_seed_fixes_random_permutations_whatever_the_order_of_rows():
    table = study(np.random.default_rng(1), (12, 12))
    first, shuffled = (compare(rows, reference="a", seed=4).tests for rows in (table, table[::-1]))
    assert first["p_value"].tolist() == shuffled["p_value"].tolist()
    assert first["p_value"].tolist() != compare(table, reference="a", seed=5).tests["p_value"].tolist()


@pytest.mark.parametrize("design", ["5 against 5, 1 to 6 images each", "8 pairs", "4 against 9", "three groups of 5"])
@pytest.mark.slow
def test_alike_groups_are_rarely_told_apart(design):
    # The quick version of benchmarks/statistics_errors.py. A true 5% passes 11% of 150 once in a thousand.
    rates = error_rates(design, 150, seed=1000)
    assert rates["glyph"] < 0.11
    assert rates["family"] < 0.11
    assert 0.025 < rates["metric"] < 0.075
    assert rates["coverage"] > 0.92


def test_a_planted_difference_is_found_where_it_is():
    tests = compare(study(np.random.default_rng(2), (8, 8), cv=0.1, length_ratio=2), reference="a").tests
    assert set(tests["metric"][tests["p_adjusted"] < 0.01]) - {"glyph"} == {"total_length"}
    assert (tests["p_adjusted"] >= tests["p_value"]).all()


def test_an_empty_graph_is_neither_flat_nor_deep():
    assert row_for(table_of([2, 4], [0, 3], ndim=[3, 3, 2, 3]))["ratio"] == 0.5


def test_samples_with_and_without_a_field_are_not_compared_by_amount():
    table = table_of([1], [2], field_size=[5, None], tortuosity=[1, 2], source=["boxed.dat", "bare.swc"])
    result = compare(table, reference="a")
    assert "total_length" not in set(result.tests["metric"])
    assert result.warnings[0].startswith("bare.swc: with no field")


def test_a_setting_is_found_by_its_value():
    table = pd.DataFrame({"group": ["sprouting=0.0004", "sprouting=0.0001"], "total_length": [8, 2]})
    assert compare(table, reference="sprouting=1e-4").reference == "sprouting=0.0001"
    assert compare(table).reference == "sprouting=0.0004"


def test_animals_numbered_afresh_in_each_group_are_questioned():
    (warning,) = compare(table_of([1, 2], [3, 4], subject=[1, 2, 1, 2])).warnings
    assert warning.startswith("Subjects 1 and 2 are in more than one group")
