import html
import io
import re

import numpy as np
import pandas as pd
import pytest
import tifffile
from samples import comb, contents, run, write_combs, write_stripes

from angioglyph.metrics import read_network, write_network
from angioglyph.validation import compare_files, extract_files, measure_files

ONE_CORE = {"jobs": 1}
PERMUTED = ONE_CORE | {"test": "permutation"}


def words(folder):
    return html.unescape(re.sub(r"<[^>]*>", " ", (folder / "report.html").read_text(encoding="utf-8")))


def ratio(tests, metric):
    return tests.set_index("metric").loc[metric, "ratio"]


@pytest.fixture(scope="module")
def combs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("combs")
    sheet = write_combs(folder, {"healthy": [3, 4, 5, 6, 7], "tumour": [13, 14, 15, 16, 17]})
    return folder, compare_files(sheet, folder / "out", reference="healthy", **PERMUTED)


def test_a_comparison_writes_the_right_numbers_and_says_them(combs):
    folder, results = combs
    tests = pd.read_csv(folder / "out" / "tests.csv")
    assert ratio(tests, "total_length") == pytest.approx((200 + 15 * 40) / (200 + 5 * 40))
    assert ratio(tests, "n_branch_points") == pytest.approx(3)
    assert results.finding[0].startswith("tumour differs from healthy")
    assert "the smallest p that this design could reach is 0.0079" in words(folder / "out")
    order = re.findall(r"<h2>(.*?)</h2>", (folder / "out" / "report.html").read_text(encoding="utf-8"))
    assert order == ["Finding", "Glyphs", "Ratios", "Subjects", "Vessels", "Samples", "Warnings", "Methods"]
    assert {"glyphs.svg", "glyphs.pdf", "glyphs.png", "vessels.csv"} <= set(contents(folder / "out"))


def test_statistics_can_be_redone_from_metrics_alone(combs, tmp_path):
    compare_files(combs[0] / "out" / "metrics.csv", tmp_path, reference="healthy", **PERMUTED)
    assert (tmp_path / "tests.csv").read_text() == (combs[0] / "out" / "tests.csv").read_text()


@pytest.mark.parametrize(
    ("tumours", "said"),
    [
        ([8, 9], "too few to show.*smallest p.* is 0.10.*4 subjects in each group would"),
        ([8], "no p-values.*one subject in tumour"),
    ],
)
def test_a_small_study_says_how_little_it_shows(tumours, said, tmp_path):
    compare_files(write_combs(tmp_path, {"healthy": [2, 3, 4], "tumour": tumours}), tmp_path / "out", **PERMUTED)
    assert re.search(said, words(tmp_path / "out"))


def test_names_stay_text_everywhere(tmp_path):
    names = ["<script>alert(1)</script>", "$x_1$", "=SUM(A1)"]
    compare_files(write_combs(tmp_path, {name: [2, 3] for name in names}), tmp_path / "out", **ONE_CORE)
    for file in ("report.html", "glyphs.svg"):
        assert "<script" not in (tmp_path / "out" / file).read_text(encoding="utf-8")
    assert all(name in words(tmp_path / "out") for name in names)
    for file in ("tests.csv", "metrics.csv", "vessels.csv"):
        assert "'=SUM(A1)" in pd.read_csv(tmp_path / "out" / file)["group"].tolist()


def test_two_regions_of_one_image_make_two_glyphs(tmp_path):
    halves = [tifffile.imread(write_stripes(tmp_path / "part.tif", n, width=w)) for n, w in ((2, 100), (6, 200))]
    tifffile.imwrite(tmp_path / "both.tif", np.hstack(halves))
    tifffile.imwrite(tmp_path / "labels.tif", np.tile(np.repeat(np.uint8([1, 2]), [100, 200]), (100, 1)))
    rows = "path,group,roi,pixel_size\nboth.tif,healthy,labels.tif:1,2\nboth.tif,tumour,labels.tif:2,2\n"
    (tmp_path / "sheet.csv").write_text(rows)
    results = compare_files(tmp_path / "sheet.csv", tmp_path / "out", reference="healthy", **ONE_CORE)
    assert ratio(results.tests, "length_density") == pytest.approx(1.5, rel=0.02)
    assert results.metrics["length_density"][0] == pytest.approx(2 * 200 / 200**2, rel=0.02)
    assert "Red arc: length density" in (tmp_path / "out" / "glyphs.svg").read_text(encoding="utf-8")


def test_a_broken_image_is_named_and_stops_nothing(tmp_path, capsys):
    for group, count in (("a", 2), ("b", 4)):
        write_stripes(tmp_path / group / "one.tif", count)
    (tmp_path / "b" / "torn.tif").write_bytes((tmp_path / "b" / "one.tif").read_bytes()[:300])
    groups = f"a={tmp_path / 'a'}", f"b={tmp_path / 'b'}"
    status, out, err = run(capsys, "compare", *groups, "-o", tmp_path / "out", "--jobs", 1, "--pixel-size", 1)
    assert status == 1
    assert re.search(r"error: .*torn.tif", err)
    assert re.search(r"Incomplete: 1 sample.*torn.tif", words(tmp_path / "out"), re.S)
    assert ratio(pd.read_csv(tmp_path / "out" / "tests.csv"), "total_length") == pytest.approx(2, rel=0.02)
    assert sorted(file.name for file in (tmp_path / "out" / "overlays").iterdir()) == ["a_one.png", "b_one.png"]
    assert "Results are in" in out


def test_extraction_saves_a_mask_that_can_be_fed_back(tmp_path):
    image = write_stripes(tmp_path / "é #1 @.tif", 3)
    first = extract_files(image, tmp_path / "out", options={"pixel_size": 2})
    mask = tifffile.imread(tmp_path / "out" / "masks" / "é #1 @.tif")
    assert np.array_equal(mask, tifffile.imread(image))
    assert len(pd.read_csv(tmp_path / "out" / "vessels.csv")) == 3
    assert len(read_network(tmp_path / "out" / "networks" / "é #1 @.npz").provenance["sha256"]) == 64
    mask[:, :40] = 0
    tifffile.imwrite(tmp_path / "corrected.tif", mask)
    second = measure_files(image, options={"pixel_size": 2, "mask": tmp_path / "corrected.tif"})
    assert [r.metrics["total_length"][0] for r in (first, second)] == pytest.approx([600, 400], rel=0.02)


def test_an_image_with_no_vessels_is_a_row_of_zeros(tmp_path, capsys):
    status, out, _ = run(capsys, "measure", write_stripes(tmp_path / "blank.tif", 0))
    row = pd.read_csv(io.StringIO(out)).iloc[0]
    assert (status, row["total_length"], row["n_vessels"], row["volume_fraction"]) == (0, 0, 0, 0)


def test_a_report_never_outlives_its_inputs(tmp_path):
    write_combs(tmp_path, {"a": [1], "b": [2]})
    groups = {"a": tmp_path / "g0", "b": tmp_path / "g1"}
    compare_files(groups, tmp_path / "out", **ONE_CORE)
    write_network(comb(3).replace(unit="px"), tmp_path / "g1" / "unscaled.npz")
    with pytest.raises(ValueError, match="pixels"):
        compare_files(groups, tmp_path / "out", **ONE_CORE)
    assert not {"report.html", "tests.csv"} & set(contents(tmp_path / "out"))
