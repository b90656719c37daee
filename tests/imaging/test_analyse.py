import hashlib
import io

import numpy as np
import photographs
import PIL.Image
import pytest
import tifffile
import zarr
from photographs import as_bytes, dice, photograph

from angioglyph.imaging import Image, analyse, extract
from angioglyph.metrics import measure

MESH = np.pad(photographs.mesh(np.random.default_rng(0)).mask, 20)
GREY = as_bytes(photograph(MESH, np.random.default_rng(1)))


def settings(image=GREY, **options):
    return extract(image, **options).provenance["settings"]


def warnings(image, **options):
    return " ".join(extract(image, **options).provenance["warnings"])


def stripes(*widths, gap=40):
    return np.vstack([np.pad(np.ones((width, 200), bool), ((gap, gap), (0, 0))) for width in widths])


def test_what_the_rule_found_is_recorded():
    found = settings(pixel_size=2, segmenter="rule")
    assert (found["kind"], found["polarity"], found["hollow"], found["surround"]) == ("grey", "bright", False, False)
    assert found["background"] == pytest.approx(30, abs=1)
    assert found["noise"] == pytest.approx(8, rel=0.15)
    assert found["threshold"] == pytest.approx(65, rel=0.1)
    assert found["min_diameter"] == pytest.approx(2 * settings(segmenter="rule")["min_diameter"])
    assert settings(~GREY, segmenter="rule")["background"] == pytest.approx(225, abs=1)


@pytest.mark.parametrize("segmenter", ["auto", "rule"])
def test_what_is_recorded_can_be_given_back(segmenter):
    first = analyse(GREY, segmenter=segmenter)
    given = {name: value for name, value in first.network.provenance["settings"].items() if name != "surround"}
    again = analyse(GREY, **given)
    assert dice(again.mask, first.mask) > 0.98
    assert again.network.provenance["settings"] == first.network.provenance["settings"]
    assert set(again.network.provenance["given"]) == {name for name in given if given[name]} - {"segmenter"}


def test_threshold_and_background_set_the_wall():
    truth = stripes(30)
    grey = photograph(truth, np.random.default_rng(0), blur=4, noise=1)
    # A wall blurred by 4 pixels is at 16% of its height 4 pixels out, and at 84% 4 pixels in.
    for options, width in [
        ({"threshold": 21}, 38),
        ({"threshold": 109}, 22),
        ({"threshold": 60, "background": 79}, 22),
    ]:
        assert analyse(grey, **options).mask.sum() / 200 == pytest.approx(width, abs=1.2)
    assert analyse(255 - grey, threshold=60, background=176).mask.sum() / 200 == pytest.approx(22, abs=1.2)


def test_polarity_noise_and_kind_override_what_is_found():
    assert dice(analyse(GREY, polarity="dark").mask, MESH) < 0.1
    assert not analyse(GREY, noise=500).mask.any()
    assert analyse(MESH, polarity="dark").mask.mean() == pytest.approx(1 - MESH.mean(), abs=0.01)
    assert dice(analyse(MESH, kind="grey").mask, MESH) > 0.98
    assert (settings(MESH, kind="grey")["kind"], settings(kind="mask")["kind"]) == ("grey", "mask")


def test_diameters_limit_what_is_looked_for():
    grey = photograph(stripes(2, 60), np.random.default_rng(0))
    thin, wide = (40, 100), (152, 100)
    for options, kept in [
        ({}, (True, True)),
        ({"max_diameter": 40}, (True, False)),
        ({"min_diameter": 60}, (False, True)),
    ]:
        mask = analyse(grey, pixel_size=2, **options).mask
        assert (mask[thin], mask[wide]) == kept


@pytest.mark.parametrize("name", ["background", "noise", "threshold", "min_diameter", "max_diameter"])
@pytest.mark.parametrize("value", [1e-9, 1e12])
def test_extreme_overrides_are_recorded_and_no_error(name, value):
    assert settings(GREY[:80, :120], **{name: value})[name] == value


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"polarity": "light"}, "'bright' or 'dark'"),
        ({"kind": "gray"}, "'mask' or 'grey'"),
        ({"noise": -1}, "zero or more"),
        ({"threshold": float("nan")}, "finite"),
        ({"min_diameter": 9, "max_diameter": 3}, "swap"),
        ({"segmenter": "learned", "threshold": 5}, "only the rule takes --threshold"),
        ({"segmenter": "lerned"}, "no such file.*auto, learned and rule"),
        ({"segmenter": 3}, "give auto, learned, rule or a model"),
        ({"pixel_size": 0}, "positive"),
        ({"z_step": 2}, "needs a pixel size"),
        ({"channel": 2}, "in memory"),
        ({"roi": np.ones((5, 5))}, "one grid"),
        ({"roi": np.zeros(MESH.shape)}, "empty"),
        ({"mask": MESH[1:]}, "keep its size"),
        ({"mask": GREY}, "not a mask"),
    ],
)
def test_bad_options_get_one_line(options, message):
    with pytest.raises(ValueError, match=message):
        analyse(GREY, **options)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_pixels_that_are_no_numbers_get_one_line(bad):
    grey = GREY.astype(np.float32)
    grey[7, 9] = bad
    with pytest.raises(ValueError, match=r"^a\.tif: some of its pixels are NaN or infinite"):
        analyse(Image(grey, source="a.tif"))


def test_arrays_that_are_no_images_get_one_line():
    for data, message in [
        (np.zeros(5), "shape"),
        (np.zeros((4, 4), complex), "real"),
        (np.dstack([GREY] * 3), "colour"),
    ]:
        with pytest.raises(ValueError, match=message):
            analyse(data)


def test_regions_share_one_mask_and_have_their_own_size(tmp_path):
    labels = (1 + (np.indices(MESH.shape)[1] >= 100)).astype(np.uint8)
    tifffile.imwrite(file := tmp_path / "regions.tif", labels)
    whole, parts = analyse(GREY), [analyse(GREY, roi=f"{file}:{label}") for label in (1, 2)]
    rows = [measure(part.network) for part in parts]
    assert sum(row["total_length"] for row in rows) == pytest.approx(measure(whole.network)["total_length"], rel=0.005)
    for label, part, row in zip((1, 2), parts, rows, strict=True):
        assert np.array_equal(part.mask, whole.mask)
        assert row["length_density"] == pytest.approx(row["total_length"] / (labels == label).sum())
        assert row["volume_fraction"] == pytest.approx(MESH[labels == label].mean(), rel=0.05)
        assert part.network.provenance["roi_sha256"] == hashlib.sha256(file.read_bytes()).hexdigest()
    assert measure(extract(GREY, roi=labels == 1)) == pytest.approx(rows[0], nan_ok=True)


@pytest.mark.parametrize("inverted", [False, True])
def test_a_corrected_mask_replaces_segmentation_but_not_the_scale_or_the_field(inverted, tmp_path):
    disc = np.hypot(*(np.indices(MESH.shape) - 150)) < 140
    image = Image(np.where(disc, 255 - GREY, 0), pixel_size=2)
    corrected = np.zeros(MESH.shape, bool)
    corrected[147:153, 100:200] = True
    tifffile.imwrite(file := tmp_path / "mask.tif", (corrected ^ inverted) * np.uint8(255))
    found = analyse(image, mask=file, polarity="dark")
    assert np.array_equal(found.mask, corrected)
    row = measure(found.network)
    assert row["mean_diameter"] == pytest.approx(12, rel=0.05)
    assert row["volume_fraction"] == pytest.approx(600 / disc.sum(), rel=0.05)
    assert found.network.provenance["mask_sha256"] == hashlib.sha256(file.read_bytes()).hexdigest()


def test_an_unchanged_mask_fed_back_changes_nothing():
    first = analyse(GREY)
    assert measure(extract(GREY, mask=first.mask)) == pytest.approx(measure(first.network), nan_ok=True)


def test_each_warning_is_shown():
    rng = np.random.default_rng(0)
    assert "too thin for the pixel size" in warnings(photograph(photographs.bands([2, 2]), rng, noise=3))
    assert "too thin for the pixel size" in warnings(stripes(1, 2))
    assert "saturated" in warnings(as_bytes(photograph(MESH, rng, contrast=300)))
    assert "saturated" in warnings(photograph(MESH, rng).clip(max=141.5))
    assert "saturated" in warnings(~as_bytes(photograph(MESH, rng, contrast=300)))
    assert "signal is low" in warnings(photograph(MESH, rng, noise=70))
    assert "fills most of the field (60%)" in warnings(stripes(30, 30, gap=10), polarity="bright")
    assert "--threshold had no effect" in warnings(MESH, threshold=3)


@pytest.mark.parametrize("fault", [photographs.plain, photographs.noiseless, photographs.dark, photographs.vignette])
def test_a_clean_image_gets_no_warning(fault):
    rng = np.random.default_rng(0)
    assert warnings(fault(MESH, rng)) == warnings(fault(stripes(8, 20, 8, gap=15), rng)) == ""


@pytest.mark.parametrize("look", ["white", "dimmer", "black", "jpeg", "mask", "upright"])
def test_a_scale_bar_is_noticed_unless_the_region_leaves_it_out(look):
    image = {"mask": MESH * np.uint8(255), "black": ~GREY}.get(look, GREY).copy()
    image[-14:-9, -80:-20] = {"dimmer": 120, "black": 0}.get(look, 255)
    if look == "jpeg":
        PIL.Image.fromarray(image).save(file := io.BytesIO(), "JPEG", quality=80)
        image = np.array(PIL.Image.open(file))
    roi = np.indices(image.shape)[0] < len(image) - 20
    if look == "upright":
        image, roi = image.T, roi.T
    assert "scale bar" in warnings(image, segmenter="rule")
    assert warnings(image, roi=roi, segmenter="rule") == warnings(image, roi=roi) == ""
    assert analyse(image).mask[~roi].any() == ("scale bar" in warnings(image))


@pytest.mark.parametrize(
    "store", [lambda a: a.astype(np.float16), lambda a: a.astype(">u2"), zarr.array, np.ndarray.tolist]
)
@pytest.mark.parametrize("stack", [False, True])
def test_any_kind_of_array_gives_the_same_mask(store, stack):
    grey = photographs.hot_pixels(MESH[:100, :130], np.random.default_rng(0)) // 2
    grey = np.stack([grey, grey]) if stack else grey
    assert np.array_equal(analyse(store(grey)).mask, analyse(grey).mask)


@pytest.mark.parametrize(("spacing", "fused"), [(24, True), (80, False)])
def test_a_mesh_of_vessels_hardly_longer_than_wide_gets_a_warning(spacing, fused):
    y, x = np.indices((5 * spacing, 5 * spacing)) + spacing // 2
    mesh = (y % spacing < 11) | (x % spacing < 11)
    warnings = extract(mesh, pixel_size=1, polarity="bright").provenance["warnings"]
    assert any("fused into sheets" in text for text in warnings) == fused
