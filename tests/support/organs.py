"""Stacks of vessels of any size."""

import numpy as np

from angioglyph.imaging.microscope import voxelise
from angioglyph.metrics import Field, Network, crop


def capillary_bed(shape, *, cell=32, seed=1, radii=(2, 4.5)):
    """A wavy, jittered lattice in a (z, y, x) box of 1 µm voxels, with `cell` between its branch points."""
    rng = np.random.default_rng(seed)
    counts = np.array(shape[::-1]) // cell + 3
    corners = np.argwhere(np.ones(counts))
    nodes = cell * (corners - 0.5 + rng.uniform(-0.25, 0.25, corners.shape))
    numbers = np.arange(len(nodes)).reshape(counts)
    pairs = np.hstack([[np.delete(numbers, end, axis).ravel() for end in (-1, 0)] for axis in range(3)]).T
    pairs = pairs[rng.random(len(pairs)) < 0.55]
    middles = len(nodes) + np.arange(len(pairs))
    positions = np.vstack([nodes, nodes[pairs].mean(axis=1) + rng.normal(0, 2, (len(pairs), 3))])
    edges = np.vstack([np.column_stack([pairs[:, side], middles]) for side in (0, 1)])
    return crop(Network(positions, edges, np.tile(rng.uniform(*radii, len(pairs)), 2)), Field((0, 0, 0), shape[::-1]))


def mask_of(network, z_step=1):
    return voxelise(network, pixel_size=1, z_step=z_step).view(np.uint8)
