"""Traced networks of real tissue, drawn into voxels and read back."""

import numpy as np
import pytest
import tifffile
from scipy import ndimage
from shapes import read_back

from angioglyph.imaging.tracing import clean_mask, trace
from angioglyph.metrics import read_network


@pytest.mark.parametrize(("pixel_size", "z_step"), [(0.8, 0.8), (1, 1), (1.5, 1.5), (2, 2), (1, 3), (2, 4)])
def test_the_rat_brain_keeps_its_length_and_all_its_branch_points(shared, pixel_size, z_step):
    network, rng = read_network(shared / "data/graphs/rat_brain_50.dat"), np.random.default_rng(0)
    for _ in range(3):
        _, found = read_back(network, pixel_size, z_step, rng)
        assert found["total_length"] == pytest.approx(1840.27, rel=0.03)
        assert (found["n_branch_points"], found["n_loops"]) == (13, 3)


@pytest.mark.parametrize(
    ("name", "pixel_size", "z_step"),
    [
        ("r3230ac_1998_104.dat", 2, 2),
        ("fadu_582.dat", 3, 3),
        ("cremaster_295.dat", 3, 3),
        ("mouse_cortex_gagnon2015_4908.dat", 2, 2),
        ("rat_mesentery_546.dat", 3, None),
    ],
)
def test_other_tissues_keep_their_length_and_diameter(shared, name, pixel_size, z_step):
    true, found = read_back(read_network(shared / "data/graphs" / name), pixel_size, z_step, np.random.default_rng(0))
    assert found["total_length"] == pytest.approx(true["total_length"], rel=0.03)
    assert found["mean_diameter"] == pytest.approx(true["mean_diameter"], rel=0.03)


@pytest.mark.parametrize(
    ("name", "pixel_size"), [("santos2015_lowContrastVessels", 0.621), ("poon2015_mixedSize1", 0.994)]
)
def test_centrelines_of_real_masks_stay_inside_and_do_not_depend_on_orientation(shared, name, pixel_size):
    spacing = (5, pixel_size, pixel_size)
    mask = clean_mask(tifffile.imread(shared / f"data/two-photon/masks/{name}.tif") > 127, spacing)
    network, turned = trace(mask, spacing), trace(np.flip(mask).swapaxes(1, 2), spacing)
    middles = network.positions[network.edges].mean(axis=1)[:, ::-1] / spacing
    inside = ndimage.map_coordinates(mask.view(np.uint8), middles.T, float, order=1, mode="nearest") > 0.2
    assert np.average(inside, weights=network.edge_lengths) > 0.99
    assert turned.edge_lengths.sum() == pytest.approx(network.edge_lengths.sum(), rel=0.03)
