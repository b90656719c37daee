import math

import numpy as np
import pictures
import pytest
import tifffile
from photographs import as_bytes, bands, photograph
from scipy import ndimage
from shapes import distances

from angioglyph.imaging import analyse, extract
from angioglyph.metrics import Field, crop, measure, read_network, write_network
from angioglyph.metrics.support import code_of

Y, X = np.indices((320, 320))
FROM_CENTRES = np.hypot(Y % 40 - 20, X % 40 - 20)
CONNECTIVITY = ("total_length", "n_vessels", "n_branch_points", "n_tips", "n_loops", "tortuosity", "length_density")
MESH = pictures.mesh_of(np.random.default_rng(0), side=320, radius=3.5)


def codes(network):
    return {code_of(warning) for warning in network.provenance["warnings"]}


def merged(folder, vessels, marker, name="merge.tif"):
    """Vessels in red, and the marker's own grey levels in green."""
    red = photograph(vessels, np.random.default_rng(0))
    tifffile.imwrite(folder / name, as_bytes(np.stack([red, marker, 0 * red], axis=-1)), photometric="rgb")
    return folder / name


@pytest.mark.parametrize("dark", [False, True])
@pytest.mark.parametrize(("radius", "wall"), [(2, 2), (4, 4), (9, 9), (9, 3)])
def test_profiles_are_counted_with_their_area_and_spacing(radius, wall, dark):
    stain = ((radius >= FROM_CENTRES) & (radius - wall - 0.1 < FROM_CENTRES)) * (0.55 + 0.45 * (Y // 40) / 7)
    grey = photograph(stain, np.random.default_rng(0), noise=4)
    network = extract(-grey if dark else grey, section=True, pixel_size=2)
    row = measure(network)
    assert (row["n_profiles"], row["profile_density"]) == (64, 64 / 640**2)
    assert math.sqrt(row["mean_profile_area"] / math.pi) == pytest.approx(2 * radius, abs=1)
    assert row["mean_diameter"] == pytest.approx(4 * radius, abs=2)
    assert row["intervessel_distance"] == pytest.approx(80, rel=0.01)
    assert all(math.isnan(row[name]) for name in CONNECTIVITY)
    assert codes(network) == set()


def test_an_oblique_cut_keeps_its_diameter_and_a_cut_profile_has_no_size(tmp_path):
    mask = (np.hypot((Y - 100) / 6, (X - 100) / 20) <= 1) | (np.hypot(Y - 200, X) < 30)
    write_network(extract(mask, section=True), tmp_path / "section.npz")
    row = measure(network := read_network(tmp_path / "section.npz"))
    assert (row["n_profiles"], row["mean_diameter"]) == (2, pytest.approx(12, abs=0.4))
    assert row["mean_profile_area"] == pytest.approx(math.pi * 120, rel=0.03)
    assert "n_profiles" not in measure(crop(network, Field((0, 0), (50, 50))))


@pytest.mark.parametrize("noise", ["gaussian", "photons", "none"])
def test_noise_has_no_profiles(noise):
    rng = np.random.default_rng(0)
    grey = {"gaussian": rng.normal(50, 9, Y.shape), "photons": rng.poisson(0.05, Y.shape), "none": 0 * Y}[noise]
    network = extract(grey, section=True, kind="grey")
    assert (measure(network)["n_profiles"], codes(network)) == (0, {"no-vessels"})


def test_a_section_and_a_network_are_told_apart():
    rng = np.random.default_rng(0)
    assert "section-likely" in codes(extract(photograph(FROM_CENTRES < 4, rng)))
    assert "section-likely" in codes(extract(np.hypot((Y % 40 - 20) / 3, (X % 40 - 20) / 9) < 1))
    assert codes(extract(photograph(MESH.mask, rng), section=True)) >= {"section-unlikely"}
    with pytest.raises(ValueError, match="project it first"):
        extract(np.zeros((4, 20, 20)), section=True)


@pytest.mark.parametrize("where", ["lumen", "round it"])
@pytest.mark.parametrize("part", ["left", "patches", "all"])
def test_coverage_is_the_share_of_the_length_that_is_stained(part, where, tmp_path):
    chosen = {"left": X < 130, "patches": X // 40 % 2 == 0, "all": X >= 0}[part]
    stain = MESH.distance < 2.5 if where == "lumen" else (MESH.distance > 3.5) & (MESH.distance < 5.5)
    marker = photograph(stain & chosen, np.random.default_rng(1), contrast=70, noise=5) + X / 10
    found = analyse(merged(tmp_path, MESH.mask, marker), marker="green", pixel_size=1)
    assert measure(found.network)["coverage_green"] == pytest.approx(chosen[MESH.distance < 1].mean(), abs=0.07)
    assert (found.network.provenance["channel_name"], codes(found.network)) == ("red", set())


@pytest.mark.parametrize(
    "noise",
    [
        lambda rng: rng.normal(40, 12, Y.shape),
        lambda rng: rng.normal(0, 3, Y.shape),
        lambda rng: rng.poisson(0.03, Y.shape),
        lambda rng: 40 * rng.poisson(0.3, Y.shape),
        lambda rng: 60 + 40 * ndimage.gaussian_filter(rng.normal(size=Y.shape), 2),
        lambda rng: rng.normal(0, 2, Y.shape) + X / 2,
        lambda rng: 0 * Y,
    ],
)
def test_noise_covers_nothing(noise, tmp_path):
    file = merged(tmp_path, MESH.mask, noise(np.random.default_rng(1)))
    assert measure(extract(file, marker="green", channel="red"))["coverage_green"] < 0.002


def test_a_marker_beside_a_mask_is_no_vessel(tmp_path):
    planes = [MESH.mask, X < 130, 0 * X]
    tifffile.imwrite(tmp_path / "masks.tif", as_bytes(255.0 * np.dstack(planes)))
    assert np.array_equal(analyse(tmp_path / "masks.tif", marker="green").mask, MESH.mask)


def test_bleed_through_is_named(tmp_path):
    marker = photograph(MESH.mask, np.random.default_rng(1), contrast=8, noise=1)
    assert "marker-faint" in codes(extract(merged(tmp_path, MESH.mask, marker), marker=2))


def test_coverage_of_profiles_and_in_a_stack(tmp_path):
    rng = np.random.default_rng(1)
    file = merged(tmp_path, FROM_CENTRES < 4, photograph((abs(FROM_CENTRES - 5) < 1) & (X < 120), rng, noise=4))
    assert measure(extract(file, section=True, marker="green"))["coverage_green"] == 3 / 8
    ends = np.array([[(16, y, -9), (18, y + 6, 130)] for y in (20, 45, 70)], float)
    distance = distances(ends, (18, 96, 120), (2, 1, 1), 8)
    planes = [photograph(stain, rng, blur=0.7) for stain in (distance < 4, (distance < 4) & (X[0, :120] < 48))]
    tifffile.imwrite(file, as_bytes(np.stack(planes, axis=1)), imagej=True, metadata={"axes": "ZCYX"})
    assert measure(extract(file, marker=2, pixel_size=1, z_step=2))["coverage_2"] == pytest.approx(0.4, abs=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"marker": "pink"}, r"marker 'pink' is not there; it holds 3 channels: 1 \(red\)"),
        ({"marker": "red", "channel": 1}, "the vessels' own channel"),
        ({"marker": [1, 2, 3]}, "no channel for the vessels"),
        ({"bands": 20}, "needs an edge.*--roi"),
        ({"bands": 0.5, "roi": X < 99}, "too narrow"),
        ({"bands": -3}, "positive width"),
        ({"field": "slide"}, "'auto', 'frame', 'tissue' or 'hull'"),
    ],
)
def test_bad_options_get_one_line(options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        extract(merged(tmp_path, MESH.mask, 0 * Y), **options)


def test_bands_lie_along_the_edge_and_add_up():
    vessels = bands([6] * 4, side=320, slope=0)
    found = analyse(vessels, roi=X < 200, bands=100, pixel_size=2)
    records = [tuple(band.provenance[name] for name in ("band", "band_from", "band_to")) for band in found.bands]
    assert records == [
        (-3, -300, -200),
        (-2, -200, -100),
        (-1, -100, 0),
        (1, 0, 100),
        (2, 100, 200),
        (3, 200, 300),
        (4, 300, 400),
    ]
    rows = [measure(band) for band in found.bands]
    assert [row["field_size"] for row in rows] == [640 * width for width in (40, *[100] * 6)]
    assert [row["total_length"] for row in rows] == pytest.approx([160, *[400] * 6], rel=0.01)
    assert sum(row["n_tips"] for row in rows) == 0


def test_without_a_region_bands_follow_the_tissue(tmp_path):
    from_middle = np.hypot(Y - 160, X - 160)
    dots = (FROM_CENTRES < 4) & (from_middle < 125)
    found = analyse(photograph(dots + 0.3 * (from_middle < 150), np.random.default_rng(0)), section=True, bands=60)
    rows = [measure(band) for band in found.bands]
    assert [row["field_size"] / math.pi for row in rows] == pytest.approx([150**2 - 90**2, 90**2 - 30**2, 30**2], 0.1)
    assert sum(row["n_profiles"] for row in rows) == ndimage.label(dots)[1]
