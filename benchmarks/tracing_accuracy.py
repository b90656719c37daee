"""Accuracy of tracing: random shapes with known answers, then real graphs drawn into voxels and read back.

python benchmarks/tracing_accuracy.py [--draws 100] [--shared ../shared]
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from angioglyph.imaging import voxelise
from angioglyph.metrics import Field, crop, measure, read_network

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests" / "support"))

import shapes  # noqa: E402

GRAPHS = [
    *(("rat_brain_50.dat", *voxel, 10) for voxel in [(1, 1), (2, 2), (3, 3), (1, 5)]),
    *((name, 2, 2, 1) for name in ["r3230ac_1998_104.dat", "fadu_582.dat", "cremaster_295.dat"]),
    ("mouse_cortex_gagnon2015_4908.dat", 2, 2, 1),
    ("rat_mesentery_546.dat", 2, None, 1),
    ("Flow2Amira.am", 2, None, 1),
]


def random_shapes(draws, first_seed):
    print(f"{'kind':24}{'right':>8}  seeds that fail, and how")
    right = 0
    for kind in shapes.KINDS:
        faults = {seed: kind(np.random.default_rng(seed)).faults() for seed in range(first_seed, first_seed + draws)}
        wrong = [f"{seed}: {', '.join(found)}" for seed, found in faults.items() if found]
        right += draws - len(wrong)
        print(f"{kind.__name__:24}{draws - len(wrong):8}  {'; '.join(wrong)}", flush=True)
    print(f"{right} of {draws * len(shapes.KINDS)} are right in every metric\n")


def real_graphs(folder):
    print(f"{'graph':34}{'voxel':>10}{'length':>9}{'diameter':>10}  branch points (true)")
    for name, pixel_size, z_step, offsets in GRAPHS:
        network, rng = read_network(folder / name), np.random.default_rng(1)
        (true, *_), found = zip(
            *(shapes.read_back(network, pixel_size, z_step, rng) for _ in range(offsets)), strict=True
        )
        length, diameter = (
            max((row[column] / true[column] - 1 for row in found), key=abs)
            for column in ("total_length", "mean_diameter")
        )
        counts, voxel = sorted({row["n_branch_points"] for row in found}), f"{pixel_size}, {z_step or 'flat'}"
        print(f"{name:34}{voxel:>10}{length:+9.1%}{diameter:+10.1%}  {counts} ({true['n_branch_points']})", flush=True)


def slabs(folder):
    network = read_network(folder / "mouse_cortex_gagnon2015_4908.dat")
    print("\nThe mouse cortex, cut to a slab of 400 × 400 µm, in voxels of 1 × 1 × 4 µm")
    for depth in (60, 200):
        low = np.add(network.positions.min(axis=0), (100, 100, 20))
        field = Field(low, np.add(low, (400, 400, depth)))
        mask = voxelise(network, pixel_size=1, z_step=4, field=field)
        true, found = (measure(one) for one in (crop(network, field), shapes.Shape(mask, (4, 1, 1), {}).network()))
        length, counts = (
            found["total_length"] / true["total_length"] - 1,
            [row["n_branch_points"] for row in (found, true)],
        )
        print(f"{depth} µm deep: length {length:+.1%}, {counts[0]} of {counts[1]} branch points")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--draws", type=int, default=100, help="of each kind of shape")
    parser.add_argument("--seed", type=int, default=20_000, help="of the first draw; the tests use the lowest")
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared")
    options = parser.parse_args()
    random_shapes(options.draws, options.seed)
    if (options.shared / "data" / "graphs").is_dir():
        real_graphs(options.shared / "data" / "graphs")
        slabs(options.shared / "data" / "graphs")
    else:
        print(f"No real graphs: {options.shared} does not hold the public data.")


if __name__ == "__main__":
    main()
