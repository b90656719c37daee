"""A stack of several gigavoxels on a real Dask cluster: two workers under a memory limit, one killed midway.

    python benchmarks/large_volume.py [--shape 1536 1536 1920] [--folder DIR]

The organ is an ellipsoid of copies of one wavy capillary bed, stored as OME-Zarr. One copy is also traced whole,
in the same run, for the length and the counts to expect, and for the time to compare with.
"""

import argparse
import math
import os
import resource
import signal
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import zarr
from distributed import LocalCluster

from angioglyph.imaging import extract
from angioglyph.metrics import measure
from angioglyph.workflows import extract_files

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
from organs import capillary_bed, mask_of

TILE, MARGIN = 480, 8  # no multiple of the blocks' side, so that the seams fall in many places of the bed
COUNTED = ("total_length", "n_branch_points", "n_tips", "n_loops", "n_components")


def write_organ(path, shape, tile):
    """Gives the number of copies."""
    group = zarr.open_group(path, mode="w", zarr_format=2)
    array = group.create_array("0", shape=shape, chunks=(96,) * 3, dtype="u1", config={"write_empty_chunks": True})
    axes = [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, 1, 1]}]}
    group.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": [level]}]
    counts, n_copies = np.array(shape) // TILE, 0
    for place in np.ndindex(*(-(-np.array(shape) // TILE))):
        is_organ = np.linalg.norm((np.array(place) + 0.5) / counts * 2 - 1) <= 1 and (place < counts).all()
        array[tuple(slice(TILE * n, TILE * (n + 1)) for n in place)] = tile if is_organ else 0
        n_copies += is_organ
    return n_copies


def watch(cluster, peaks, seconds, stop):
    while not stop.wait(0.1):
        for nanny in cluster.workers.values():
            try:
                worker = psutil.Process(nanny.pid)
                peaks.append(worker.memory_info().rss)
                seconds[worker.pid] = sum(worker.cpu_times()[:2])
            except psutil.Error:
                continue


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--shape", type=int, nargs=3, default=(1536, 1536, 1920))
    parser.add_argument("--folder", type=Path, help="for the stack and the results")
    options = parser.parse_args()
    tile = np.pad(mask_of(capillary_bed((TILE - 2 * MARGIN,) * 3, cell=64)), MARGIN)
    extract(tile[:100, :100, :100], pixel_size=1, z_step=1)  # compiles
    start = time.process_time()
    one = measure(extract(tile, pixel_size=1, z_step=1))
    print(
        f"In one piece: {1e9 * (time.process_time() - start) / tile.size:.0f} CPU-ns a voxel of the organ", flush=True
    )
    with (
        tempfile.TemporaryDirectory(dir=options.folder) as name,
        LocalCluster(
            n_workers=2, threads_per_worker=1, memory_limit="2GB", host="127.0.0.1", dashboard_address=None
        ) as cluster,
    ):
        n_copies, stages = write_organ(Path(name, "organ.ome.zarr"), options.shape, tile), {}
        peaks, seconds, stop = [], {}, threading.Event()
        threading.Thread(target=watch, args=(cluster, peaks, seconds, stop), daemon=True).start()

        def progress(label, done, total):
            stages.setdefault(label, [time.perf_counter(), 0, total])[1] = time.perf_counter()
            if label.startswith("Tracing") and done == total // 2:
                os.kill(cluster.workers[0].pid, signal.SIGKILL)

        start = time.perf_counter()
        results = extract_files(
            Path(name, "organ.ome.zarr"),
            Path(name, "out"),
            options={"block_size": 384},
            scheduler=cluster.scheduler_address,
            progress=progress,
        )
        stop.set()
        print(
            f"{math.prod(options.shape) / 1e9:.2f} gigavoxels, {n_copies * tile.size / 1e9:.2f} in the organ: "
            f"{time.perf_counter() - start:.0f} s"
        )
    for label, (first, last, total) in stages.items():
        print(f"  {label.split()[0]:11}{total:4} tasks {last - first:6.0f} s")
    print(f"{len(seconds)} workers used {sum(seconds.values()):.0f} CPU-s, and at most {max(peaks) / 1e9:.2f} GB each")
    print(
        f"This process: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9:.2f} GB",
        *results.failures,
        *results.warnings,
    )
    for column in COUNTED:
        found = results.metrics[column][0]
        print(f"  {column:16}{found:12,.0f} {found / (n_copies * one[column]) - 1:+.3%}")


if __name__ == "__main__":
    main()
