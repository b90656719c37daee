"""The public images that come with masks, each set split in two.

Choices are made on the `development` half alone. The `held-out` half is for the final figures.
"""

import csv
import dataclasses

import numpy as np
import PIL.Image
import tifffile

from angioglyph.imaging import read_image

FLAT_SETS = ("cortex", "gut", "octa", "retina", "wide-retina", "fundus")
STACK_SETS = ("two-photon", "octa-3d")
HALVES = ("development", "held-out")
DARK_SETS = ("retina", "wide-retina", "fundus")
# Both eyes of a child, and the healthy and the diabetic eye of one number, stay on one side.
PAIRED_SETS = ("retina", "fundus")


def picture_mask(path):
    grey = np.array(PIL.Image.open(path).convert("L"))
    return grey > grey.max() / 2


def mask_file(image_file):
    masks = image_file.parents[1] / "masks"
    return next(iter([*masks.glob(f"{image_file.stem}.*"), *masks.glob(f"{image_file.stem}_1stHO.*")]))


def image_files(data, name, half=None):
    """Every other file of a set, in the order of their names; or all of them."""
    files = sorted((data / name / "images").iterdir())
    run = 2 if name in PAIRED_SETS else 1
    return [file for index, file in enumerate(files) if half in (None, HALVES[index // run % 2])]


def labelled_images(data, name, half=None):
    """Each image of a set in the folder `data`, with its published mask (for the retina, the first observer's)."""
    if name == "octa-3d":  # a single stack, cut in two along x
        (file,) = image_files(data, name)
        image, truth = read_image(file), tifffile.imread(mask_file(file)) > 0
        middle = truth.shape[-1] // 2
        part = {None: np.s_[...], HALVES[0]: np.s_[..., :middle], HALVES[1]: np.s_[..., middle:]}[half]
        yield dataclasses.replace(image, data=image.data[part]), truth[part]
    elif name == "two-photon":
        rows = {row["path"]: row for row in csv.DictReader((data / name / "images.csv").read_text().splitlines())}
        for file in image_files(data, name, half):
            scale = {key: float(rows[f"images/{file.name}"][key]) for key in ("pixel_size", "z_step")}
            yield read_image(file, **scale), tifffile.imread(mask_file(file)) > 0
    else:
        for file in image_files(data, name, half):
            yield read_image(file), picture_mask(mask_file(file))
