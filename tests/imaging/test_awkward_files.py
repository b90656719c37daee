"""Files that state their scale twice, name their axes freely, or hold less than their header says."""

import json
from pathlib import Path

import h5py
import nibabel
import numpy as np
import pytest
import roifile
import tifffile
import zarr

from angioglyph.imaging import read_image
from angioglyph.imaging.reading import scene, windows
from angioglyph.imaging.regions import read_region
from angioglyph.metrics.support import code_of

FILES = Path(__file__).parent / "files"
STACK = np.random.default_rng(0).integers(0, 255, (6, 40, 60), np.uint8)
PATCH = np.pad(np.ones((10, 20), bool), ((5, 25), (10, 30)))


def codes(image):
    return [code_of(warning) for warning in image.warnings]


@pytest.mark.parametrize("resolution", [20000, 2])
def test_micrometres_beside_tags_in_centimetres(tmp_path, resolution):
    notes = tifffile.imagej_description(STACK.shape, "ZYX", unit="um", spacing=2)
    tags = {"resolution": (resolution, resolution), "resolutionunit": "CENTIMETER"}
    tifffile.imwrite(tmp_path / "a.tif", STACK, description=notes, metadata=None, **tags)
    image = read_image(tmp_path / "a.tif")
    assert (image.spacing, codes(image)) == ((2, 0.5, 0.5), [])


def test_micro_managers_file(shared):
    image = read_image(next(shared.glob("data/formats/*MMStack*")), channel="Default", time=1, scene=2)
    assert (image.pixel_size, codes(image)) == (5.2304, [])


@pytest.mark.parametrize(
    ("size", "tags", "expected", "warned"),
    [
        (25400 / 72, {}, None, ["no-pixel-size"]),
        (25400 / 300, {}, None, ["no-pixel-size"]),
        (60, {}, 60, []),
        (0.0005, {}, 0.0005, ["scale-unlikely"]),
        (0.5, {"resolution": (20000, 20000), "resolutionunit": "CENTIMETER"}, 0.5, []),
        (0.5, {"resolution": (5000, 5000), "resolutionunit": "CENTIMETER"}, 0.5, ["scales-disagree"]),
    ],
)
def test_an_ome_scale_is_checked(tmp_path, size, tags, expected, warned):
    tifffile.imwrite(tmp_path / "a.ome.tif", STACK[0], metadata={"PhysicalSizeX": size, "PhysicalSizeY": size}, **tags)
    image = read_image(tmp_path / "a.ome.tif")
    assert (image.pixel_size, codes(image)) == (expected, warned)


def test_a_pixel_size_given_in_nanometres_is_questioned(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", STACK[0])
    assert codes(read_image(tmp_path / "a.tif", pixel_size=650)) == ["scale-unlikely"]


@pytest.mark.parametrize(("pixdim", "spacing"), [((1, 1, 1), (2, 0.5, 0.5)), ((0.8, 0.8, 3), (3, 0.8, 0.8))])
def test_a_niftis_two_scales_are_both_named(tmp_path, pixdim, spacing):
    header = nibabel.Nifti1Header()
    header.set_data_shape(STACK.T.shape)
    header.set_zooms(pixdim)
    header.set_xyzt_units("micron")
    header.set_sform(np.diag([0.5, 0.5, 2, 1]), 1)
    nibabel.save(nibabel.Nifti1Image(STACK.T, None, header), tmp_path / "a.nii")
    image = read_image(tmp_path / "a.nii")
    assert image.spacing == spacing
    assert "0.5 × 0.5 × 2 by its sform" in image.warnings[0]
    assert " × ".join(map(str, pixdim)) + " by its pixdim" in image.warnings[0]


def test_slices_of_two_scales_are_questioned(tmp_path):
    for z, dots in enumerate((2, 2, 4)):
        tifffile.imwrite(
            tmp_path / f"z{z}.tif", STACK[z], imagej=True, resolution=(dots, dots), metadata={"unit": "um"}
        )
    assert codes(read_image(tmp_path, z_step=2)) == ["scales-disagree"]


def test_axes_in_lower_case(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", STACK, description='{"shape": [6, 40, 60], "axes": "zyx"}', metadata=None)
    assert np.array_equal(read_image(tmp_path / "a.tif").data, STACK)


def test_one_slice_with_its_stacks_header_is_no_stack_cut_short(tmp_path):
    notes = tifffile.imagej_description(STACK.shape, "ZYX")
    tifffile.imwrite(tmp_path / "one.tif", STACK[0], description=notes, metadata=None)
    assert np.array_equal(read_image(tmp_path / "one.tif").data, STACK[0])
    tifffile.imwrite(tmp_path / "cut.tif", STACK, imagej=True, truncate=True, metadata={"axes": "ZYX"})
    (tmp_path / "cut.tif").write_bytes((tmp_path / "cut.tif").read_bytes()[:4000])
    with pytest.raises(ValueError, match="cut short"):
        read_image(tmp_path / "cut.tif")


def test_slices_that_were_never_recorded_are_left_out():
    whole, stopped = (read_image(FILES / "stopped.czi", time=time) for time in (1, 2))
    assert (whole.data.shape, codes(whole)) == ((6, 40, 60), [])
    assert (stopped.data.shape, codes(stopped)) == ((2, 40, 60), ["file-incomplete"])


@pytest.mark.parametrize(("channel", "dtype"), [("CD31", np.uint16), ("HE green", np.uint8)])
def test_a_grey_channel_beside_a_colour_one(channel, dtype):
    data = read_image(FILES / "grey-and-colour.czi", channel=channel).data
    assert (data.shape, data.dtype) == ((40, 60), dtype)


def test_zarr_axes_go_by_their_type_and_levels_by_their_size(tmp_path):
    root = zarr.open_group(tmp_path / "a.zarr", mode="w")
    root["0"], root["1"] = STACK, STACK[:, ::2, ::2]
    axes = [{"name": name, "type": "space", "unit": "micrometer"} for name in ("depth", "row", "col")]
    scales = [
        {"path": str(n), "coordinateTransformations": [{"type": "scale", "scale": [2, s, s]}]}
        for n, s in enumerate((0.5, 1))
    ]
    root.attrs["multiscales"] = [{"axes": axes, "datasets": scales}]
    finest, coarser = read_image(tmp_path / "a.zarr"), read_image(tmp_path / "a.zarr", level=1, crop=(20, 10, 40, 20))
    assert (finest.spacing, coarser.spacing) == ((2, 0.5, 0.5), (2, 1, 1))
    assert np.array_equal(finest.data, STACK)
    assert np.array_equal(coarser.data, STACK[:, 10:30:2, 20:60:2])


@pytest.mark.parametrize(
    ("pixels", "options"),
    [
        (np.uint8(255) * ~PATCH, {"photometric": "miniswhite"}),
        (~PATCH, {"photometric": "miniswhite", "metadata": None, "software": "a fax"}),
        (PATCH, {}),
        (np.uint8(255) * PATCH, {"photometric": "miniswhite", "description": "ImageJ=1.54f\n", "metadata": None}),
        (np.uint8([255, 255, 255, 0]) * ~PATCH[..., None], {"photometric": "separated"}),
        (np.uint8([0, 0, 0, 255]) * ~PATCH[..., None], {"photometric": "separated"}),
    ],
)
def test_a_region_is_what_its_file_shows(tmp_path, pixels, options):
    tifffile.imwrite(tmp_path / "region.tif", pixels, **options)
    assert np.array_equal(read_region(tmp_path / "region.tif", PATCH.shape), PATCH)


def test_a_selection_on_no_slice_holds_for_all(tmp_path):
    square = {"roitype": roifile.ROI_TYPE.RECT, "bottom": 10}
    rois = [roifile.ImagejRoi(name=f"r{z}", position=z, left=20 * z, right=20 * z + 10, **square) for z in range(3)]
    roifile.roiwrite(tmp_path / "set.zip", rois)
    assert read_region(tmp_path / "set.zip", STACK.shape).sum(axis=(1, 2)).tolist() == [200, 200, 100, 100, 100, 100]


@pytest.fixture(params=["zlib", "jpeg"])
def slide(request, tmp_path):
    """As Aperio lays it out: the slide, a thumbnail, a coarser level and the label."""
    y, x = np.mgrid[:400, :600]
    pixels = np.uint8(np.stack([x / 3, y / 2, (x + y) / 4], axis=-1))
    tiled = {"tile": (64, 64), "compression": request.param, "metadata": None, "photometric": "rgb"}
    with tifffile.TiffWriter(tmp_path / "a.svs") as file:
        file.write(pixels, description="Aperio Image Library v12\n600x400 (64x64)|AppMag = 20|MPP = 0.499", **tiled)
        file.write(pixels[::10, ::10], description="Aperio Image Library v12\n600x400 -> 60x40", metadata=None)
        file.write(pixels[::4, ::4], description="Aperio Image Library v12\n600x400 -> 150x100", **tiled)
        file.write(pixels[:30, :30], description="Aperio Image Library v12\nlabel 30x30", metadata=None, subfiletype=1)
    return tmp_path / "a.svs", *(tifffile.imread(tmp_path / "a.svs", key=page)[..., 1] for page in (0, 2))


def test_a_slide_is_read_by_level(slide, monkeypatch):
    monkeypatch.setattr(windows, "_MOST_OF_A_SLIDE", 100_000)
    with pytest.raises(ValueError, match=r"whole slide.*0 \(600 × 400\), 1 \(150 × 100\)"):
        read_image(slide[0], channel=2)
    image = read_image(slide[0], channel=2, level=1)
    assert image.pixel_size == pytest.approx(4 * 0.499)
    assert np.array_equal(image.data, slide[2])


def test_a_region_of_a_slide_needs_only_its_own_tiles(slide):
    with tifffile.TiffFile(slide[0]) as file:
        start, count = file.pages[0].dataoffsets[0], file.pages[0].databytecounts[0]
    content = slide[0].read_bytes()
    slide[0].write_bytes(content[:start] + bytes(count) + content[start + count :])
    image = read_image(slide[0], channel="green", crop="500,100,100,170")
    assert image.pixel_size == 0.499
    assert np.array_equal(image.data, slide[1][100:270, 500:])
    with pytest.raises(ValueError, match="leaves its 600 × 400 pixels"):
        read_image(slide[0], channel=2, crop=(500, 0, 101, 10))


@pytest.mark.parametrize("options", [{}, {"compression": "zlib"}, {"tile": (16, 16)}])
def test_any_stack_can_be_cropped(tmp_path, options):
    tifffile.imwrite(tmp_path / "a.tif", STACK, **options)
    assert np.array_equal(read_image(tmp_path / "a.tif", crop=(7, 9, 30, 20)).data, STACK[:, 9:29, 7:37])


@pytest.mark.parametrize("in_memory", [2**20, 100])
def test_an_imaris_file_without_its_padding(tmp_path, monkeypatch, in_memory):
    def note(node, **values):
        node.attrs.update({name: np.frombuffer(str(value).encode(), "S1") for name, value in values.items()})

    with h5py.File(tmp_path / "a.ims", "w") as file:
        for index, name in enumerate(("DAPI", "CD31")):
            channel = file.create_group(f"DataSet/ResolutionLevel 0/TimePoint 0/Channel {index}")
            channel.create_dataset("Data", data=np.pad(STACK * index, ((0, 2), (0, 24), (0, 4))), compression="gzip")
            note(channel, ImageSizeX=60, ImageSizeY=40, ImageSizeZ=6)
            note(file.create_group(f"DataSetInfo/Channel {index}"), Name=name)
        spans = {"ExtMin0": 100, "ExtMax0": 130, "ExtMin1": -5, "ExtMax1": 15, "ExtMin2": 0, "ExtMax2": 12}
        note(file.create_group("DataSetInfo/Image"), Unit="um", **spans)
    monkeypatch.setattr(scene, "IN_MEMORY_BYTES", in_memory)
    image = read_image(tmp_path / "a.ims", channel="CD31")
    assert (image.spacing, codes(image)) == ((2, 0.5, 0.5), [])
    assert np.array_equal(np.asarray(image.data), STACK)


def test_an_ilastik_export_goes_by_its_tags(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["exported_data"] = np.stack([0 * STACK.T, STACK.T], axis=-1)[None]
        file["exported_data"].attrs["axistags"] = json.dumps(
            {"axes": [{"key": key, "resolution": 0} for key in "txyzc"]}
        )
    assert np.array_equal(read_image(tmp_path / "a.h5", channel=2).data, STACK)


def test_the_arrays_of_an_hdf5_file_are_its_scenes(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["raw/stack"], file["unclear"], file["times"] = STACK[..., None], np.zeros((2, 6, 40, 60)), np.arange(5)
        file["raw/stack"].attrs["element_size_um"] = np.float32([2, 0.65, 0.65])
    assert read_image(tmp_path / "a.h5", scene="raw/stack").spacing == (2, 0.65, 0.65)
    with pytest.raises(ValueError, match="does not say which axis is which"):
        read_image(tmp_path / "a.h5", scene="unclear")
