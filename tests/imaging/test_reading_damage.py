"""Empty, cut, mislabelled and oversized images each end in one clear line."""

import gzip
import shutil
import struct
import sys
import tracemalloc
import zlib
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import tifffile
from image_files import PLANE, STACK, arranged, write_imagej, write_nifti, write_nrrd, write_ome, write_picture
from numpy.testing import assert_array_equal

from angioglyph.imaging import read_image

ENDINGS = ["tif", "png", "jpg", "bmp", "gif", "nii", "nii.gz", "nrrd", "nd2", "czi", "lif", "oib", "csv"]
WRITERS = {
    "plain.tif": partial(tifffile.imwrite, data=STACK, metadata=None, compression="zlib"),
    "shaped.tif": partial(tifffile.imwrite, data=STACK),
    "imagej.tif": partial(write_imagej, data=arranged("ZCYX"), axes="ZCYX"),
    "packed-imagej.tif": partial(write_imagej, compression="lzw"),
    "ome.tif": partial(write_ome, data=arranged("CZYX"), axes="CZYX"),
    "packed-ome.tif": partial(write_ome, compression="zlib", bigtiff=True),
    "a.png": write_picture,
    "a.jpg": write_picture,
    "a.bmp": write_picture,
    "a.nii": write_nifti,
    "a.nii.gz": write_nifti,
    "a.nrrd": write_nrrd,
    "raw.nrrd": partial(write_nrrd, encoding="raw"),
    "a.czi": partial(shutil.copy, Path(__file__).parent / "files" / "mosaic_zstd1.czi"),
}


def assert_clear(error, path):
    assert str(error).startswith(f"{path}: ")
    assert "\n" not in str(error)


def assert_cuts_change_nothing_unsaid(path, n_cuts):
    whole, data = read_image(path, channel=1, scene=1, time=1), path.read_bytes()
    refused = 0
    for length in np.linspace(1, len(data) - 1, n_cuts).astype(int):
        path.write_bytes(data[:length])
        try:
            image = read_image(path, channel=1, scene=1, time=1)
        except ValueError as error:
            assert_clear(error, path)
            refused += 1
        else:
            assert_array_equal(image.data, whole.data, strict=True, err_msg=f"cut at {length} of {len(data)}")
            assert image.spacing == whole.spacing, f"cut at {length} of {len(data)}"
    assert refused


@pytest.mark.parametrize("name", WRITERS)
def test_a_cut_file_is_refused_unless_nothing_was_lost(tmp_path, name, capfd):
    WRITERS[name](tmp_path / name)
    assert_cuts_change_nothing_unsaid(tmp_path / name, 40)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["example-zstack.nd2", "xyz__multiple_images.czi", "xz-example.lif"])
def test_so_is_one_from_an_instrument(shared, tmp_path, name):
    assert_cuts_change_nothing_unsaid(shutil.copyfile(shared / "data" / "formats" / name, tmp_path / name), 8)


@pytest.mark.parametrize("content", [b"", b"<html>Not found</html>\n" * 40], ids=["empty", "web page"])
@pytest.mark.parametrize("ending", ENDINGS)
def test_a_file_that_is_no_image(tmp_path, ending, content):
    path = tmp_path / f"a.{ending}"
    path.write_bytes(content)
    with pytest.raises(ValueError) as caught:
        read_image(path)
    assert_clear(caught.value, path)


def test_a_mislabelled_image_is_read_as_what_it_is(tmp_path):
    image = read_image(write_picture(tmp_path / "a.tif", format="PNG"))
    assert_array_equal(image.data, PLANE)
    assert "holds PNG data" in image.warnings[0]
    assert_array_equal(read_image(write_nifti(tmp_path / "a.nii.gz").rename(tmp_path / "a.nii")).data, STACK)


def test_a_flipped_bit_in_a_packed_file(tmp_path):
    data = bytearray(gzip.compress(write_nifti(tmp_path / "a.nii").read_bytes(), compresslevel=0))
    data[-100] ^= 1
    (tmp_path / "a.nii.gz").write_bytes(data)
    with pytest.raises(ValueError, match="damaged"):
        read_image(tmp_path / "a.nii.gz")


def claiming_tiff(path, side, compression=None):
    tifffile.imwrite(path, PLANE, metadata=None, compression=compression)
    with tifffile.TiffFile(path, mode="r+") as tif:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            tif.pages[0].tags[tag].overwrite(side, dtype="I")


def claiming_png(path, side):
    data = write_picture(path).read_bytes()
    chunk = b"IHDR" + struct.pack(">II", side, side) + data[24:29]
    path.write_bytes(data[:12] + chunk + struct.pack(">I", zlib.crc32(chunk)) + data[33:])


def claiming_nifti(path, side):
    data = bytearray(write_nifti(path.with_name("b.nii"), version=2).read_bytes())
    struct.pack_into("<2q", data, 24, side, side)
    path.write_bytes(gzip.compress(data))


def claiming_nrrd(path, side):
    path.write_bytes(write_nrrd(path).read_bytes().replace(b"sizes: 11 8", b"sizes: %d %d" % (side, side)))


@pytest.mark.parametrize(("side", "cause"), [(10**6, "past the limit"), (50_000, "cut short")])
@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.tif", claiming_tiff),
        ("packed.tif", partial(claiming_tiff, compression="zlib")),
        ("a.png", claiming_png),
        ("a.nii.gz", claiming_nifti),
        ("a.nrrd", claiming_nrrd),
    ],
)
def test_a_header_that_claims_too_much_takes_no_memory(tmp_path, name, write, side, cause):
    write(tmp_path / name, side)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=cause):
            read_image(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


def test_missing_files(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"a\.tif"):
        read_image(tmp_path / "a.tif")
    with pytest.raises(ValueError, match="holds no images"):
        read_image(tmp_path)
    write_nrrd(tmp_path / "a.nhdr")
    (tmp_path / "a.raw.gz").unlink()
    with pytest.raises(ValueError, match=r"a\.raw\.gz, which is missing"):
        read_image(tmp_path / "a.nhdr")


@pytest.mark.parametrize(
    ("ending", "module"), [("nii", "nibabel"), ("nrrd", "nrrd"), ("nd2", "nd2"), ("czi", "czifile"), ("lif", "liffile")]
)
def test_a_missing_library_gives_the_command_that_installs_it(tmp_path, monkeypatch, ending, module):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / f"a.{ending}").write_text("anything")
    with pytest.raises(ImportError, match=rf"{module}.*pip install"):
        read_image(tmp_path / f"a.{ending}")
