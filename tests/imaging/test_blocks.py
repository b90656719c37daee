"""Large volumes are worked in blocks and files, with the same result as in one piece."""

import dask.array
import numpy as np
import pytest
import shapes
import zarr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import ndimage

from angioglyph.imaging import blocks
from angioglyph.imaging.tracing import clean_mask, trace


@given(st.lists(st.integers(1, 20), min_size=2, max_size=3), st.integers(20, 500))
def test_cores_cover_the_volume_once(shape, voxels):
    cover = np.zeros(shape, int)
    for block in blocks.split(shape, overlap=2, voxels=voxels):
        cover[block.padded][block.inner] += 1
        assert cover[block.core].size <= voxels
    assert (cover == 1).all()


def test_a_filter_in_blocks_equals_the_filter_in_one_piece():
    volume = np.random.default_rng(0).random((20, 31, 17))
    result = blocks.map_blocks(lambda data: ndimage.maximum_filter(data, 5), volume, dtype=float, overlap=2, voxels=500)
    assert_array_equal(result, ndimage.maximum_filter(volume, 5))


def test_a_large_scratch_array_is_mapped(monkeypatch):
    monkeypatch.setattr(blocks, "MEMORY_BYTES", 100)
    array = blocks.scratch((30, 30), np.uint8)
    assert isinstance(array.base, np.memmap)
    assert not array.any()


def as_memory_map(mask, folder):
    np.save(folder / "mask.npy", mask)
    return np.load(folder / "mask.npy", mmap_mode="r")


def as_zarr(mask, folder):
    return zarr.create_array(folder / "mask.zarr", data=mask.astype(np.uint8), chunks=(40,) * mask.ndim)


def as_dask(mask, folder):
    return dask.array.from_zarr(as_zarr(mask, folder))


@pytest.mark.parametrize(
    ("kind", "stored"),
    [(shapes.lattice, as_dask), (shapes.hollow_fork, as_zarr), (shapes.pinholes, as_memory_map), (None, as_memory_map)],
)
def test_blocks_give_the_same_network_as_one_piece(monkeypatch, tmp_path, kind, stored):
    rng = np.random.default_rng(0)
    sponge = shapes.Shape(ndimage.gaussian_filter(rng.standard_normal((40, 50, 60)), 1.5) > 0.04, (2, 1, 1), {})
    shape = kind(rng) if kind else sponge
    whole = shape.network()
    monkeypatch.setattr(blocks, "BLOCK_VOXELS", shape.mask.size // 10)
    monkeypatch.setattr(blocks, "MEMORY_BYTES", 10_000)
    parts = trace(clean_mask(stored(shape.mask, tmp_path), shape.spacing, hollow=shape.hollow), shape.spacing)
    assert len(whole.edges) > 20
    for name in ("positions", "edges", "radii", "cut"):
        assert_array_equal(getattr(parts, name), getattr(whole, name))
    assert parts.field == whole.field
