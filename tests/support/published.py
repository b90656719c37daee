"""The public images that come with masks."""

import csv

import numpy as np
import PIL.Image
import tifffile

from angioglyph.imaging import read_image

SETS = ("cortex", "two-photon", "retina")


def picture_mask(path):
    return np.array(PIL.Image.open(path).convert("L")) > 127


def labelled_images(data, name):
    """Each image of a set in the folder `data`, with its published mask (for the retina, the first observer's)."""
    folder = data / name
    if name == "two-photon":
        for row in csv.DictReader((folder / "images.csv").read_text().splitlines()):
            file = folder / row["path"]
            image = read_image(file, pixel_size=float(row["pixel_size"]), z_step=float(row["z_step"]))
            yield image, tifffile.imread(folder / "masks" / file.name) > 0
        return
    for file in sorted((folder / "images").iterdir()):
        yield read_image(file), picture_mask(folder / "masks" / f"{file.stem}{'_1stHO' * (name == 'retina')}.png")
