"""Stacks that are worked in blocks give the network of one piece."""

import h5py
import numpy as np
import pytest
import tifffile
import zarr
from organs import capillary_bed, mask_of
from scipy import ndimage

from angioglyph.imaging import read_image
from angioglyph.imaging.options import ImageOptions
from angioglyph.imaging.reading.lazy_stacks import open_lazily
from angioglyph.imaging.tracing import skeleton
from angioglyph.imaging.tracing.distances import depth_levels
from angioglyph.imaging.tracing.grid import as_grid
from angioglyph.imaging.tracing.thinning import thin
from angioglyph.imaging.volumes.stages import Volume
from angioglyph.metrics import Field, Network
from angioglyph.workflows import extract_files, measure_files

SCALE = {"pixel_size": 1, "z_step": 1}
COUNTS = ["n_branch_points", "n_tips", "n_loops", "n_components"]


@pytest.fixture(scope="module")
def bed():
    return mask_of(capillary_bed((70, 130, 150)))


def both(folder, data, side, **options):
    tifffile.imwrite(folder / "a.tif", data, photometric="minisblack")
    own = SCALE | options
    return (measure_files(folder / "a.tif", options=own | {"block_size": n}, jobs=1).metrics.iloc[0] for n in (0, side))


def assert_alike(whole, parts):
    assert parts[COUNTS].tolist() == whole[COUNTS].tolist()
    for name in ("total_length", "mean_diameter", "volume_fraction", "mean_distance", "tortuosity", "lacunarity"):
        assert parts[name] == pytest.approx(whole[name], rel=0.005, nan_ok=True), name


@pytest.mark.parametrize("kind", ["mask", "inverted", "coarse", "grey"])
def test_a_capillary_bed(tmp_path, bed, kind):
    noise = np.random.default_rng(0).normal(50, 8, bed.shape)
    data = {
        "inverted": 1 - bed,
        "coarse": bed[::2],
        "grey": (ndimage.gaussian_filter(100.0 * bed, 1) + noise).astype("u2"),
    }
    whole, parts = both(
        tmp_path, data.get(kind, bed), 80 if kind == "grey" else 64, z_step=2 if kind == "coarse" else 1
    )
    assert whole["n_branch_points"] > 20
    assert_alike(whole, parts)
    assert parts["warning_codes"] == whole["warning_codes"]


def test_vessels_along_a_seam_a_fork_on_a_corner_and_a_ring_across_one(tmp_path):
    turns = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    ring = np.column_stack([64 + 25 * np.cos(turns), 64 + 25 * np.sin(turns), 0 * turns + 20])
    points = [[63.5, 63.5, 63.5], [0, 63.5, 63.5], [128, 65, 62], [63.5, 120, 63.5], [63, 5, 90], *ring]
    edges = [[0, 1], [0, 2], [0, 3], [0, 4], *([5 + n, 5 + (n + 1) % 60] for n in range(60))]
    whole, parts = both(tmp_path, mask_of(Network(points, edges, 3, field=Field((0, 0, 0), (128, 128, 100)))), 64)
    assert parts[["n_tips", "n_loops", "n_components"]].tolist() == [2, 1, 2]
    assert_alike(whole, parts)


def test_a_killed_run_resumes_block_by_block_and_blank_blocks_are_passed_over(tmp_path, bed, monkeypatch):
    tifffile.imwrite(tmp_path / "a.tif", np.pad(bed[:64, :128, :128], ((0, 0), (0, 0), (0, 128))))
    arguments, options = (tmp_path / "a.tif", tmp_path / "out"), SCALE | {"block_size": 64}
    traced, trace = [], Volume.trace
    monkeypatch.setattr(Volume, "trace", lambda self, block, blur: traced.append(block) or trace(self, block, blur))

    def interrupt(label, done, total):
        if label.startswith("Tracing") and done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        extract_files(*arguments, options=options, jobs=1, progress=interrupt)
    with pytest.raises(ValueError, match="--pixel-size was 1"):
        extract_files(*arguments, options=options | {"pixel_size": 2}, jobs=1)
    for _ in range(2):
        row = extract_files(*arguments, options=options, jobs=1).metrics.iloc[0]
        assert len(traced) == 4
    assert row["warning_codes"] == "blocks-empty stack-thin"
    assert not list((tmp_path / "out/.done").glob("~*"))
    mask = read_image(tmp_path / "out/masks/a.ome.zarr")
    assert (mask.pixel_size, mask.warnings, (mask.data > 0).mean()) == (1, (), pytest.approx(row["volume_fraction"]))
    assert np.array_equal(read_image(tmp_path / "out/masks/a.ome.zarr", level=2).data, mask.data[::4, ::4, ::4])
    extract_files(*arguments, options=SCALE, jobs=1, overwrite=True)
    assert [file.name for file in (tmp_path / "out/masks").iterdir()] == ["a.tif"]


@pytest.mark.parametrize("form", ["plain", "tiles", "strips", "channels", "zarr", "hdf5"])
def test_a_box_is_read_from_each_format(tmp_path, form):
    data = np.random.default_rng(0).integers(0, 999, (9, 50, 70)).astype("u2")
    path = tmp_path / {"zarr": "a.zarr", "hdf5": "a.h5"}.get(form, "a.tif")
    if form == "zarr":
        zarr.create_array(path, data=data, chunks=(4, 16, 16))
    elif form == "hdf5":
        with h5py.File(path, "w") as file:
            file["data"] = data
    elif form == "channels":
        tifffile.imwrite(path, np.stack([0 * data, data], 1), imagej=True, metadata={"axes": "ZCYX"})
    else:
        layouts = {
            "tiles": {"tile": (16, 32), "compression": "zlib"},
            "strips": {"rowsperstrip": 7, "compression": "lzw"},
        }
        tifffile.imwrite(path, data, **layouts.get(form, {}))
    stack, box = (
        open_lazily(path, ImageOptions(channel=2 if form == "channels" else None)).data,
        np.s_[2:8, 13:50, 30:65],
    )
    assert stack.shape == data.shape
    assert np.array_equal(stack[box], data[box])


def test_what_blocks_cannot_do_is_said(tmp_path, bed):
    _, parts = both(tmp_path, bed[:40, :60, :60], 32, field="hull")
    assert "one-piece" in parts["warning_codes"]
    with pytest.raises(ValueError, match="multiple of 16"):
        measure_files(tmp_path / "a.tif", options={"block_size": 100})
    tifffile.imwrite(tmp_path / "a.tif", np.where(bed, np.nan, 0).astype("f4"))
    assert (
        "a.tif: some of its voxels are NaN"
        in measure_files(tmp_path / "a.tif", options={"block_size": 64}, jobs=1).failures[0]
    )


def test_a_stacks_skeleton_is_linked_as_skan_links_it():
    from skan.csr import skeleton_to_csgraph

    sponge = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((30, 40, 40)), 1.2) > 0.05
    levels = depth_levels(grid := as_grid(sponge, (2, 1, 1), copy=False))
    thin(levels, grid.spacing)
    adjacency, places = skeleton_to_csgraph(levels[1:-1, 1:-1, 1:-1] != 0, spacing=grid.spacing)
    wanted = np.ravel_multi_index(places, sponge.shape)[np.column_stack(adjacency.nonzero())]
    assert {*map(frozenset, skeleton._links_in_stack(levels, grid.spacing).tolist())} == {
        *map(frozenset, wanted.tolist())
    }
