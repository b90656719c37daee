"""What `clean_mask` and `trace` promise for any mask: regions, the frame, odd shapes and bad input."""

import math

import numpy as np
import pytest
import shapes
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import ndimage

from angioglyph.imaging.tracing import clean_mask, trace
from angioglyph.metrics import measure

Y, X = np.indices((100, 160))
CAPSULE = np.hypot(Y - 40, X - X.clip(20, 140)) <= 4.5


def test_positions_are_x_y_z_from_the_first_voxels_centre():
    mask = shapes.distances([(np.array([12.0, 20, 5]), np.array([30.0, 8, 45]))], (21, 60, 110), (2, 0.5, 0.5), 4) <= 3
    network = trace(mask, (2, 0.5, 0.5))
    ends = sorted(network.positions[network.degrees == 1].tolist())
    assert np.allclose(ends, [[5, 20, 12], [45, 8, 30]], atol=0.8)
    assert (network.field.low, network.field.high) == ((-0.25, -0.25, -1), (54.75, 29.75, 41))
    assert (network.field.pixel_size, network.field.z_step) == (0.5, 2)


def test_pixels_state_no_scale():
    row = measure(trace(CAPSULE, (1, 1), unit="px"))
    assert row["unit"] == "px"
    assert math.isnan(row["pixel_size"])


def test_fractions_and_distances_of_even_stripes():
    row = measure(trace(np.indices((1000, 300))[0] % 40 // 8 == 2, (0.5, 0.5)))
    assert row["volume_fraction"] == pytest.approx(0.2)
    assert row["length_density"] == pytest.approx(1 / 20)
    assert row["mean_distance"] == pytest.approx(4, rel=0.02)
    assert (row["n_vessels"], row["n_tips"]) == (25, 0)


def test_a_region_cuts_ends_and_sets_the_field():
    region = X < 80
    row = measure(trace(CAPSULE, (2, 2), region=region))
    assert row["total_length"] == pytest.approx(119, abs=1)
    assert row["n_tips"] == 1
    assert row["field_size"] == 4 * 8000
    assert row["length_density"] == pytest.approx(row["total_length"] / 32000)
    assert row["volume_fraction"] == pytest.approx(CAPSULE[region].mean())
    expected = ndimage.distance_transform_edt(~CAPSULE, 2)[region & ~CAPSULE].mean() - 1
    assert row["mean_distance"] == pytest.approx(expected, rel=0.01)


def test_a_vessel_beside_a_regions_edge_keeps_its_width():
    assert measure(trace(CAPSULE, (1, 1), region=Y < 42))["mean_diameter"] == pytest.approx(9, abs=0.2)


def test_a_mask_that_stops_at_its_region_has_no_tips_there():
    region = np.hypot(Y - 45, X - 80) < 40
    row = measure(trace(CAPSULE & region, (1, 1), region=region))
    assert (row["n_vessels"], row["n_tips"]) == (1, 0)
    assert row["total_length"] == pytest.approx(2 * math.sqrt(40**2 - 5**2), rel=0.02)


def test_a_region_with_no_vessel_gives_zeros():
    row = measure(trace(CAPSULE, (1, 1), region=Y > 70))
    assert (row["total_length"], row["volume_fraction"], row["n_vessels"]) == (0, 0, 0)


@pytest.mark.parametrize("kind", [shapes.mesh, shapes.lattice])
@pytest.mark.parametrize("seed", range(3))
def test_a_region_and_the_rest_add_up_to_the_whole(kind, seed):
    rng = np.random.default_rng(seed)
    shape = kind(rng)
    region = ndimage.gaussian_filter(rng.standard_normal(shape.mask.shape), 10, mode="wrap") > 0
    whole, one, other = (measure(trace(shape.mask, shape.spacing, region=part)) for part in (None, region, ~region))
    for column in ("total_length", "n_branch_points", "n_tips", "field_size"):
        assert one[column] + other[column] == pytest.approx(whole[column], rel=0.002)


def test_a_short_branch_that_leaves_the_frame_is_kept():
    mask = (abs(Y - 11) <= 5) | ((abs(X - 80) <= 5) & (Y < 11))
    row = measure(trace(mask, (1, 1)))
    assert (row["n_vessels"], row["n_branch_points"], row["n_tips"]) == (3, 1, 0)


def test_a_short_branch_that_dives_out_of_the_stack_is_kept():
    z, y, x = np.ogrid[:26, :40, :80]
    mask = (np.hypot(z - 12, y - 20) <= 6) | ((np.hypot(y - 20, x - 40) <= 6) & (z > 12))
    row = measure(trace(mask, (1, 1, 1)))
    assert (row["n_vessels"], row["n_branch_points"], row["n_tips"]) == (3, 1, 0)


def test_a_pinhole_at_the_frame_forks_no_vessel():
    mask = abs(Y - 50) <= 10
    mask[50, :2] = False
    assert measure(trace(clean_mask(mask, (1, 1)), (1, 1)))["n_vessels"] == 1


def test_a_vessel_stretched_along_z_has_one_centreline_and_its_width_in_the_plane():
    rng = np.random.default_rng(0)
    z, y, _ = np.ogrid[:13, :30, :150]
    bumps = ndimage.gaussian_filter(rng.standard_normal((13, 30, 150)), (0, 2, 2))
    mask = np.hypot((z - 6) * 5 / 4, y - 14.3) + 0.4 * bumps / bumps.std() <= 4  # four times as tall as it is wide
    row = measure(trace(clean_mask(mask, (5, 1, 1)), (5, 1, 1)))
    assert row["n_vessels"] == 1
    assert row["total_length"] == pytest.approx(150, rel=0.05)
    assert 8 <= row["mean_diameter"] <= 10


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_round_blob_is_no_vessel(ndim):
    ball = np.linalg.norm(np.indices((41,) * ndim) - 20.2, axis=0) < 12
    assert len(trace(ball, (1,) * ndim).edges) == 0


@pytest.mark.parametrize("value", [0, 1])
def test_a_mask_with_no_wall_has_no_vessel(value):
    row = measure(trace(np.full((5, 40, 60), value), (1, 1, 1)))
    assert (row["n_vessels"], row["total_length"], row["volume_fraction"]) == (0, 0, value)


def test_a_line_one_pixel_wide_is_measured():
    mask = np.zeros((60, 120), bool)
    mask[np.rint(10 + 0.4 * np.arange(101)).astype(int), np.arange(10, 111)] = True
    row = measure(trace(clean_mask(mask, (1, 1)), (1, 1)))
    assert row["total_length"] == pytest.approx(math.hypot(100, 40), rel=0.01)


def test_cleaning_mends_a_copy():
    mask = CAPSULE.copy()
    mask[40, 60], mask[80:82, 10:12] = False, True
    before = mask.copy()
    assert_array_equal(clean_mask(mask, (1, 1)), CAPSULE)
    assert_array_equal(mask, before)


def test_a_wall_seen_end_on_is_filled_only_when_hollow():
    distance = np.hypot(Y - 50, X - 50)
    wall = (distance > 10) & (distance <= 12)
    assert_array_equal(clean_mask(wall, (1, 1)), wall)
    assert_array_equal(clean_mask(wall, (1, 1), hollow=True), distance <= 12)


def test_any_layout_or_type_of_array_gives_the_same_network():
    expected = trace(CAPSULE, (1, 1)).positions
    locked = CAPSULE.copy()
    locked.flags.writeable = False
    for mask in (locked, np.asfortranarray(CAPSULE), CAPSULE * np.uint16(256), CAPSULE * 0.5):
        assert_array_equal(trace(mask, (1, 1)).positions, expected)


@settings(max_examples=150)
@given(st.integers(0, 2**32))
def test_any_mask_gives_a_sound_network(seed):
    rng = np.random.default_rng(seed)
    size = rng.choice([1, 2, 3, 12, 25], 3) if rng.random() < 0.5 else rng.choice([1, 2, 8, 40, 70], 2)
    grey = ndimage.gaussian_filter(rng.standard_normal(size), rng.choice([0, 0.7, 1.5, 3]))
    mask, spacing = (
        grey >= np.quantile(grey, rng.choice([0, 0.3, 0.5, 0.8])),
        (rng.choice([0.3, 1, 8]), 1, 1)[-len(size) :],
    )
    network = trace(clean_mask(mask, spacing, hollow=rng.random() < 0.3) if rng.random() < 0.5 else mask, spacing)
    assert (network.radii > 0).all()
    assert (network.degrees > 0).all()
    assert (network.degrees[network.cut] == 1).all()
    assert (network.positions >= np.array(network.field.low) - 1e-9).all()
    assert (network.positions <= np.array(network.field.high) + 1e-9).all()


@pytest.mark.parametrize(
    ("mask", "spacing", "options", "message"),
    [
        (CAPSULE[0], (1,), {}, "give a .y, x. image"),
        (CAPSULE[:0], (1, 1), {}, "give a .y, x. image"),
        (CAPSULE, (1, 1, 1), {}, "one positive size per axis"),
        (CAPSULE, (1, 0), {}, "one positive size per axis"),
        (CAPSULE, (1, math.nan), {}, "one positive size per axis"),
        (CAPSULE, (1, 1), {"region": CAPSULE.T}, "one grid"),
        (CAPSULE, (1, 1), {"region": X < 0}, "region is empty"),
    ],
)
def test_bad_input_is_refused(mask, spacing, options, message):
    with pytest.raises(ValueError, match=message):
        trace(mask, spacing, **options)


@pytest.mark.parametrize(("height", "n_branch_points"), [(3, 1), (14, 0)])
def test_a_bump_along_z_is_a_branch_only_where_vessels_are_round(height, n_branch_points):
    z, y, x = np.ogrid[-40:40, :100, :80]
    mask = (np.hypot(3 * z / height, y % 20 - 10) <= 3) & (x >= 0)
    mask |= (np.hypot(y - 50, x - 40) <= 2) & (z > 0) & (z < height + 12)
    assert measure(trace(mask, (1, 1, 1)))["n_branch_points"] == n_branch_points
