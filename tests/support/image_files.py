"""Small images in many formats, each written by that format's own library."""

import numpy as np
import tifffile
from PIL import Image

# No two axes have one length, and no two voxels one value, so any mix-up shows.
SIZES = {"T": 2, "C": 3, "Z": 5, "Y": 8, "X": 11}
EVERYTHING = np.arange(np.prod(list(SIZES.values())), dtype=np.uint16).reshape(list(SIZES.values()))
STACK, PLANE = EVERYTHING[0, 0], EVERYTHING[0, 0, 0].astype(np.uint8)
SPACING = (2.0, 0.5, 0.5)
OME_SCALE = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 2.0}


def arranged(axes):
    """EVERYTHING with these axes in this order, and at the last index of the others."""
    part = EVERYTHING[tuple(slice(None) if axis in axes else -1 for axis in SIZES)]
    left = [axis for axis in SIZES if axis in axes]
    return part.transpose([left.index(axis) for axis in axes])


def write_imagej(path, data=STACK, axes="ZYX", resolution=(2, 2), notes=None, **options):
    metadata = {"axes": axes, **({"unit": "um", "spacing": 2.0} if notes is None else notes)}
    tifffile.imwrite(path, data, imagej=True, resolution=resolution, metadata=metadata, **options)
    return path


def write_ome(path, data=STACK, axes="ZYX", notes=OME_SCALE, **options):
    tifffile.imwrite(path, data, ome=True, photometric="minisblack", metadata={"axes": axes, **notes}, **options)
    return path


def write_nifti(path, data=STACK.T, steps=SPACING[::-1], unit="micron", version=1, dtype=None):
    import nibabel

    image = getattr(nibabel, f"Nifti{version}Image")(data, np.diag([*steps, 1]), dtype=dtype)
    image.header.set_xyzt_units(unit, "sec")
    image.to_filename(path)
    return path


def write_nrrd(path, data=STACK.T, **header):
    import nrrd

    nrrd.write(str(path), data, header or {"spacings": SPACING[::-1], "units": ["um"] * 3})
    return path


def write_zarr(path, data=STACK, axes="ZYX", version="0.4", unit="micrometer", per_um=1, **options):
    import zarr

    group = zarr.open_group(path, mode="w", zarr_format=2 if version == "0.4" else 3)
    group.create_array("0", shape=data.shape, dtype=data.dtype, **options)[...] = data
    kinds, steps = {"T": "time", "C": "channel"}, dict(zip("ZYX", np.multiply(SPACING, per_um).tolist(), strict=True))
    pyramid = {
        "axes": [
            {"name": axis.lower(), "type": kinds.get(axis, "space")}
            | ({"unit": unit} if axis in steps and unit else {})
            for axis in axes
        ],
        "datasets": [
            {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [steps.get(a, 1) for a in axes]}]}
        ],
    }
    notes = {"omero": {"channels": [{"label": name} for name in ("DAPI", "GFP", "CD31")]}} if "C" in axes else {}
    if version == "0.4":
        group.attrs.update(multiscales=[pyramid | {"version": version}], **notes)
    else:
        group.attrs.update(ome={"version": version, "multiscales": [pyramid], **notes})
    return path


def write_picture(path, data=PLANE, **options):
    Image.fromarray(data).save(path, **options)
    return path
