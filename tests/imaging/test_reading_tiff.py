"""TIFF as ImageJ, Bio-Formats and scripts write it."""

import itertools

import numpy as np
import pytest
import tifffile
from image_files import EVERYTHING, OME_SCALE, PLANE, SPACING, STACK, arranged, write_imagej, write_ome
from numpy.testing import assert_array_equal
from PIL import Image

from angioglyph.imaging import read_image


@pytest.fixture
def path(tmp_path):
    return tmp_path / "día #1 @home.tif"


def assert_stack(image, data=STACK):
    assert_array_equal(image.data, data, strict=True)
    assert (image.spacing, image.unit, image.warnings) == (pytest.approx(SPACING), "um", ())


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("order", ["".join(order) for order in itertools.permutations("TCZ")])
def test_ome_in_any_axis_order(path, order, compression):
    write_ome(path, arranged(order + "YX"), order + "YX", compression=compression)
    assert_stack(read_image(path, channel=2, time=2), EVERYTHING[1, 1])


@pytest.mark.parametrize("axes", ["ZYX", "ZCYX", "TZYX", "TZCYX"])
@pytest.mark.parametrize("options", [{}, {"byteorder": ">"}, {"truncate": True}, {"compression": "lzw"}], ids=str)
def test_imagej_hyperstacks(path, axes, options):
    write_imagej(path, arranged(axes), axes, **options)
    choice = {"channel": 3 if "C" in axes else None, "time": 2 if "T" in axes else None}
    assert_stack(read_image(path, **choice), EVERYTHING[-1, -1])


@pytest.mark.parametrize(
    "options",
    [
        *({"compression": name} for name in ("lzw", "packbits", "zstd", "lzma", "jpeg2000", "png")),
        {"compression": "zlib", "predictor": True, "byteorder": ">"},
        {"bigtiff": True},
        {"tile": (16, 16)},
        {"rowsperstrip": 3, "compression": "zlib", "bigtiff": True},
    ],
    ids=str,
)
def test_ways_of_storing(path, options):
    assert_stack(read_image(write_ome(path, **options)))


@pytest.mark.parametrize("dtype", ["?", "i1", "u1", "i2", "u4", "i8", "f2", "f4", "f8"])
def test_pixel_types(path, dtype):
    data = (STACK % 7).astype(dtype)
    tifffile.imwrite(path, data)
    assert_array_equal(read_image(path).data, data)


@pytest.mark.parametrize(
    ("unit", "per_um"),
    [("um", 1), ("micron", 1), ("microns", 1), (r"\u00B5m", 1), ("nm", 1e3), ("mm", 1e-3), ("cm", 1e-4)],
)
def test_imagej_units(path, unit, per_um):
    write_imagej(path, resolution=(2 / per_um,) * 2, notes={"unit": unit, "spacing": 2 * per_um})
    assert_stack(read_image(path))


def test_each_axis_may_have_its_own_unit(path):
    assert_stack(read_image(write_imagej(path, notes={"unit": "um", "spacing": 2000, "zunit": "nm"})))
    units = {"PhysicalSizeX": 500, "PhysicalSizeXUnit": "nm", "PhysicalSizeZ": 0.002, "PhysicalSizeZUnit": "mm"}
    assert_stack(read_image(write_ome(path, notes=OME_SCALE | units)))


def test_pixels_that_are_not_square(path):
    assert read_image(write_imagej(path, resolution=(2, 4))).spacing == (2, 0.25, 0.5)


def test_a_cameras_resolution_tag_is_a_scale(path):
    tifffile.imwrite(path, PLANE, resolution=(20000, 20000), resolutionunit="CENTIMETER")
    assert read_image(path).pixel_size == 0.5


@pytest.mark.parametrize(
    ("dots", "unit"), [(72, "INCH"), (96, "INCH"), (300, "INCH"), (1200, "INCH"), (118.11, "CENTIMETER"), (1, "NONE")]
)
def test_a_print_resolution_is_no_scale(path, dots, unit):
    tifffile.imwrite(path, PLANE, resolution=(dots, dots), resolutionunit=unit)
    image = read_image(path)
    assert image.unit == "px"
    assert "--pixel-size" in image.warnings[0]


@pytest.mark.parametrize("notes", [{"unit": "inch"}, {"unit": "pixel"}, {}], ids=str)
def test_nor_is_it_one_after_imagej_has_saved_it(path, notes):
    assert read_image(write_imagej(path, resolution=(72, 72), notes=notes)).unit == "px"


def test_options_override_the_file(path):
    image = read_image(write_imagej(path), pixel_size=3, z_step=7)
    assert (image.spacing, image.warnings) == ((7, 3, 3), ())
    assert read_image(path, z_step=7).spacing == (7, 0.5, 0.5)
    image = read_image(path, pixel_size=3)
    assert image.spacing == (2, 3, 3)
    assert "z step of 2 µm was kept" in image.warnings[0]


def test_a_missing_z_step_is_never_passed_over(path):
    assert "--z-step" in read_image(write_imagej(path, notes={"unit": "um"})).warnings[0]
    tifffile.imwrite(path, STACK)
    assert "--z-step" in read_image(path, pixel_size=1).warnings[0]


def test_unclear_choices_are_listed_together(path):
    write_ome(path, EVERYTHING, "TCZYX", OME_SCALE | {"Channel": {"Name": ["DAPI", "488", "CD31"]}})
    with pytest.raises(ValueError, match=r"2 times: 1, 2;.*--time.*1 \(DAPI\), 2 \(488\), 3 \(CD31\);.*--channel"):
        read_image(path)
    for channel, index in ((" cd31", 2), ("1", 0), (488, 1)):
        image = read_image(path, channel=channel, time=1)
        assert_stack(image, EVERYTHING[0, index])
        assert image.provenance["channel"] == index + 1
    for channel in (0, 4, "lectin"):
        with pytest.raises(ValueError, match=r"is not there.*CD31"):
            read_image(path, channel=channel, time=1)


def test_scenes_have_their_own_scales_and_pyramids_are_no_scenes(path):
    with tifffile.TiffWriter(path, ome=True) as tif:
        tif.write(PLANE, subifds=1, metadata={"Name": "overview", "PhysicalSizeX": 9, "PhysicalSizeY": 9})
        tif.write(PLANE[::2, ::2], subfiletype=1)
        tif.write(STACK, metadata={"Name": "detail", "axes": "ZYX", **OME_SCALE})
    with pytest.raises(ValueError, match=r"2 scenes: 1 \(overview\), 2 \(detail\);.*--scene"):
        read_image(path)
    assert_stack(read_image(path, scene="detail"))
    assert read_image(path, scene=1).spacing == (9, 9)


def test_a_renamed_ome_file_still_reads(path):
    assert_stack(read_image(write_ome(path.with_name("first.ome.tif")).rename(path)))


def test_slices_appended_one_by_one(path):
    for plane in STACK:
        tifffile.imwrite(path, plane, append=True)
    assert_array_equal(read_image(path).data, STACK)
    first, *rest = map(Image.fromarray, STACK)
    first.save(path, save_all=True, append_images=rest, compression="tiff_lzw")
    assert_array_equal(read_image(path).data, STACK)


@pytest.mark.parametrize("count", [3, 4])
def test_a_thin_stack_that_was_stored_as_colours(path, count):
    tifffile.imwrite(path, STACK[:count], photometric="rgb", planarconfig="separate")
    assert_array_equal(read_image(path, pixel_size=1, z_step=2).data, STACK[:count])
    assert "if they are slices" in read_image(path).warnings[0]


def test_times_are_slices_only_when_a_z_step_says_so(path):
    write_imagej(path, axes="TYX", notes={"unit": "um"})
    with pytest.raises(ValueError, match=r"5 times.*--time.*--z-step"):
        read_image(path)
    assert_array_equal(read_image(path, time=2, z_step=2).data, STACK[1])
    image = read_image(path, z_step=2)
    assert_array_equal(image.data, STACK)
    assert "marked as times" in image.warnings[0]


def test_unnamed_axes_are_not_guessed(path):
    tifffile.imwrite(path, arranged("TZYX"))
    with pytest.raises(ValueError, match="which axis is which"):
        read_image(path)


def test_a_lookup_table_leaves_the_values_alone(path):
    fire = np.random.default_rng(0).integers(0, 2**16, (3, 256), dtype=np.uint16)
    assert_array_equal(read_image(write_imagej(path, PLANE, "YX", colormap=fire)).data, PLANE)
