"""Sections, markers, bands and the checks of image quality, from files to the report."""

import re

import numpy as np
import pandas as pd
import pictures
import PIL.Image
import pytest
import tifffile
from photographs import as_bytes, photograph
from scipy import ndimage

from angioglyph.metrics.support import code_of
from angioglyph.validation import compare_files, measure_files, validate

Y, X = np.indices((240, 240))
DEPTH = 100 - np.hypot(Y - 120, X - 120)


def study(folder, draw, sizes):
    """A sheet of images, each of which `draw` gives from its group and a generator."""
    rows = []
    for number, group in enumerate(group for group, size in sizes.items() for _ in range(size)):
        tifffile.imwrite(folder / f"{group}{number}.tif", as_bytes(draw(group, np.random.default_rng(number))))
        rows.append({"path": f"{group}{number}.tif", "group": group, "subject": f"animal-{number}", "pixel_size": 1})
    pd.DataFrame(rows).to_csv(folder / "samples.csv", index=False)
    return folder / "samples.csv"


def codes(results):
    return {code_of(warning) for warning in results.warnings}


def tumour(group, rng):
    """Twice as many profiles in a treated one, with half as many of them covered; and few in any core."""
    centres = (Y % 16 == 8) & (X % 16 == 8)
    kept = centres & (rng.random(Y.shape) < np.where(DEPTH > 40, 0.25, 1) * (0.9 if group == "treated" else 0.45))
    covered = kept & (rng.random(Y.shape) < (0.4 if group == "treated" else 0.8))
    red, green = (photograph(ndimage.distance_transform_edt(~one) < 3.5, rng, noise=4) for one in (kept, covered))
    return np.dstack([red, green, 0 * red])


def test_sections_markers_and_bands_reach_the_report(tmp_path):
    sheet = study(tmp_path, tumour, {"control": 6, "treated": 6})
    tifffile.imwrite(tmp_path / "roi.tif", (DEPTH > 0) * np.uint8(255))
    options = {"section": True, "marker": "green", "bands": 40, "roi": tmp_path / "roi.tif"}
    results = compare_files(sheet, tmp_path / "out", options=options, jobs=1)
    assert results.metrics["band"].tolist() == [-2, -1, 1, 2, 3] * 12
    tests = results.tests.set_index(["band", "group", "metric"])
    assert tests.loc[("", "treated", "profile_density"), ["n", "ratio"]].tolist() == [6, pytest.approx(2, rel=0.15)]
    assert tests.loc[("", "treated", "coverage_green"), "ratio"] == pytest.approx(0.5, rel=0.2)
    assert tests.loc[("", "treated", "coverage_green"), "p_adjusted"] < 0.05
    assert tests.loc[("rim/core", "treated", "profile_density"), "ratio"] == pytest.approx(4, rel=0.3)
    assert "n_tips" not in set(results.tests["metric"])
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("Rim against core", "Coverage by green (%)", "Profile density (per mm²)"))
    profiles = pd.read_csv(tmp_path / "out" / "profiles.csv")
    assert len(profiles) == results.metrics.query("band > 0")["n_profiles"].sum()
    again = compare_files(tmp_path / "out" / "metrics.csv", tmp_path / "again")
    pd.testing.assert_frame_equal(again.tests, results.tests, rtol=1e-4)
    with pytest.raises(ValueError, match="nothing to match --section"):
        validate(sheet, tmp_path / "validated", options={"section": True})


def test_one_group_with_bands_compares_rim_and_core(tmp_path):
    def spokes(group, rng):
        return photograph(np.minimum(abs(Y - 120.3), abs(X - 120.3)) < rng.uniform(2, 3), rng)

    sheet = study(tmp_path, spokes, {"tumour": 3})
    tifffile.imwrite(tmp_path / "roi.tif", (DEPTH > 0) * np.uint8(255))
    results = compare_files(sheet, tmp_path / "out", options={"bands": 34, "roi": tmp_path / "roi.tif"}, jobs=1)
    rim = results.tests.query("group == 'rim'").set_index("metric")
    assert set(rim["reference"]) == {"core"}
    assert rim.loc["length_density", "ratio"] == pytest.approx(34 / (100**2 - 66**2) / (66 / 66**2), rel=0.03)
    assert "pairing-assumed" not in codes(results)


def test_a_study_measures_one_colour_throughout(tmp_path):
    def merge(group, rng):
        mesh = pictures.mesh_of(rng, side=240).mask
        red, green = (mesh & (X < 70), mesh.T) if group == "odd" else (mesh, 0 * X)
        return np.dstack([photograph(red, rng), photograph(green, rng), 0 * X])

    sheet = study(tmp_path, merge, {"usual": 3, "odd": 1})
    assert measure_files(tmp_path / "odd3.tif").metrics["channel"].tolist() == [2]
    for _ in range(2):
        results = compare_files(sheet, tmp_path / "out", jobs=1)
        assert results.metrics["channel"].tolist() == [1] * 4
        assert ["channel-overruled" in text for text in results.metrics["warning_codes"]] == [False] * 3 + [True]
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert re.findall(r"<figcaption>(\w+)(?:<|$)", page) == ["odd3", "usual0", "usual1", "usual2"]


@pytest.mark.parametrize(
    ("camera", "named"),
    [({}, None), ({"noise": 30}, "noise"), ({"blur": 2.2}, "blur"), ({"contrast": 300}, "saturation")],
)
def test_groups_that_differ_in_image_quality_are_named(camera, named, tmp_path):
    def draw(group, rng):
        mesh = pictures.mesh_of(rng, side=240, radius=3 if group == "a" else 4.5)
        return photograph(mesh.mask, rng, **(camera if group == "b" else {}))

    results = compare_files(study(tmp_path, draw, {"a": 3, "b": 3}), tmp_path / "out", jobs=1)
    found = [warning for warning in results.warnings if code_of(warning) == "groups-differ-in-quality"]
    assert [named in warning for warning in found] == ([True] if named else [])


def test_warnings_that_differ_in_a_percentage_are_given_once(tmp_path):
    for width in (24, 28):
        tifffile.imwrite(tmp_path / f"{width}.tif", (width > Y % 40) * np.uint8(255))
    warnings = measure_files(tmp_path, options={"polarity": "bright", "pixel_size": 1}, jobs=1).warnings
    assert ["(60–70%)" in warning for warning in warnings if code_of(warning) == "field-filled"] == [True]


def test_the_overlay_outlines_the_tissue(tmp_path):
    def disc(group, rng):
        return photograph(pictures.mesh_of(rng, inside=DEPTH > 0, cell=22).mask + 0.3 * (DEPTH > 0), rng)

    compare_files(study(tmp_path, disc, {"a": 1, "b": 1}), tmp_path / "out", jobs=1)
    overlay = np.array(PIL.Image.open(tmp_path / "out" / "overlays" / "a0.png").convert("RGB"))
    y, x = np.nonzero((overlay[: overlay.shape[1]] == (255, 152, 0)).all(axis=2))
    assert np.quantile(np.hypot(y - 480, x - 480) / 4, [0.01, 0.99]) == pytest.approx([100, 100], abs=3)
