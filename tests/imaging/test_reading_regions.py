"""Regions from masks, label images and ImageJ's selections."""

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from image_files import write_picture
from numpy.testing import assert_array_equal
from PIL import Image
from roifile import ROI_TYPE, ImagejRoi, roiwrite
from skimage.measure import points_in_poly

from angioglyph.imaging.regions import read_region

SHAPE = (40, 60)
Y, X = np.indices(SHAPE) + 0.5  # ImageJ counts from a pixel's corner
LEFT, RIGHT = (X < 20) & (Y < 30), (X > 30) & (X < 55) & (Y > 10)


def box(left, top, right, bottom, kind=ROI_TYPE.RECT, **rest):
    return ImagejRoi(roitype=kind, left=left, top=top, right=right, bottom=bottom, **rest)


@pytest.fixture
def roi_set(tmp_path):
    roiwrite(tmp_path / "RoiSet.zip", [box(-5, -5, 20, 30, name="tumour"), box(30, 10, 55, 99, name="day 3: healthy")])
    return tmp_path / "RoiSet.zip"


@pytest.mark.parametrize("ending", ["tif", "png"])
@pytest.mark.parametrize("mask", [LEFT, np.uint8(LEFT), np.uint8(LEFT) * 255, np.uint8(LEFT[..., None] * (200, 0, 9))])
def test_a_mask_is_what_is_not_black(tmp_path, ending, mask):
    assert_array_equal(read_region(write_picture(tmp_path / f"a.{ending}", mask), SHAPE), LEFT)


def test_a_mask_whose_palette_begins_with_white(tmp_path):
    picture = Image.fromarray(np.uint8(~LEFT)).convert("P")
    picture.putpalette([255, 255, 255, 0, 0, 0])
    picture.save(tmp_path / "a.png")
    assert_array_equal(read_region(tmp_path / "a.png", SHAPE), LEFT)


def test_a_mask_that_jpeg_has_blurred(tmp_path):
    assert_array_equal(read_region(write_picture(tmp_path / "a.jpg", np.uint8(LEFT) * 255), SHAPE), LEFT)


def test_a_label_image(tmp_path):
    path = write_picture(tmp_path / "labels.tif", np.uint16(LEFT + 300 * RIGHT))
    assert_array_equal(read_region(f"{path}:300", SHAPE), RIGHT)
    assert_array_equal(read_region(f"{path}:1", (3, *SHAPE)), [LEFT] * 3)
    for spec in (path, f"{path}:2"):
        with pytest.raises(ValueError, match=r"its labels are 1, 300; choose one, as labels\.tif:LABEL"):
            read_region(spec, SHAPE)


@pytest.mark.parametrize("photometric", ["minisblack", "rgb"])
def test_a_region_for_each_slice(tmp_path, photometric):
    layers = np.uint8([LEFT, RIGHT, LEFT])
    tifffile.imwrite(
        tmp_path / "a.tif", layers, photometric=photometric, planarconfig="separate" * (photometric == "rgb") or None
    )
    assert_array_equal(read_region(tmp_path / "a.tif", layers.shape), layers)


def test_a_region_of_another_image_is_refused(tmp_path):
    with pytest.raises(ValueError, match="60 × 40 pixels and the image 40 × 60"):
        read_region(write_picture(tmp_path / "a.png", LEFT), SHAPE[::-1])
    box(100, 100, 120, 120).tofile(tmp_path / "a.roi")
    with pytest.raises(ValueError, match="covers none"):
        read_region(tmp_path / "a.roi", SHAPE)


def test_selections_by_name_by_number_or_all(roi_set):
    for label, expected in (("", LEFT | RIGHT), (":Tumour", LEFT), (":day 3: healthy", RIGHT), (":2", RIGHT)):
        assert_array_equal(read_region(f"{roi_set}{label}", SHAPE), expected)
    with pytest.raises(ValueError, match="choose one of 'tumour', 'day 3: healthy'"):
        read_region(f"{roi_set}:liver", SHAPE)


def test_an_oval(tmp_path):
    box(10, 5, 50, 26, ROI_TYPE.OVAL).tofile(tmp_path / "a.roi")
    assert_array_equal(read_region(tmp_path / "a.roi", SHAPE), np.hypot((X - 30) / 20, (Y - 15.5) / 10.5) < 1)


@given(st.integers(0, 2**32 - 1))
def test_a_polygon_holds_the_centres_inside_it(tmp_path_factory, seed):
    corners = np.random.default_rng(seed).uniform(-10, 70, (7, 2)).astype(np.float32)
    path = tmp_path_factory.getbasetemp() / "polygon.roi"
    path.write_bytes(ImagejRoi.frompoints(corners).tobytes())
    expected = points_in_poly(np.column_stack([X.ravel(), Y.ravel()]), corners).reshape(SHAPE)
    assert_array_equal(read_region(path, SHAPE), expected)


def ring_with_hole():
    """A composite selection: each outline is a move (0), lines (1) and a close (4)."""
    steps = [[0, a, a, 1, b, a, 1, b, b, 1, a, b, 4] for a, b in ((2, 30), (10, 20))]
    return box(2, 2, 30, 30, multi_coordinates=np.float32(steps).ravel(), shape_roi_size=26)


def test_a_selection_with_a_hole(tmp_path):
    ring_with_hole().tofile(tmp_path / "a.roi")
    region = read_region(tmp_path / "a.roi", SHAPE)
    assert (region.sum(), region[15, 15], region[5, 5]) == (28**2 - 10**2, False, True)


def test_selections_on_their_own_slices(tmp_path):
    path = tmp_path / "RoiSet.zip"
    roiwrite(path, [box(0, 0, 20, 30, name="a", position=2), box(30, 10, 55, 40, name="b", position=3)])
    assert_array_equal(read_region(path, (3, *SHAPE)), [0 * LEFT, LEFT, RIGHT])
    assert_array_equal(read_region(f"{path}:a", (3, *SHAPE)), [LEFT] * 3)
    roiwrite(path, box(0, 0, 9, 9, name="c", position=5), mode="a")
    with pytest.raises(ValueError, match="Interpolate ROIs"):
        read_region(path, (6, *SHAPE))


def test_a_line_is_no_region(tmp_path):
    ImagejRoi(roitype=ROI_TYPE.LINE, x2=9, y2=9).tofile(tmp_path / "a.roi")
    with pytest.raises(ValueError, match="encloses no area"):
        read_region(tmp_path / "a.roi", SHAPE)


@given(
    st.sampled_from(
        [box(1, 2, 30, 20, ROI_TYPE.OVAL), ring_with_hole(), ImagejRoi.frompoints([[1.5, 2], [30, 4], [9, 25]])]
    ),
    st.lists(
        st.tuples(st.integers(4, 170), st.sampled_from([b"", b"\1", b"\x7f\xff", b"\xff" * 4]) | st.binary(max_size=4))
    ),
)
def test_any_selection_gives_a_region_or_a_clear_error(tmp_path_factory, roi, changes):
    path, data = tmp_path_factory.getbasetemp() / "damaged.roi", bytearray(roi.tobytes())
    for at, new in changes:
        data[at : at + len(new) if new else None] = new
    path.write_bytes(data)
    try:
        assert read_region(path, SHAPE).shape == SHAPE
    except ValueError as error:
        assert str(error).startswith(f"{path}: ")
