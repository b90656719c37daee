"""Time and memory of whole processes that measure a 3D mask.

    python benchmarks/tracing_speed.py                     # 256 × 384 × 384, beside the plain recipe and gaara
    python benchmarks/tracing_speed.py --sides 475 1024    # cubes, ten times apart in voxels; needs 4 GB of disk

The mask is a wavy, jittered lattice of capillaries. gaara (`pip install gaara`) only skeletonizes, with radii.
Peak memory includes the pages of files that are mapped.
"""

import argparse
import csv
import io
import math
import multiprocessing
import os
import statistics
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
GAARA = """
import sys, gaara, numpy, tifffile

gaara.skeletonize(tifffile.imread(sys.argv[1]) > 0, binary_image=True, anchors=numpy.zeros((0, 3), numpy.uint16))
"""


def write_mask(path, shape):
    """Save the mask, and give the true length of its vessels."""
    import tifffile

    sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
    from organs import capillary_bed, mask_of

    network = capillary_bed(shape)
    tifffile.imwrite(path, mask_of(network), photometric="minisblack")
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


def race(contenders, rounds=7):
    """Wall times, in turns so that all meet the same noise. Linux only, for `taskset`."""
    times = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, (cores, python, arguments) in contenders.items():
            start = time.perf_counter()
            subprocess.run(["taskset", "-c", cores, python, "-c", *arguments], capture_output=True, check=True)
            times[name].append(time.perf_counter() - start)
    for name, own in times.items():
        print(f"{name:34}{statistics.median(own):8.2f} s in the median, {min(own):.2f} at best", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sides", type=int, nargs="+", help="measure cubes of these sides, without the plain recipe")
    parser.add_argument("--gaara", metavar="PYTHON", help="race gaara in this Python, and do nothing else")
    options = parser.parse_args()
    sides = options.sides
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "mask.tif")
        ours = [MEASURE, "measure", path, "--pixel-size", "1", "--z-step", "1", "--block-size", "0"]
        cache = str(Path(folder) / "compiled")

        def prepare(shape):
            # In another process, because a child's peak memory starts from its parent's.
            with multiprocessing.Pool(1) as pool:
                return pool.apply(write_mask, (path, shape))

        if options.gaara:
            prepare((256, 384, 384))
            small = [MEASURE, "measure", str(Path(__file__).parents[1] / "tests/imaging/cases/mesh.tif")]
            subprocess.run([sys.executable, "-c", *ours], capture_output=True, check=True)  # compiles
            race(
                {
                    "gaara, one core": ("0", options.gaara, [GAARA, path]),
                    "angioglyph, one core": ("0", sys.executable, ours),
                    "angioglyph, two cores": ("0,1", sys.executable, ours),
                    "angioglyph, a small flat mask": ("0,1", sys.executable, small),
                }
            )
            return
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
