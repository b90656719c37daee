"""Time and memory of whole processes that measure a 3D mask.

    python benchmarks/tracing_speed.py                     # 256 × 384 × 384, beside the plain recipe
    python benchmarks/tracing_speed.py --sides 475 1024    # cubes, ten times apart in voxels; needs 4 GB of disk

The mask is a wavy, jittered lattice of capillaries. Peak memory includes the pages of files that are mapped.
"""

import argparse
import csv
import io
import math
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PLAIN_RECIPE = """
import sys, numpy, skan, tifffile
from scipy.ndimage import distance_transform_edt
from skimage.morphology import skeletonize

mask = tifffile.imread(sys.argv[1]) > 0
thin = skeletonize(mask)
vessels = skan.summarize(skan.Skeleton(thin), separator="_")
print("total_length,mean_diameter")
print(vessels["branch_distance"].sum(), 2 * distance_transform_edt(mask)[thin].mean(), sep=",")
"""
MEASURE = "from angioglyph.cli import main; main()"
CELL = 32  # voxels between branch points


def write_mask(path, shape):
    """Save the mask, and give the true length of its vessels."""
    import numpy as np
    import tifffile

    from angioglyph.imaging.microscope import voxelise
    from angioglyph.metrics import Field, Network, crop

    rng = np.random.default_rng(1)
    counts = np.array(shape[::-1]) // CELL + 3
    corners = np.argwhere(np.ones(counts))
    nodes = CELL * (corners - 0.5 + rng.uniform(-0.25, 0.25, corners.shape))
    numbers = np.arange(len(nodes)).reshape(counts)
    pairs = np.hstack([[np.delete(numbers, end, axis).ravel() for end in (-1, 0)] for axis in range(3)]).T
    pairs = pairs[rng.random(len(pairs)) < 0.55]
    middles = len(nodes) + np.arange(len(pairs))
    positions = np.vstack([nodes, nodes[pairs].mean(axis=1) + rng.normal(0, 2, (len(pairs), 3))])
    edges = np.vstack([np.column_stack([pairs[:, side], middles]) for side in (0, 1)])
    network = crop(
        Network(positions, edges, np.tile(rng.uniform(2, 4.5, len(pairs)), 2)), Field((0, 0, 0), shape[::-1])
    )
    tifffile.imwrite(path, voxelise(network, pixel_size=1, z_step=1).view(np.uint8), photometric="minisblack")
    return float(network.edge_lengths.sum())


def run(name, arguments, length, **environment):
    """Run Python in a new process, print its row of the table, and give its CPU time and peak memory."""
    start = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-c", *arguments], stdout=subprocess.PIPE, env=os.environ | environment
    ) as child:
        output = child.stdout.read().decode()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{name} failed")
    found = float(next(csv.DictReader(io.StringIO(output)))["total_length"])
    cpu, memory = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    print(f"{name:34}{time.perf_counter() - start:8.1f}{cpu:8.1f}{memory:8.2f}{found / length - 1:+14.1%}", flush=True)
    return cpu, memory


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sides", type=int, nargs="+", help="measure cubes of these sides, without the plain recipe")
    sides = parser.parse_args().sides
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "mask.tif")
        ours = [MEASURE, "measure", path, "--pixel-size", "1", "--z-step", "1"]
        cache = str(Path(folder) / "compiled")

        def prepare(shape):
            # In another process, because a child's peak memory starts from its parent's.
            with multiprocessing.Pool(1) as pool:
                return pool.apply(write_mask, (path, shape))

        print(f"{'':34}{'wall s':>8}{'CPU s':>8}{'GB':>8}{'length error':>14}")
        length = prepare((256, 384, 384))
        run("angioglyph, first run (compiling)", ours, length, NUMBA_CACHE_DIR=cache)
        cpu, memory = run("angioglyph measure", ours, length, NUMBA_CACHE_DIR=cache)
        if not sides:
            run("plain recipe, first run", [PLAIN_RECIPE, path], length, NUMBA_CACHE_DIR=cache)
            plain_cpu, plain_memory = run("plain recipe", [PLAIN_RECIPE, path], length, NUMBA_CACHE_DIR=cache)
            print(f"{plain_cpu / cpu:.1f} times as fast, in {memory / plain_memory:.0%} of the memory")
        for side in sides or ():
            shape = (side,) * 3
            cpu, _ = run(f"angioglyph measure, {side}³", ours, prepare(shape), NUMBA_CACHE_DIR=cache)
            print(f"{'':4}{1e9 * cpu / math.prod(shape):.0f} ns of CPU per voxel")


if __name__ == "__main__":
    main()
