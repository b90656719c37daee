"""The virtual microscope."""

import math

import numpy as np
import pytest
import shapes
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import ndimage

from angioglyph.imaging import render, voxelise
from angioglyph.metrics import Field, Network

TUBE = Network([[-10, 20.2], [70, 20.2]], [[0, 1]], 4.0)
FIELD = Field((0, 0), (60, 40))


def cover(image):
    """Each voxel's brightness as a share of a vessel's."""
    return (image.data - 4000.0) / 8000


@given(st.integers(0, 2**32))
def test_tubes_are_those_of_plain_numpy(seed):
    rng = np.random.default_rng(seed)
    points, radius, z_step = rng.uniform(-5, 45, (3, 3)), rng.uniform(2, 6), rng.choice([1.0, 2.0])
    network = Network(points, [[0, 1], [1, 2]], radius)
    mask = voxelise(network, pixel_size=0.5, z_step=z_step, field=Field((0, 0, 0), (40, 30, 20)))
    spacing = np.array([z_step, 0.5, 0.5])
    assert mask.shape == (20 / z_step, 60, 80)
    distance = shapes.distances(shapes.chain(points[:, ::-1] - spacing / 2), mask.shape, spacing, radius + 1)
    assert_array_equal(mask, distance <= radius)


@given(st.integers(0, 2**32))
def test_a_vessel_thinner_than_a_voxel_is_unbroken(seed):
    network = Network(np.random.default_rng(seed).uniform(0, 50, (3, 3)), [[0, 1], [1, 2]], 0.1)
    assert ndimage.label(voxelise(network, pixel_size=1, z_step=3), np.ones((3, 3, 3)))[1] == 1


def test_a_projection_shows_only_the_fields_slab():
    rising = Network([[0, 10, 0], [100, 10, 100]], [[0, 1]], 2.0)
    mask = voxelise(rising, pixel_size=1, field=Field((0, 0, 30), (100, 20, 50)))
    assert_array_equal(np.flatnonzero(mask.any(axis=0)), np.arange(28, 52))


def test_by_default_the_whole_network_is_in_view():
    image = render(TUBE, pixel_size=2, blur=0, noise=0)
    rows, columns = np.indices(image.data.shape)
    assert 4 * cover(image).sum() == pytest.approx(80 * 8 + math.pi * 16, rel=0.01)
    centre = [np.average(2 * index, weights=cover(image)) for index in (columns, rows)]
    assert np.add(centre, image.provenance["origin"][:2]) == pytest.approx([30, 20.2], abs=0.05)


@pytest.mark.parametrize("blur", [0, 1.5])
def test_blur_spreads_the_light_and_keeps_its_sum(blur):
    profile = cover(render(TUBE, pixel_size=0.5, field=FIELD, blur=blur, noise=0))[:, 60]
    y = 0.25 + 0.5 * np.arange(80)
    assert 0.5 * profile.sum() == pytest.approx(8, rel=0.005)
    assert np.average((y - 20.2) ** 2, weights=profile) == pytest.approx(8**2 / 12 + blur**2, rel=0.02)


def test_noise_has_its_stated_size_and_follows_the_seed():
    one, same, other = (render(TUBE, pixel_size=0.25, field=FIELD, noise=0.12, seed=seed) for seed in (1, 1, 2))
    assert cover(one)[:40].std() == pytest.approx(0.12, rel=0.03)
    assert_array_equal(one.data, same.data)
    assert (one.data != other.data).mean() > 0.99


def test_the_image_carries_the_networks_unit():
    assert render(TUBE, pixel_size=2, z_step=3).spacing == (3, 2, 2)
    assert render(TUBE.replace(unit="px"), pixel_size=1).unit == "px"


def test_an_empty_network_is_all_background():
    assert not cover(render(Network([], []), pixel_size=1, noise=0)).any()


@pytest.mark.parametrize(
    ("network", "options", "message"),
    [
        (TUBE, {"pixel_size": 0}, "pixel_size=0"),
        (TUBE, {"pixel_size": 1, "z_step": -1}, "z_step=-1"),
        (TUBE, {"pixel_size": 1, "blur": -1}, "blur=-1"),
        (TUBE, {"pixel_size": 1, "noise": math.nan}, "noise=nan"),
        (TUBE, {"pixel_size": 1e-6}, "give larger ones"),
        (TUBE.replace(radii=None), {"pixel_size": 1}, "unknown radius"),
    ],
)
def test_bad_input_is_refused(network, options, message):
    with pytest.raises(ValueError, match=message):
        render(network, **options)
