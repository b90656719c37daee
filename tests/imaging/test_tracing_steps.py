"""Each kernel of tracing, beside a plain twin from SciPy or scikit-image."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage.measure import euler_number

from angioglyph.imaging.tracing.components import find_components
from angioglyph.imaging.tracing.curves import arc_lengths, resampled, running_median, smoothed
from angioglyph.imaging.tracing.distances import DEPTHS, depth_levels, tissue_distances
from angioglyph.imaging.tracing.grid import as_grid
from angioglyph.imaging.tracing.thinning import thin


@st.composite
def grids(draw):
    """Random blobs, from speckle to a few wide masses, with both vessel and tissue."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = (rng.choice([1, 2, 9, 16]), *rng.integers(4, 40, 2))
    grey = ndimage.gaussian_filter(rng.standard_normal(shape), rng.choice([0, 1, 3]))
    return as_grid(grey > np.quantile(grey, rng.uniform(0.2, 0.9)), (rng.choice([0.5, 1, 3.3]), 1, 1), copy=True)


@given(grids())
def test_depths_are_euclidean_to_within_their_steps(grid):
    depths = DEPTHS[depth_levels(grid)[1:-1, 1:-1, 1:-1]]
    assert_allclose(depths + 1, ndimage.distance_transform_edt(grid.mask, grid.spacing) + 1, rtol=0.055)


@given(grids())
def test_mean_distance_is_that_of_the_distance_transform(grid):
    distances = ndimage.distance_transform_edt(grid.mask == 0, grid.spacing)
    assert tissue_distances(grid, None).mean() == pytest.approx(distances[grid.mask == 0].mean() - 0.5, rel=1e-5)


@given(grids(), st.sampled_from([0, 1]), st.booleans())
def test_pieces_are_those_of_scipy(grid, value, across_slices):
    structure = ndimage.generate_binary_structure(3, 3 if value else 1)
    structure[::2] &= across_slices
    expected = ndimage.label(grid.mask == value, structure)[0]
    pieces = find_components(grid.mask, value, across_slices=across_slices)
    assert_array_equal(np.repeat(pieces.labels, pieces.lengths) + 1, expected[expected > 0])


@given(grids())
def test_thinning_keeps_every_piece_loop_and_cavity(grid):
    levels = depth_levels(grid)
    thin(levels, grid.spacing)
    before, after = np.pad(grid.mask, 1) > 0, levels > 0
    if grid.flat:
        before, after = before[1], after[1]
    corners = np.ones((3,) * before.ndim)
    assert not (after & ~before).any()
    assert ndimage.label(after, corners)[1] == ndimage.label(before, corners)[1]
    assert ndimage.label(~after)[1] == ndimage.label(~before)[1]
    assert euler_number(after, before.ndim) == euler_number(before, before.ndim)


@pytest.mark.parametrize("width", [1, 2, 3, 4, 7, 8])
def test_a_bar_thins_to_one_line(width):
    grid = as_grid(np.pad(np.ones((width, width, 60), bool), 2), (1, 1, 1), copy=True)
    levels = depth_levels(grid)
    thin(levels, grid.spacing)
    assert_array_equal(np.count_nonzero(levels, axis=(0, 1))[10:-10], 1)


def test_resampling_goes_evenly_round_a_corner():
    points, radii = resampled(np.array([[0.0, 0, 0], [0, 0, 3], [0, 1, 3]]), np.array([1.0, 4, 6]), 5)
    assert_allclose(points, [[0, 0, 0], [0, 0, 1], [0, 0, 2], [0, 0, 3], [0, 1, 3]])
    assert_allclose(radii, [1, 2, 3, 4, 6])


@pytest.mark.parametrize("closed", [False, True])
def test_smoothing_removes_the_staircase_but_keeps_the_bend(closed):
    turn = 2 * np.pi if closed else np.pi
    angles = np.linspace(0, turn, round(12 * turn))
    steps = np.rint(12 * np.column_stack([0 * angles, np.sin(angles), np.cos(angles)]))
    assert arc_lengths(steps)[-1] > 1.04 * 12 * turn
    assert arc_lengths(smoothed(steps, np.full(steps.shape, 3.0), closed))[-1] == pytest.approx(12 * turn, rel=0.01)


def test_running_median_is_that_of_numpy():
    values = np.random.default_rng(0).random(30)
    assert_allclose(running_median(values, 3), [np.median(values[max(n - 3, 0) : n + 4]) for n in range(30)])
