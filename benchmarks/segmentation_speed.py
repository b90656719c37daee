"""Time of segmenting grey images, beside the rule and scikit-image's `sato` at four scales; or a whole large `measure`.

    python benchmarks/segmentation_speed.py               # flat images of 0.25, 1 and 8 megapixels, and two stacks
    python benchmarks/segmentation_speed.py --side 1024   # one process's time and memory; needs 6 GB of disk

`sato` only filters: a threshold would still have to follow. Times are CPU seconds, after compilation.
"""

import argparse
import csv
import io
import itertools
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile
from skimage.filters import sato

from angioglyph.imaging import Image, analyse
from angioglyph.imaging.options import ImageOptions
from angioglyph.imaging.segmentation import segment
from angioglyph.metrics import measure
from angioglyph.workflows.mask_export import save_mask, save_overlay

PERIOD = 64  # voxels between branch points
RADIUS = 3.5
SEGMENTERS = ("learned", "rule")


def lattice(shape, z_step=1):
    """Each slice of a noisy cubic lattice of vessels, with its true mask."""
    rng = np.random.default_rng(0)
    z, y, x = (((np.arange(n) * step) % PERIOD - 31.3) ** 2 for n, step in zip(shape, (z_step, 1, 1), strict=True))
    for depth in z:
        distance = np.sqrt(np.minimum(y[:, None] + x, depth + np.minimum(y[:, None], x)), dtype=np.float32)
        grey = 40 + 120 / (1 + np.exp(np.minimum(1.7 * (distance - RADIUS), 30)))
        yield (
            (grey + 12 * rng.standard_normal(grey.shape, np.float32)).clip(0, 255).astype(np.uint8),
            distance <= RADIUS,
        )


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def beside_sato():
    print(f"{'image':18}{'z step':>7}{'learned':>16}{'rule':>16}{'sato':>8}   seconds a megapixel (Dice)")
    small = np.stack([grey for grey, _ in lattice((64, 64, 64))])
    for segmenter, image in itertools.product(SEGMENTERS, (small, small[31])):
        segment(Image(image), ImageOptions(segmenter=segmenter))
    flat = [((2, side, side), 31) for side in (512, 1024, 2880)]  # whose second slice holds a grid of vessels
    for shape, z_step in [*flat, ((128, 256, 256), 1), ((24, 512, 512), 4)]:
        grey, truth = (
            np.stack(part) if shape[0] > 2 else part[1] for part in zip(*lattice(shape, z_step), strict=True)
        )
        image, cells = Image(grey, pixel_size=1, z_step=z_step if grey.ndim == 3 else None), []
        for segmenter in SEGMENTERS:
            found, seconds = timed(segment, image, ImageOptions(segmenter=segmenter))
            dice = 2 * (found.mask & truth).sum() / (found.mask.sum() + truth.sum())
            cells.append(f"{1e6 * seconds / grey.size:9.2f} ({dice:.2f})")
        _, theirs = timed(sato, grey.astype(np.float32), sigmas=(1.5, 2, 3, 4), black_ridges=False)
        name = " × ".join(map(str, grey.shape))
        print(f"{name:18}{image.z_step or '':>7}{''.join(cells)}{1e6 * theirs / grey.size:8.2f}")


def saving():
    print("\nSaving the mask and the overlay, over reading and measuring")
    for side in (512, 1024, 2880):
        with tempfile.TemporaryDirectory() as scratch:
            tifffile.imwrite(file := Path(scratch) / "grey.tif", list(lattice((2, side, side), 31))[1][0])
            found, analysing = timed(analyse, file, pixel_size=1)
            measuring = analysing + timed(measure, found.network)[1]
            saves = timed(save_mask, found, file)[1] + timed(save_overlay, found, file.with_suffix(".png"))[1]
        print(f"{side} × {side}: {saves:.2f} s over {measuring:.2f} s, {saves / measuring:.0%}")


def whole_process(side):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "grey.tif"
        tifffile.imwrite(file, (grey for grey, _ in lattice((side,) * 3)), shape=(side,) * 3, dtype=np.uint8)
        command = [sys.executable, "-c", "from angioglyph.cli import main; main()", "measure", file]
        output = subprocess.run(
            [*command, "--pixel-size=1", "--z-step=1", "--segmenter=learned"],
            check=True,
            stdout=subprocess.PIPE,
            text=True,
        )
    row, usage = next(csv.DictReader(io.StringIO(output.stdout))), resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    lines = len(range(31, side, PERIOD))
    print(f"{side}³ grey: {usage.ru_utime + usage.ru_stime:.0f} s, {peak:.1f} GB with the pages of mapped files")
    print(f"length {float(row['total_length']):.0f} of {3 * lines**2 * side}")
    print(f"branch points {row['n_branch_points']} of {lines**3}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--side", type=int, help="of a cube to measure, in voxels")
    side = parser.parse_args().side
    if side:
        whole_process(side)
    else:
        beside_sato()
        saving()
