import dask.array as da
import numpy as np
import photographs
import published
import pytest
import shapes
from photographs import bands, dice, photograph
from published import labelled_images
from scipy import ndimage

from angioglyph.imaging import Image, analyse, blocks, render, voxelise
from angioglyph.imaging.options import ImageOptions
from angioglyph.imaging.segmentation import segment
from angioglyph.imaging.segmentation.colour_planes import most_detailed, vessel_shares
from angioglyph.metrics import Field, Network, measure


@pytest.fixture(params=["learned", "rule"])
def segmenter(request):
    return request.param


def found_in_image(image, segmenter):
    return segment(image, ImageOptions(segmenter=segmenter))


def found_in(grey, segmenter):
    return found_in_image(Image(grey), segmenter)


@pytest.mark.parametrize("fault", photographs.FAULTS)
@pytest.mark.parametrize("kind", photographs.SCENES)
@pytest.mark.parametrize("seed", range(2))
def test_random_shapes_are_read_through_each_fault(kind, fault, seed, segmenter):
    rng = np.random.default_rng([seed, photographs.FAULTS.index(fault)])
    scene = kind(rng)
    assert scene.faults(fault(scene.mask, rng), segmenter=segmenter) == {}


BLANKS = {
    "constant": lambda rng, shape: np.full(shape, 7.0),
    "gaussian": lambda rng, shape: rng.normal(100, 10, shape),
    "uniform": lambda rng, shape: rng.integers(0, 256, shape, np.uint8),
    "clipped": lambda rng, shape: photographs.as_bytes(rng.normal(0, 10, shape)),
    "photons": lambda rng, shape: rng.poisson(0.3, shape),
    "rare photons": lambda rng, shape: rng.poisson(0.02, shape),
    "rounded": lambda rng, shape: rng.normal(30, 0.4, shape).round(),
    "mottled": lambda rng, shape: ndimage.gaussian_filter(rng.normal(size=shape), 2),
    "ramp": lambda rng, shape: rng.normal(0, 2, shape) + np.linspace(0, 100, shape[-1]),
    "terraces": lambda rng, shape: (np.zeros(shape) + np.linspace(0, 40, shape[-1])).astype(np.uint8),
    "vignette": lambda rng, shape: photographs.vignette(np.zeros(shape, bool), rng),
}


@pytest.mark.parametrize("shape", [(300, 400), (3, 200, 200), (20, 128, 128), (40, 64, 64)])
@pytest.mark.parametrize("kind", BLANKS)
def test_no_vessel_is_invented(kind, shape, segmenter):
    assert (
        measure(analyse(BLANKS[kind](np.random.default_rng(0), shape), segmenter=segmenter).network)["n_vessels"] == 0
    )


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (50, 2), (5, 5), (1, 1, 9), (2, 3, 5), (30, 1, 1)])
def test_tiny_images_are_no_error(shape, segmenter):
    found = analyse(np.random.default_rng(0).normal(size=shape), kind="grey", segmenter=segmenter)
    assert found.mask.shape == shape
    assert not found.mask.any()


@pytest.mark.parametrize("dark", [False, True])
@pytest.mark.parametrize("width", [4, 8, 16, 22, 27, 32, 45, 64, 100])
def test_a_vessel_of_any_width_is_solid_and_as_wide_as_it_is(width, dark, segmenter):
    truth = bands([width], slope=width / 150)
    grey = photograph(truth, np.random.default_rng(width), noise=12)
    found = found_in(255 - grey if dark else grey, segmenter)
    assert found.settings["polarity"] == ("dark" if dark else "bright")
    assert found.imaged is None
    assert found.mask[ndimage.binary_erosion(truth, iterations=2)].all()
    assert found.mask.sum() / truth.sum() * width == pytest.approx(width, abs=0.6)


def test_a_section_of_tissue_is_no_vessel(segmenter):
    y, x = np.indices((256, 256))
    section = np.hypot(y - 128, x - 128) < 75
    truth = bands([6] * 9) & ndimage.binary_erosion(section, iterations=6)
    grey = photograph(truth, np.random.default_rng(0), noise=4) + 40 * ndimage.gaussian_filter(1.0 * section, 2)
    assert dice(found_in(grey, segmenter).mask, truth) > 0.9


def test_a_dim_capillary_stays_joined_to_its_bright_trunk(segmenter):
    trunk, capillary = np.zeros((2, 200, 200), bool)
    trunk[90:110], capillary[:90, 98:102] = True, True
    grey = photograph(trunk + 0.25 * capillary, np.random.default_rng(0), noise=3)
    row = measure(analyse(grey, segmenter=segmenter).network)
    assert (row["n_components"], row["n_branch_points"]) == (1, 1)


def test_light_that_fades_with_depth_is_followed(segmenter):
    truth = np.zeros((60, 48, 96), bool)
    for z in (10, 30, 50):
        truth |= shapes.distances([np.array([[z, 15, -9], [z, 33, 105.0]])], truth.shape, (1, 1, 1), 5) <= 4
    rng = np.random.default_rng(0)
    grey = np.exp(-np.arange(60) / 35)[:, None, None] * photograph(truth, rng, noise=0) + rng.normal(0, 2, truth.shape)
    mask = found_in(grey, segmenter).mask
    assert min(dice(mask[z : z + 20], truth[z : z + 20]) for z in (0, 20, 40)) > 0.88


@pytest.mark.parametrize(("n_vessels", "z_step"), [(1, None), (12, None), (70, None), (1, 2), (12, 4)])
def test_the_virtual_microscope_is_read_back(n_vessels, z_step, segmenter):
    ends = np.random.default_rng(n_vessels).uniform((20, 20, 15), (280, 280, 65), (2 * n_vessels, 3))
    network = Network(ends, np.arange(2 * n_vessels).reshape(-1, 2), 6.0)
    scale = {"pixel_size": 2, "z_step": z_step, "field": Field((0, 0, 0), (300, 300, 80))}
    found = analyse(render(network, noise=0.1, seed=0, **scale), segmenter=segmenter)
    assert dice(found.mask, voxelise(network, **scale)) > 0.92
    assert found.network.provenance["signal_to_noise"] == pytest.approx(10, rel=0.2)


def test_the_mask_follows_turns_and_ignores_the_scale_of_values(segmenter):
    rng = np.random.default_rng(0)
    grey = photographs.plain(photographs.mesh(rng).mask, rng)
    mask = found_in(grey, segmenter).mask
    assert dice(found_in(grey.T[::-1], segmenter).mask, mask.T[::-1]) > 0.99
    for same in (grey * np.uint16(257), grey / 255, grey.astype(np.int16) - 200, 1e9 + grey.astype(float), ~grey):
        assert dice(found_in(same, segmenter).mask, mask) > 0.998


@pytest.mark.parametrize("ndim", [2, 3])
def test_blocks_give_the_same_mask_as_one_piece(ndim, monkeypatch, segmenter):
    rng = np.random.default_rng(ndim)
    truth = (photographs.mesh if ndim == 2 else photographs.tube)(rng).mask
    grey = photographs.hot_pixels(truth, rng)
    if ndim == 2:
        grey[np.add(*np.indices(grey.shape)) < 70] = 0
    whole = found_in(grey, segmenter)
    monkeypatch.setattr(blocks, "BLOCK_VOXELS", grey.size // 11)
    monkeypatch.setattr(blocks, "MEMORY_BYTES", 1000)
    parts = found_in(da.from_array(grey, chunks=50), segmenter)
    assert dice(whole.mask, truth) > 0.9
    assert np.array_equal(parts.mask, whole.mask)
    assert parts.settings == whole.settings


@pytest.mark.parametrize("blank", [0, 255])
@pytest.mark.parametrize("noise", [0, 2])
@pytest.mark.parametrize("dark", [False, True])
def test_a_blank_surround_is_no_part_of_the_field(dark, blank, noise, segmenter):
    rng = np.random.default_rng(0)
    truth, disc = bands([6] * 7, side=400), np.hypot(*(np.indices((400, 400)) - 199.5)) < 190
    grey = photograph(truth, rng, tissue=150 if dark else 90, contrast=-60 if dark else 60, noise=4)
    found = analyse(np.where(disc, grey, blank + rng.normal(0, noise, disc.shape)), segmenter=segmenter)
    assert not (found.region & ~disc).any()
    assert found.region.sum() > 0.96 * disc.sum()
    row = measure(found.network)
    assert row["volume_fraction"] == pytest.approx(truth[disc].mean(), rel=0.06)
    assert (row["n_vessels"], row["n_tips"]) == (7, 0)


@pytest.mark.parametrize("noise", [0, 3])
def test_dark_tissue_and_dark_vessels_are_no_surround(noise):
    rng = np.random.default_rng(0)
    for truth in (photographs.mesh(rng).mask, bands([14] * 3), bands([130])):
        grey = photograph(truth, rng, tissue=0, noise=noise).clip(0)
        for one in (grey, 200 - grey):
            assert segment(Image(one), ImageOptions(kind="grey")).imaged is None


@pytest.mark.parametrize("choose_channel", [most_detailed, lambda planes: np.argmax(vessel_shares(planes))])
@pytest.mark.parametrize("channel", range(3))
def test_the_channel_with_vessels_beats_brighter_and_noisier_ones(channel, choose_channel):
    rng = np.random.default_rng(channel)
    planes = [rng.normal(180, 25, (256, 256)), 50 + np.indices((256, 256))[0] / 2]
    planes.insert(channel, photograph(bands([5, 5]), rng, contrast=60))
    assert choose_channel(planes) == channel


@pytest.mark.parametrize(("name", "least"), [("cortex", 0.85), ("two-photon", 0.72), ("retina", 0.70)])
@pytest.mark.slow
def test_the_rule_matches_published_masks(shared, name, least):
    overlaps = []
    for image, truth in labelled_images(shared / "data", name):
        found = found_in_image(image, "rule")
        assert found.settings["polarity"] == ("dark" if name == "retina" else "bright")
        assert (found.imaged is not None) == (name == "retina")
        overlaps.append(dice(found.mask, truth))
    assert np.mean(overlaps) >= least


@pytest.mark.parametrize("name", published.FLAT_SETS + published.STACK_SETS)
@pytest.mark.slow
def test_the_default_keeps_up_with_the_rule_on_real_images(shared, name):
    gains = []
    for image, truth in labelled_images(shared / "data", name, "development"):
        found = found_in_image(image, "auto")
        assert found.settings["polarity"] == ("dark" if name in published.DARK_SETS else "bright")
        gains.append(dice(found.mask, truth) - dice(found_in_image(image, "rule").mask, truth))
    assert np.mean(gains) > (0.05 if name in ("gut", "octa", "wide-retina") else -0.03)


def test_the_default_goes_by_the_kind_of_image_alone():
    grey = photograph(np.stack([bands([6], side=64)] * 3), np.random.default_rng(0))
    assert [found_in(one, "auto").settings["segmenter"] for one in (grey[0], grey)] == ["learned", "rule"]
