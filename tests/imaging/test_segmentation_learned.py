"""What is particular to the U-Nets. test_segmentation_grey.py holds both segmenters to the same known answers."""

import pickle

import numpy as np
import photographs
import PIL.Image
import PIL.ImageDraw
import PIL.ImageFont
import pytest
from photographs import as_bytes, bands, dice, photograph
from scipy import ndimage

from angioglyph.imaging import analyse, read_image
from angioglyph.imaging.segmentation.learned import inference
from angioglyph.imaging.segmentation.learned.model import SHIPPED
from angioglyph.imaging.synthesis import draw_micrograph
from angioglyph.metrics import Network, measure

MESH = np.pad(photographs.mesh(np.random.default_rng(3)).mask, 24)


def with_cells(grey, rng):
    free = np.argwhere(ndimage.distance_transform_edt(~MESH) > 10)
    centres = np.zeros(MESH.shape, bool)
    centres[*free[rng.choice(len(free), 25)].T] = True
    return grey + 140 * ndimage.gaussian_filter(1.0 * (ndimage.distance_transform_edt(~centres) < 4), 1)


def with_lettering(grey, rng):
    sheet = PIL.Image.new("L", MESH.shape[::-1])
    PIL.ImageDraw.Draw(sheet).text((8, 4), "CD31 day 12 mouse 48", 255, PIL.ImageFont.load_default(16))
    return np.maximum(grey, sheet)


def with_motion_lines(grey, rng):
    grey[rng.integers(len(grey), size=4)] += 90
    return grey


def with_red_cell_shadows(grey, rng):
    spots = ndimage.maximum_filter(rng.random(MESH.shape) < 0.004, 5)
    return photograph(MESH * np.where(spots, 0.2, 1), rng)


def with_only_walls_stained(grey, rng):
    return photograph(MESH - 0.7 * ndimage.binary_erosion(MESH, iterations=2), rng, blur=0.7, noise=4)


@pytest.mark.parametrize(
    "artefact", [with_cells, with_lettering, with_motion_lines, with_red_cell_shadows, with_only_walls_stained]
)
def test_an_artefact_adds_no_vessel_and_breaks_none(artefact):
    rng = np.random.default_rng(0)
    found, truth = (measure(analyse(image).network) for image in (artefact(photograph(MESH, rng), rng), MESH))
    assert found["total_length"] == pytest.approx(truth["total_length"], rel=0.04)
    assert found["n_branch_points"] == pytest.approx(truth["n_branch_points"], abs=2)
    assert found["n_tips"] <= 3


def test_capillaries_and_a_trunk_are_found_in_one_image():
    thin = bands([3, 0, 0, 0, 3], side=512)
    trunk = bands([100], side=512)
    mask = analyse(photograph(thin | trunk, np.random.default_rng(0))).mask
    assert mask[ndimage.binary_erosion(trunk, iterations=2)].all()
    assert dice(mask & ~ndimage.binary_dilation(trunk, iterations=5), thin) > 0.85


@pytest.mark.parametrize("width", [3, 6, 10])
def test_a_drawn_grid_with_no_blur_is_no_lettering(width):
    grid = (np.indices((200, 200)) % 70 // width == 30 // width).any(axis=0)
    assert dice(analyse(photograph(grid, np.random.default_rng(0), blur=0)).mask, grid) > 0.97


def test_a_dense_bed_is_no_trunk():
    y, x = np.indices((400, 400))
    bed = (((y + 0.3 * x) % 11 < 3.5) | ((x - 0.3 * y) % 11 < 3.5)) & (abs(y - 200 - 0.2 * (x - 200)) < 45)
    mask = analyse(photograph(bed, np.random.default_rng(0), blur=0.7, noise=4)).mask
    assert mask.sum() == pytest.approx(bed.sum(), rel=0.2)


def test_a_finely_sampled_image_is_downsampled():
    grey = photograph(MESH, np.random.default_rng(0), noise=20)
    coarse, fine = analyse(grey, pixel_size=3), analyse(ndimage.zoom(grey, 3, order=3), pixel_size=1)
    assert fine.network.provenance["downsampling"] >= 2 * coarse.network.provenance["downsampling"]
    for name in ("total_length", "mean_diameter", "n_branch_points"):
        assert measure(fine.network)[name] == pytest.approx(measure(coarse.network)[name], rel=0.06)


@pytest.mark.parametrize("ndim", [2, 3])
def test_tiles_leave_no_seams(ndim, monkeypatch):
    rng = np.random.default_rng(0)
    truth = np.tile(MESH, (2, 2))[:600, :500] if ndim == 2 else photographs.tube(rng).mask
    grey = photographs.noisy(truth, rng)
    monkeypatch.setattr(inference, "_SLICES", 1000)
    whole = analyse(grey, segmenter="learned").mask
    monkeypatch.setattr(inference, "TILE", 192)
    monkeypatch.setattr(inference, "_SLICES", 7)
    assert dice(whole, truth) > 0.85
    assert dice(analyse(grey, segmenter="learned").mask, whole) > 0.9995


def test_blood_is_read_in_green_though_red_shows_more(tmp_path):
    rng = np.random.default_rng(0)
    green = photograph(bands([5, 4], side=len(MESH))[:, : MESH.shape[1]], rng, tissue=90, contrast=-25, noise=2)
    red = photograph(MESH[:, : green.shape[1]], rng, blur=3, tissue=90, contrast=120, noise=2)
    PIL.Image.fromarray(as_bytes(np.dstack([red, green, 0 * red]))).save(tmp_path / "eye.png")
    assert read_image(tmp_path / "eye.png").provenance["channel_name"] == "green"
    assert analyse(tmp_path / "eye.png", segmenter="rule").image.provenance["channel_name"] == "red"


class Trap:
    def __init__(self, file):
        self.file = file

    def __reduce__(self):
        return open, (str(self.file), "w")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sound, folder: b"", "no ONNX model"),
        (lambda sound, folder: pickle.dumps(Trap(folder / "sprung")), "no ONNX model"),
        (lambda sound, folder: sound[: len(sound) // 2], "no ONNX model, or is damaged"),
        (
            lambda sound, folder: sound.replace(b"angioglyph-segmenter", b"someone-elses-model!"),
            "not one of angioglyph's",
        ),
        (lambda sound, folder: sound.replace(b"format_version\x12\x011", b"format_version\x12\x012"), "2.*upgrade"),
        (lambda sound, folder: sound.replace(b'"ndim": 2', b'"ndim": 3'), "record are damaged"),
        (lambda sound, folder: SHIPPED[3].read_bytes(), "taught on stacks"),
    ],
)
def test_a_file_that_is_no_fit_model_gets_one_line(change, message, tmp_path, capfd):
    (tmp_path / "model.onnx").write_bytes(change(SHIPPED[2].read_bytes(), tmp_path))
    with pytest.raises(ValueError, match=rf"model\.onnx.*{message}"):
        analyse(photograph(MESH, np.random.default_rng(0)), segmenter=tmp_path / "model.onnx")
    assert not (tmp_path / "sprung").exists()
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("shape", [(1, 96, 96), (6, 64, 64)])
def test_synthetic_micrographs_are_seeded_and_brighter_in_their_vessels(shape):
    star = Network([[0, 0, 0], [90, 0, 0], [0, 90, 0], [0, 0, 90]], [[0, 1], [0, 2], [0, 3]], 5.0)
    drawn = [draw_micrograph(shape, np.random.default_rng(seed), [star]) for seed in range(60)]
    assert np.array_equal(drawn[7].grey, draw_micrograph(shape, np.random.default_rng(7), [star]).grey)
    assert all(np.isfinite(one.grey).all() and (one.centreline <= one.cover).all() for one in drawn)
    shown = [one for one in drawn if 0.02 < (one.cover > 0.5).mean() < 0.9]
    assert 20 < len(shown) < len(drawn)
    assert np.mean([np.median(one.grey[one.cover > 0.5]) > np.median(one.grey[one.cover == 0]) for one in shown]) > 0.8
