"""Each ordinary artefact leaves the right answer, and a clean picture gets no warning."""

import csv

import numpy as np
import pictures
import pytest
import tifffile
from photographs import as_bytes, bands, photograph
from scipy import ndimage
from shapes import distances

from angioglyph.imaging import analyse, extract, read_image
from angioglyph.metrics import measure
from angioglyph.metrics.support import code_of

SAID = {
    pictures.several_classes: {"classes-assumed"},
    pictures.bidirectional_scan: {"scan-lines-offset"},
    pictures.wobbling_slices: {"slices-shifted"},
    pictures.seams: {"ruled-lines"},
    pictures.ruled_frame: {"ruled-lines"},
}


def codes(image, **options):
    return {code_of(warning) for warning in extract(image, **options).provenance["warnings"]}


@pytest.mark.parametrize("kind", pictures.ARTEFACTS)
def test_an_artefact_mostly_leaves_the_answer_right(kind, tmp_path):
    """The strongest draws of some kinds are known to fail; benchmarks/picture_accuracy.py gives the rates."""
    wrong, warnings = zip(*(pictures.draw(kind, seed).judged(tmp_path) for seed in range(4)), strict=True)
    assert sum(map(bool, wrong)) <= 1, wrong
    assert all(SAID.get(kind, set()) <= set(map(code_of, own)) for own in warnings)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", pictures.CONTROLS)
def test_a_clean_picture_is_right_with_no_warning(kind, seed, tmp_path):
    assert pictures.draw(kind, seed).judged(tmp_path) == ({}, ())


def test_the_shared_pictures_come_out_right(shared):
    folder = shared / "cases" / "pictures"
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    options = {row["file"]: {"pixel_size": 1} if row["options"] else {} for row in rows}
    found = {file: measure(extract(folder / file, **given), distances=False) for file, given in options.items()}
    assert len(found) == 16
    assert [r for r in rows if not float(r["low"]) <= found[r["file"]][r["metric"]] <= float(r["high"])] == []


def test_each_field_has_its_own_size():
    rng = np.random.default_rng(0)
    y, x = np.indices((400, 400))
    tissue, square = np.hypot(y - 200, x - 200) < 170, np.maximum(abs(y - 200), abs(x - 200))
    vessels = (abs(square - 80) <= 3) | ((abs(y - 200) <= 3) & (square < 80))
    grey = as_bytes(photograph(vessels + 0.3 * tissue, rng))
    sizes = {"auto": np.pi * 170**2, "tissue": np.pi * 170**2, "frame": 400**2, "hull": 167**2}
    for field, size in sizes.items():
        found = analyse(grey, field=field)
        row = measure(found.network)
        assert row["field_size"] == pytest.approx(size, rel=0.025)
        assert row["field_size"] == (grey.size if found.region is None else found.region.sum())
        assert row["total_length"] == pytest.approx(800, rel=0.02)
        assert found.network.provenance["settings"]["field"] == field.replace("auto", "tissue")
    assert measure(extract(grey, segmenter="rule", field="tissue"))["field_size"] == pytest.approx(tissue.sum(), 0.025)
    assert "no-tissue-edge" in codes(vessels, field="tissue")


def test_a_hull_makes_no_cut_ends():
    mask = distances(np.array([[(20, 20), (100, 180)], [(60, 100), (140, 60.0)]]), (160, 200), (1, 1), 4) <= 3
    assert measure(extract(mask, field="hull"))["n_tips"] == 3
    assert measure(extract(np.zeros((50, 50), bool), field="hull"))["field_size"] == 2500


def test_dim_tissue_with_vessels_in_it_and_uneven_light_are_no_glass():
    rng = np.random.default_rng(0)
    mesh = pictures.mesh_of(rng, side=360)
    x = np.indices(mesh.mask.shape)[1]
    for light in (mesh.mask + 0.4 * (x > 150), mesh.mask * (x > 200) + x / 500):
        assert analyse(photograph(light, rng)).region is None


@pytest.mark.parametrize("options", [{"as_is": True}, {"segmenter": "rule"}])
def test_without_repairs_the_fault_is_still_named(options):
    grey = pictures.draw(pictures.bidirectional_scan, 0).data
    found = analyse(grey, **options)
    assert np.array_equal(found.image.data, grey)
    assert any("may add false branches" in warning for warning in found.network.provenance["warnings"])


@pytest.mark.parametrize("width", [2, 4, 8])
@pytest.mark.parametrize("dark", [False, True])
def test_vessels_that_follow_the_rows_are_no_ruled_lines(width, dark):
    rng = np.random.default_rng(0)
    truth = bands([width] * 3, slope=0)
    grey = photograph(truth | (bands([6] * 2, slope=0.6).T & (width > 2)), rng)
    assert "ruled-lines" not in codes(-grey if dark else grey)


def test_a_slanted_bundle_is_no_shifted_stack():
    z, y, x = np.indices((30, 96, 96))
    bundle = np.hypot((y + 2 * z) % 32 - 16, (x - z) % 32 - 16) < 4
    assert "slices-shifted" not in codes(photograph(bundle, np.random.default_rng(0)))


def test_a_label_can_be_chosen_and_is_asked_for(tmp_path):
    rng = np.random.default_rng(0)
    mesh = pictures.mesh_of(rng).mask
    cells = pictures.spots(rng, ndimage.distance_transform_edt(~mesh) > 12, 60, 5)
    labels = (2 * mesh + cells).astype(np.uint8)
    assert np.array_equal(analyse(labels, label=1).mask, cells)
    assert analyse(labels, label=[1, 2]).mask.sum() == np.count_nonzero(labels)
    assert codes(labels, label=2) == set()
    with pytest.raises(ValueError, match="no label 7; give --label one of 0, 1, 2"):
        analyse(labels, label=7)
    with pytest.raises(ValueError, match=r"none of its classes.*--label"):
        analyse((cells * (1 + (np.indices(cells.shape)[0] > 200))).astype(np.uint8))


def test_dab_can_be_asked_for(tmp_path):
    picture = pictures.draw(pictures.dab_with_nuclei, 0)
    assert picture.judged(tmp_path, channel="DAB") == ({}, ())
    assert read_image(tmp_path / "picture.tif").provenance["channel"] == "dab"


def test_two_colours_with_vessels_get_a_warning(tmp_path):
    red, green = (pictures.draw(pictures.clean, 0).data[:, ::step] for step in (1, -1))
    tifffile.imwrite(file := tmp_path / "two.tif", np.dstack([red, green, 0 * red]))
    assert codes(file, pixel_size=1) == {"channel-unclear"}
    assert codes(file, pixel_size=1, channel="green") == set()


def test_a_mask_with_gaps_and_a_thin_stack_get_warnings():
    mesh = pictures.mesh_of(np.random.default_rng(0)).mask
    assert codes(mesh & (np.indices(mesh.shape)[0] % 90 > 5)) == {"vessels-broken"}
    z, y, x = np.indices((10, 160, 160)) * np.reshape([3, 1, 1], (3, 1, 1, 1))
    combs = (np.hypot(y % 40 - 20, x % 40 - 20) < 3) | (np.hypot(y % 40 - 20, z - 13) < 3)
    assert codes(combs, pixel_size=1, z_step=3) == {"stack-thin"}
