import html
import json
import re

import numpy as np
import pandas as pd
import pytest
from designs import batches, course, doses
from samples import contents, run, write_combs
from studies import study

from angioglyph.metrics.support import code_of
from angioglyph.validation import compare, compare_files
from angioglyph.validation.statistics.study import in_order


def codes(result):
    return [code_of(warning) for warning in result.warnings]


def tested(result):
    return set(result.tests["metric"][result.tests["p_value"].notna()]) - {"glyph"}


tested.__test__ = False


def words(folder):
    return html.unescape(re.sub(r"<[^>]*>", " ", (folder / "report.html").read_text(encoding="utf-8")))


def analysed(table, folder, **options):
    table.to_csv(folder / "table.csv", index=False)
    return compare_files(folder / "table.csv", folder / "out", overwrite=True, **options)


def framed(sides=(600, 600), span=1.0, **options):
    """Six against six in square frames, of which the vessels span this share."""
    table = study(np.random.default_rng(3), (6, 6), cv=0.1, **options)
    side = np.repeat(sides, 6)
    table["length_density"] = table["total_length"] / 600**2
    sizes = {"extent_x": span * side, "extent_y": span * side, "field_size": side**2, "ndim": 2, "unit": "um"}
    return table.assign(total_length=table["length_density"] * side**2, **sizes)


def test_a_narrower_frame_is_no_finding():
    result = compare(framed((600, 588)))
    assert not (result.tests["p_adjusted"] < 0.05).any()
    assert tested(result) == {
        *("length_density", "volume_fraction", "branch_points_per_length", "mean_diameter"),
        *("tortuosity", "mean_distance", "tip_density"),
    }
    assert result.tests.set_index("metric").loc["extent_x", "ratio"] == pytest.approx(0.98)
    assert codes(compare(framed((600, 588)), metrics=["extent_x"]))[0] == "frame-tested"


def test_a_network_that_stands_free_is_tested_by_its_size():
    names = tested(compare(framed(span=0.6)))
    assert {"total_length", "extent_x", "n_tips"} <= names
    assert not {"length_density", "mean_distance"} & names


def test_the_primary_metric_pays_for_no_other():
    result = compare(framed(length_ratio=1.2), primary="Total length")
    row = result.tests.set_index("metric").loc["total_length"]
    assert row["p_adjusted"] == pytest.approx(row["p_value"])
    assert "length_density" not in tested(result)


def test_no_other_metric_is_a_finding_where_the_primary_is_none(tmp_path):
    result = analysed(framed(length_ratio=3), tmp_path, primary="tortuosity")
    assert result.tests["p_adjusted"].min() >= 0.05
    assert "b seems to differ in length density, which only a new study" in result.finding[1]


def test_a_batch_is_named_and_can_be_adjusted_for():
    table = batches(np.random.default_rng(0), in_first=(7, 1), cv=0.1)
    naive, adjusted = compare(table), compare(table, adjust=["Batch"])
    assert "batch-unused" in codes(naive)
    assert naive.tests["p_adjusted"].min() < 0.05 < adjusted.tests["p_adjusted"].min()
    assert not adjusted.warnings


@pytest.mark.parametrize(
    "values", [["May"] * 6 + ["June"] * 6, [1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4], [0.5] * 6 + [1.5] * 6]
)
def test_a_confounded_covariate_is_refused(values, tmp_path):
    with pytest.raises(ValueError, match=r"table\.csv: when is confounded with the group"):
        analysed(framed().assign(when=values), tmp_path, adjust=["when"])
    assert not (tmp_path / "out").exists()


def test_a_covariate_that_does_not_overlap_is_questioned():
    assert codes(compare(framed().assign(weight=np.linspace(20, 30, 12)), adjust=["weight"])) == ["covariate-apart"]


def test_a_crossover_is_told_and_drawn(tmp_path):
    table = course(np.random.default_rng(0), cv=(0.1, 0.1), missing=0.1, ratios=(2, 1, 0.5))
    assert "factor-unused" in codes(compare(table))
    result = analysed(table, tmp_path, by="day")
    assert re.fullmatch(
        r"How b differs from a depends on day: total length is \S+ (times as high|higher) at day 0 "
        r"and \d\d% lower at day 7\.",
        result.finding[0],
    )
    assert "linear model with terms for group, day and their interaction" in words(tmp_path / "out")
    assert "b, day 7" in (tmp_path / "out" / "glyphs.svg").read_text(encoding="utf-8")
    assert "plots/total_length.svg" in contents(tmp_path / "out")
    subjects = pd.read_csv(tmp_path / "out" / "subjects.csv").set_index(["subject", "day"])["total_length"]
    assert subjects.to_dict() == pytest.approx(table.set_index(["subject", "day"])["total_length"].to_dict())


def test_doses_are_put_in_order(tmp_path):
    table = doses(np.random.default_rng(0), ratios=(1, 0.5, 0.25, 0.125), cv=0.05)
    table["group"] = table["group"].map({"a": "vehicle", "b": "30 nM", "c": "200 nM", "d": "1 µM"})
    result = analysed(table[::-1], tmp_path, trend=True)
    assert re.match(
        r"With each step along vehicle → 30 nM → 200 nM → 1 µM, total length falls by (49|5[01])%", result.finding[0]
    )
    assert set(result.tests["reference"]) == {"vehicle"}


@pytest.mark.parametrize(
    "order",
    [["control", "low", "high"], ["day 2", "day 10"], ["-1", "0", "2.5"], ["pre", "post"], ["KO", "DC101", "A"]],
)
def test_levels_come_in_their_order(order):
    given = order if order[0] == "KO" else order[::-1]
    assert in_order(pd.Series(given)) == order


@pytest.mark.parametrize("title", ["Mouse", "animal ID", "Patient_No.", "donor"])
def test_subjects_are_recognised_in_anyones_table(title, tmp_path):
    table = pd.DataFrame(
        {"Treatment": list("aaaabbbb"), title: list("ppqqrrss"), "CD31 (%)": [1, 1.2, 2, 2.2, 5, 5.4, 7, 7.4]}
    )
    result = analysed(table, tmp_path)
    row = result.tests.set_index("metric").loc["CD31 (%)"]
    assert (row["n"], row["ratio"]) == (2, pytest.approx((5.2 * 7.2 / 1.1 / 2.1) ** 0.5))
    assert f"subjects were taken from the column {title}" in words(tmp_path / "out")


def test_any_columns_can_be_named_on_the_command_line(tmp_path, capsys):
    rows = {"arm": [0, 0, 0, 5, 5, 5], "ear": [*"uvwxyz"], "a, b": [1.1, 1, 0.9, 3.3, 3, 2.7], "group": "all"}
    pd.DataFrame(rows).to_csv(tmp_path / "t.csv", index=False)
    options = "--group-column", "Arm", "--subject-column", "ear", "--metrics", "a, b", "--reference", "0"
    status, out, err = run(capsys, "compare", tmp_path / "t.csv", *options, "-o", tmp_path / "out")
    assert (status, err) == (0, "")
    assert out.startswith("5 differs from 0: a, b is 3.0 times as high.")


def test_a_sheets_own_columns_reach_the_model(tmp_path):
    sheet = write_combs(tmp_path, {"a": [2, 3, 4, 5], "b": [10, 12, 14, 16]})
    rows = pd.read_csv(sheet)[["path", "group"]].assign(Mouse=list("ppqqrrss"), step=[1, 2] * 4)
    rows.to_csv(sheet, index=False)
    with pytest.raises(ValueError, match="--by 'stop' is no column"):
        compare_files(sheet, tmp_path / "out", by="stop")
    result = compare_files(sheet, tmp_path / "out", by="step", jobs=1)
    assert result.tests["n"].max() == 2
    assert set(result.tests["level"]) == {"", 1, 2}
    assert pd.read_csv(tmp_path / "out" / "metrics.csv")["subject"].tolist() == list("ppqqrrss")
    assert "plots/vessel_length_distribution.svg" in contents(tmp_path / "out")


def test_pairing_can_be_stated():
    table = framed().assign(subject=[*range(6)] * 2)
    assumed, paired, unpaired = compare(table), compare(table, paired=True), compare(table, unpaired=True)
    assert (codes(assumed), codes(paired), codes(unpaired)) == (["pairing-assumed"], [], [])
    pd.testing.assert_frame_equal(assumed.tests, paired.tests)
    for test in ("linear", "permutation"):
        pd.testing.assert_frame_equal(
            compare(table, unpaired=True, test=test).tests, compare(framed(), test=test).tests
        )
    with pytest.raises(ValueError, match="no subject is in two groups"):
        compare(framed(), paired=True)


def test_a_finding_in_tips_alone_says_so(tmp_path):
    table = framed()
    table.loc[table["group"] == "b", "n_tips"] *= 3
    assert "follow image quality" in analysed(table, tmp_path).finding[0]


def test_a_null_result_says_what_it_could_have_missed(tmp_path):
    result = analysed(framed(), tmp_path)
    assert result.finding[0] == "No difference from a was established for b."
    missed, needed = re.search(
        r"smaller than (\d+)% could well have been missed.* take (\d+) ", result.finding[1]
    ).groups()
    row = result.tests.set_index("metric").loc["length_density"]
    found_half_the_time = row["high"] / row["ratio"]
    assert 1.2 < found_half_the_time < 1 + int(missed) / 100 < found_half_the_time**1.5
    assert int(needed) > 6


def test_one_sample_for_two_subjects_is_named():
    table = framed().assign(source=[f"{n}.tif" for n in range(12)])
    table.iloc[1, :15] = table.iloc[0, :15]
    table.loc[1, "length_density"] = table.loc[0, "length_density"]
    (warning,) = compare(table).warnings
    assert "0.tif and 1.tif" in warning


def test_a_control_that_is_not_the_reference_is_pointed_out():
    table = framed().assign(group=["abnormal"] * 6 + ["Normal"] * 6)
    assert (codes(compare(table)), codes(compare(table, reference="abnormal"))) == (["reference-by-order"], [])


def test_an_untested_column_is_named():
    assert codes(compare(framed().assign(pericytes=np.linspace(0.1, 0.9, 12)))) == ["columns-untested"]


def test_a_folder_of_the_first_release_keeps_its_test(tmp_path):
    first = analysed(framed(), tmp_path, test="permutation")
    manifest = json.loads((tmp_path / "out" / "run.json").read_text())
    del manifest["settings"]["test"]
    (tmp_path / "out" / "run.json").write_text(json.dumps(manifest))
    again = compare_files(tmp_path / "table.csv", tmp_path / "out")
    pd.testing.assert_frame_equal(first.tests, again.tests)
    assert codes(again) == ["permutations-kept"]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"test": "permutation", "trend": True}, "cannot do --trend"),
        ({"paired": True, "unpaired": True}, "contradict"),
        ({"metrics": ["tortuosty"]}, "did you mean 'tortuosity'"),
        ({"by": "group"}, "two roles"),
        ({"primary": "subject"}, "part of the design"),
    ],
)
def test_a_plan_that_cannot_work_is_refused(options, said):
    with pytest.raises(ValueError, match=said):
        compare(framed(), **options)


def test_our_own_table_keeps_its_spellings(tmp_path):
    table = framed().assign(group=["AA", "Aa", "aa"] * 4)
    with pytest.raises(ValueError, match="--keep-case"):
        analysed(table, tmp_path)
    assert set(analysed(table.assign(format_version=1), tmp_path).tests["group"]) == {"Aa", "aa"}


def test_directions_either_side_of_zero_are_alike():
    table = framed().assign(orientation=[178, 3, 176, 1, 179, 2, 4, 177, 2, 175, 1, 179])
    row = compare(table, metrics=["orientation"]).tests.set_index("metric").loc["orientation"]
    assert (row["difference"], np.isnan(row["ratio"])) == (pytest.approx(-1 / 6), True)


def test_the_further_measures_are_shown_and_can_be_tested(tmp_path):
    sheet = write_combs(tmp_path, {"a": [2, 3, 4], "b": [10, 12, 14]})
    results = compare_files(sheet, tmp_path / "out", options={"diameter_classes": [100]}, jobs=1)
    rows = results.tests.set_index("metric").loc[["surface_area", "alignment", "total_length_under_100"]]
    assert (rows["ratio"].notna().all(), rows["p_value"].isna().all()) == (True, True)
    assert {"branch_points.csv", "meshes.csv", "plots/maps.svg"} <= set(contents(tmp_path / "out"))
    assert len(pd.read_csv(tmp_path / "out" / "branch_points.csv")) == 45
    again = compare_files(tmp_path / "out" / "metrics.csv", tmp_path / "again", metrics=["total_length_under_100"])
    assert again.finding[0].startswith("b differs from a: total length, diameters under 100 is 2.1 times")
