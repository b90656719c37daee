"""The made-up studies and the real table of ../shared, whose truths their READMEs give."""

import pytest

from angioglyph.metrics.support import code_of
from angioglyph.validation import compare_files


@pytest.fixture
def found(shared, tmp_path):
    def run(name, **options):
        result = compare_files(shared / name, tmp_path, **options)
        rows = result.tests[(result.tests["p_adjusted"] < 0.05) & (result.tests["metric"] != "glyph")]
        return rows, [code_of(warning) for warning in result.warnings]

    return run


def test_only_the_batch_has_an_effect(found):
    rows, codes = found("cases/studies/batch.csv", adjust=["batch"])
    assert (len(rows), codes) == (0, [])


def test_the_crossover(found):
    rows, _ = found("cases/studies/time-by-treatment.csv", by="day")
    assert set(rows["metric"][rows["term"] == "interaction"]) == {"length_density"}


def test_three_mice_a_group(found):
    assert set(found("cases/studies/mouse-column.csv")[0]["n"]) == {3}


def test_length_grows_two_and_a_half_fold(found):
    rows, _ = found("cases/studies/time.csv")
    assert rows["low"].iloc[-1] < 2.5 < rows["high"].iloc[-1]


def test_length_falls_by_three_quarters(found):
    rows = found("cases/studies/dose.csv", trend=True)[0].set_index(["term", "group"])["ratio"]
    assert rows["group", "100 mg/kg"] == pytest.approx(0.25, rel=0.1)
    assert rows["trend", "100 mg/kg"] == pytest.approx(0.25 ** (1 / 3), rel=0.1)


def test_a_users_own_metric(found):
    rows, _ = found("cases/studies/own-metric.csv", metrics=["pericyte_coverage"])
    assert rows["ratio"].tolist() == pytest.approx([0.25], rel=0.1)


def test_an_antibody_against_vegfr2_prunes_loops(found):
    rows, _ = found("data/tables/MC38Data.csv", subject_column="Name", by="Day", primary="NrOfLoops")
    row = rows.set_index(["metric", "group", "term", "level"]).loc["NrOfLoops", "DC101", "interaction", ""]
    assert row["high"] < 1
