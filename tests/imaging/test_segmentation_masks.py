import io

import numpy as np
import photographs
import PIL.Image
import pytest
from photographs import dice
from scipy import ndimage

from angioglyph.imaging import Image, analyse, blocks
from angioglyph.imaging.options import ImageOptions
from angioglyph.imaging.segmentation import segment

MESH = photographs.mesh(np.random.default_rng(0)).mask
WHITE = MESH * np.uint8(255)
LABELS = MESH * (1 + np.indices(MESH.shape)[1] // 40 * 37)


def found_in(data, **given):
    return segment(Image(data), ImageOptions(**given))


def through_jpeg(data, quality):
    PIL.Image.fromarray(data).save(file := io.BytesIO(), "JPEG", quality=quality)
    return np.array(PIL.Image.open(file))


EXACT = {
    "bool": MESH,
    "0 and 1": MESH.astype(np.uint8),
    "1 and 2": MESH + np.int16(1),
    "signed": np.where(MESH, 127, -128).astype(np.int8),
    "float": MESH.astype(np.float32),
    "inverted": ~WHITE,
    "inverted bool": ~MESH,
    "labels": LABELS,
    "labels on white": np.where(MESH, LABELS, 255),
    "stack of labels": np.stack([0 * LABELS, LABELS, 0 * LABELS]),
}


@pytest.mark.parametrize("name", EXACT)
def test_a_ready_mask_is_taken_as_it_is(name):
    found = found_in(EXACT[name])
    assert found.settings["kind"] == "mask"
    assert np.array_equal(found.mask if found.mask.ndim == 2 else found.mask.any(axis=0), MESH)


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("quality", [30, 75, 95, None])
def test_a_smudged_mask_is_cut_halfway(quality, inverted):
    data = ~WHITE if inverted else WHITE
    found = found_in(through_jpeg(data, quality) if quality else ndimage.gaussian_filter(data, 0.6))
    assert found.settings["kind"] == "mask"
    assert dice(found.mask, MESH) > 0.99


@pytest.mark.parametrize("colour", [(255, 255, 255), (255, 0, 0), (0, 0, 90)])
@pytest.mark.parametrize("paper", [(0, 0, 0), (255, 255, 254)])
def test_a_mask_in_colour(colour, paper, tmp_path):
    PIL.Image.fromarray(np.where(MESH[..., None], colour, paper).astype(np.uint8)).save(tmp_path / "mask.png")
    assert np.array_equal(analyse(tmp_path / "mask.png").mask, MESH)


def test_labels_in_colour_are_all_kept(tmp_path):
    colours = np.array([(255, 0, 0), (0, 255, 0), (0, 0, 255)], np.uint8)[LABELS % 3] * MESH[..., None]
    PIL.Image.fromarray(colours).save(tmp_path / "labels.png")
    assert np.array_equal(analyse(tmp_path / "labels.png").mask, MESH)
    assert np.array_equal(analyse(tmp_path / "labels.png", channel=1).mask, colours[..., 0] > 0)


def test_grey_images_that_look_like_masks_are_grey():
    rng = np.random.default_rng(0)
    dim_half = np.where(np.indices(MESH.shape)[1] < 120, 0.3, 1)
    for grey in (
        photographs.hot_spot(MESH, rng),
        ndimage.gaussian_filter(MESH * dim_half, 1),
        (photographs.haze(MESH, rng) // 50).astype(np.uint8),
    ):
        assert found_in(grey).settings["kind"] == "grey"


@pytest.mark.parametrize("inverted", [False, True])
def test_a_crowded_mesh_keeps_its_polarity(inverted):
    mesh = (np.indices((200, 200)) % 20 < 7).any(axis=0)
    assert mesh.mean() > 0.55
    assert np.array_equal(found_in(mesh ^ inverted).mask, mesh)


@pytest.mark.parametrize("polarity", [None, "bright", "dark"])
@pytest.mark.parametrize("value", [0, 255])
def test_a_blank_mask_has_no_vessels(value, polarity):
    assert not found_in(np.full((30, 30), value, np.uint8), polarity=polarity).mask.any()


def test_blocks_that_are_each_two_valued_need_not_make_a_mask(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VOXELS", 100)
    assert not found_in(np.arange(4).repeat(100).reshape(4, 10, 10)).values.two_valued


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("ndim", [2, 3])
def test_in_a_half_full_mask_the_part_clear_of_the_frame_is_the_vessel(ndim, inverted):
    block = np.pad(np.ones((24,) * ndim, bool), 3)
    assert 0.5 < block.mean() < 0.65
    assert np.array_equal(found_in(block ^ inverted).mask, block)
