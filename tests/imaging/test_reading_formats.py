"""Pictures, volumes, Zarr, the makers' formats and folders of slices."""

import shutil
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from image_files import (
    EVERYTHING,
    PLANE,
    SPACING,
    STACK,
    arranged,
    write_imagej,
    write_nifti,
    write_nrrd,
    write_ome,
    write_picture,
    write_zarr,
)
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from angioglyph.imaging import read_image
from angioglyph.imaging.reading import scene

FILES = Path(__file__).parent / "files"
COLOUR = np.dstack([PLANE, PLANE + 100, 255 - PLANE])


def assert_stack(image, data=STACK):
    assert_array_equal(image.data, data)
    assert (image.spacing, image.unit, image.warnings) == (pytest.approx(SPACING), "um", ())


@pytest.mark.parametrize("ending", ["png", "tif", "bmp", "gif"])
@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "P"])
def test_grey_in_any_mode(tmp_path, ending, mode):
    picture = Image.fromarray(PLANE)
    if mode == "P":  # indices that run the other way
        picture = Image.fromarray(255 - PLANE).convert("P")
        picture.putpalette(np.repeat(np.arange(255, -1, -1), 3).tolist())
    elif "A" not in mode or ending in ("png", "tif"):
        picture = picture.convert(mode)
    picture.save(tmp_path / f"a.{ending}")
    assert_array_equal(read_image(tmp_path / f"a.{ending}").data, PLANE)


@pytest.mark.parametrize("ending", ["png", "tif", "bmp"])
def test_one_bit_masks(tmp_path, ending):
    mask = PLANE % 3 == 0
    assert_array_equal(read_image(write_picture(tmp_path / f"a.{ending}", mask)).data.astype(int), mask)


@pytest.mark.parametrize("ending", ["png", "tif", "bmp", "gif"])
@pytest.mark.parametrize("palette", [False, True])
def test_colours_by_name(tmp_path, ending, palette):
    picture = Image.fromarray(COLOUR)
    (picture.quantize() if palette else picture).save(tmp_path / f"a.{ending}")
    for index, name in enumerate(("red", "Green", 3)):
        assert_array_equal(read_image(tmp_path / f"a.{ending}", channel=name).data, COLOUR[..., index])


def test_sixteen_bit_png_keeps_its_low_bits(tmp_path):
    assert_array_equal(read_image(write_picture(tmp_path / "grey.png", STACK[4])).data, STACK[4])
    (tmp_path / "colour.png").write_bytes(imagecodecs.png_encode(np.dstack(STACK[2:])))
    assert_array_equal(read_image(tmp_path / "colour.png", channel="blue").data, STACK[4])


def test_a_drawing_on_a_transparent_ground(tmp_path):
    assert_array_equal(read_image(write_picture(tmp_path / "a.png", np.dstack([0 * COLOUR, PLANE]))).data, PLANE)


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
def test_jpeg(tmp_path, mode):
    Image.fromarray(PLANE).convert(mode).save(tmp_path / "a.JPG", quality=98, dpi=(300, 300))
    image = read_image(tmp_path / "a.JPG")
    assert_allclose(image.data.astype(int), PLANE, atol=3)
    assert image.unit == "px"


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
@pytest.mark.parametrize(("unit", "per_um", "version"), [("micron", 1, 1), ("mm", 1e-3, 1), ("meter", 1e-6, 2)])
def test_nifti(tmp_path, name, unit, per_um, version):
    steps = np.multiply(SPACING[::-1], per_um) * (-1, 1, 1)
    assert_stack(read_image(write_nifti(tmp_path / name, steps=steps, unit=unit, version=version)))


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_nifti_with_times_one_slice_or_a_slope(tmp_path, name):
    path = tmp_path / name
    assert_stack(read_image(write_nifti(path, arranged("XYZTC")), time=2, channel=1), EVERYTHING[1, 0])
    for data in (PLANE.T, PLANE.T[..., None], PLANE.T[..., None, None]):
        assert_array_equal(read_image(write_nifti(path, data)).data, PLANE)
    assert_allclose(read_image(write_nifti(path, STACK.T / 8 - 3, dtype="i2")).data, STACK / 8 - 3, atol=1e-3)


@pytest.mark.parametrize(
    ("steps", "unit", "spacing", "doubt"),
    [
        ((0.5, 0.5, 2), "unknown", SPACING, "taken to be in µm"),
        ((0.0005, 0.0005, 0.002), "unknown", SPACING, "taken to be in mm"),
        ((0.5, 0.5, 2), "mm", (2000, 500, 500), "often set by default"),
        ((1, 1, 1), "unknown", (1, 1, 1), "(px)"),
    ],
)
def test_a_doubtful_unit_is_said(tmp_path, steps, unit, spacing, doubt):
    image = read_image(write_nifti(tmp_path / "a.nii", steps=steps, unit=unit))
    assert image.spacing == pytest.approx(spacing)
    assert doubt in image.warnings[0]


def test_a_pixel_size_corrects_a_doubtful_unit_on_all_axes(tmp_path):
    assert read_image(write_nifti(tmp_path / "a.nii", unit="mm"), pixel_size=0.5).spacing == pytest.approx(SPACING)


@pytest.mark.parametrize("name", ["a.nrrd", "a.nhdr"])
@pytest.mark.parametrize("encoding", ["raw", "gzip", "bzip2", "ascii"])
def test_nrrd(tmp_path, name, encoding):
    turned = [[0, 500, 0], [-500, 0, 0], [0, 0, 2000]]
    header = {"space": "left-posterior-superior", "space directions": turned, "space units": ["nm"] * 3}
    assert_stack(read_image(write_nrrd(tmp_path / name, STACK.T.astype(">u2"), encoding=encoding, **header)))


@pytest.mark.parametrize("axes", ["CXYZ", "XYCZ", "XYZC"])
def test_nrrd_with_channels(tmp_path, axes):
    header = {
        "kinds": ["list" if axis == "C" else "domain" for axis in axes],
        "spacings": [{"Z": 2, "C": np.nan}.get(axis, 0.5) for axis in axes],
        "units": ["" if axis == "C" else "microns" for axis in axes],
    }
    assert_stack(read_image(write_nrrd(tmp_path / "a.nrrd", arranged(axes), **header), channel=2), EVERYTHING[-1, 1])


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_ome_zarr(tmp_path, version):
    path = write_zarr(tmp_path / "a.ome.zarr", EVERYTHING, "TCZYX", version, unit="nanometer", per_um=1000)
    assert_stack(read_image(path, channel="CD31", time=2), EVERYTHING[1, 2])
    assert_stack(read_image(write_zarr(tmp_path / "unnamed", STACK.T, "XYZ", version)))


def test_zarr_from_a_later_version_or_with_lost_chunks(tmp_path):
    with pytest.raises(ValueError, match=r"OME-Zarr 0\.6, a later version"):
        read_image(write_zarr(tmp_path / "a.zarr", version="0.6"))
    path = write_zarr(tmp_path / "b.zarr", chunks=(1, 8, 11))
    (path / "0" / "3.0.0").unlink()
    assert "1 of its 5 chunks are absent" in read_image(path).warnings[0]


def test_zarr_never_unpickles(tmp_path):
    path = write_zarr(tmp_path / "a.zarr", compressors=None)
    notes = path / "0" / ".zarray"
    notes.write_text(notes.read_text().replace('"compressor": null', '"compressor": {"id": "pickle"}'))
    (path / "0" / "0.0.0").write_text(f"cos\nmkdir\n(V{tmp_path / 'ran'}\ntR.")
    with pytest.raises(ValueError, match="pickle"):
        read_image(path)
    assert not (tmp_path / "ran").exists()


def test_czi_as_zeiss_own_library_writes_it():
    """pylibCZIrw wrote these from the arrays below: the first as two tiles a plane, the second blue first."""
    written = (np.arange(192, dtype=np.uint16) * 301).reshape(2, 2, 2, 4, 6)
    assert_stack(read_image(FILES / "mosaic_zstd1.czi", scene=2, channel="CD31"), written[1, 1])
    assert_array_equal(read_image(FILES / "colour_zstd0.czi", channel="red").data, np.arange(0, 72, 3).reshape(4, 6))


@pytest.fixture
def slices(tmp_path):
    for number, plane in zip((8, 9, 10, 11, 12), STACK, strict=True):
        write_imagej(tmp_path / f"m1_z{number}.tif", plane, "YX")
    for name in (".DS_Store", "._m1_z8.tif", "Thumbs.db", "notes.txt"):
        (tmp_path / name).write_text("clutter")
    return tmp_path


def test_slices_are_in_natural_order(slices):
    assert_stack(read_image(slices))


def test_a_gap_in_the_slices_is_said(slices):
    (slices / "m1_z10.tif").unlink()
    assert "missing between m1_z9.tif and m1_z11.tif" in read_image(slices).warnings[0]


@pytest.mark.parametrize("odd", [STACK[0, :4], PLANE, STACK], ids=["size", "depth", "stack"])
def test_a_slice_that_does_not_fit_is_named(slices, odd):
    tifffile.imwrite(slices / "m1_z11.tif", odd)
    with pytest.raises(ValueError, match=r"m1_z11\.tif"):
        read_image(slices)


def test_channels_among_the_slices_are_not_stacked(slices):
    for file in list(slices.glob("m1*")):
        shutil.copy(file, file.with_stem(f"{file.stem}_ch00"))
        file.rename(file.with_stem(f"{file.stem}_ch01"))
    with pytest.raises(ValueError, match="one channel and time to a folder"):
        read_image(slices)


@pytest.mark.parametrize(
    "write",
    [
        lambda folder: write_imagej(folder / "a.tif"),
        lambda folder: write_imagej(folder / "a.tif", byteorder=">"),
        lambda folder: write_ome(folder / "a.tif", compression="zlib"),
        lambda folder: write_nifti(folder / "a.nii"),
        lambda folder: write_nifti(folder / "a.nii.gz"),
        lambda folder: write_nrrd(folder / "a.nrrd"),
        lambda folder: write_zarr(folder / "a.zarr"),
    ],
    ids=["tiff", "big-endian", "packed tiff", "nifti", "packed nifti", "nrrd", "zarr"],
)
def test_a_large_stack_stays_on_disk(tmp_path, monkeypatch, write):
    monkeypatch.setattr(scene, "IN_MEMORY_BYTES", STACK.nbytes // 2)
    image = read_image(write(tmp_path))
    assert isinstance(image.data, np.memmap) or hasattr(image.data, "dask")
    assert image.data.dtype.isnative
    assert_stack(image)


@pytest.mark.parametrize(
    ("name", "choice", "shape", "pixel_size", "z_step"),
    [
        ("134A 1W DG A1.tif", {}, (512, 512), 2.4863, None),
        ("xyz_8bit__mitotic_plate_calibrated.tif", {}, (6, 263, 263), 0.0852, 3.0),
        ("xyz_8bit__mitotic_plate_badZcalibrated.tif", {}, (6, 263, 263), 0.0852, None),
        ("xyc_16bit__cell_dna_mts_actin.tif", {"channel": 3}, (350, 350), 0.1325, None),
        ("example-zstack.nd2", {}, (11, 128, 128), 0.3234, 6.0),
        ("xyz__multiple_images.czi", {"scene": 2}, (2, 251, 251), 0.1956, 0.3),
        ("minivess_mask.nii.gz", {}, (106, 512, 512), 0.994, 2.0),
        ("dark_vessels_rgb.png", {}, (224, 300), None, None),
        ("multi-channel.ome.tif", {"channel": 2}, (167, 439), None, None),
        ("multifile-Z3.ome.tiff", {}, (5, 24, 18), None, None),
        ("multifile.companion.ome", {}, (5, 24, 18), None, None),
        ("image-03.zarr", {}, (2, 100, 100), 1, 1),
        ("BallBinary30x30x30.nrrd", {}, (30, 30, 30), None, None),
    ],
)
def test_files_from_instruments(shared, name, choice, shape, pixel_size, z_step):
    image = read_image(shared / "data" / "formats" / name, **choice)
    assert image.data.shape == shape
    assert (image.pixel_size, image.z_step) == pytest.approx((pixel_size, z_step), abs=5e-5)


def test_the_makers_formats_agree_with_their_libraries(shared):
    import liffile
    import nd2

    folder = shared / "data" / "formats"
    assert_array_equal(read_image(folder / "example-zstack.nd2").data, nd2.imread(folder / "example-zstack.nd2"))
    stored_as_yczx = liffile.imread(folder / "xz-example.lif", image=1)
    image = read_image(folder / "xz-example.lif", scene="xzy", channel=2)
    assert_array_equal(image.data, stored_as_yczx[:, 1].transpose(1, 0, 2))
    assert "vertical section" in read_image(folder / "xz-example.lif", scene="xz", channel=1).warnings[0]


def test_a_set_of_files_with_one_missing(shared, tmp_path):
    for file in (shared / "data" / "formats").glob("multifile*"):
        if "Z4" not in file.name:
            shutil.copy(file, tmp_path)
    with pytest.raises(ValueError, match=r"multifile-Z4\.ome\.tiff is missing"):
        read_image(tmp_path / "multifile-Z1.ome.tiff")
