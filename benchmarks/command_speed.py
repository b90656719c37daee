"""How `measure` grows with a graph's size, beside networkx, and what the commands cost.

python benchmarks/command_speed.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import tifffile

from angioglyph.metrics import Field, Network, measure

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
from organs import capillary_bed, mask_of


def lattice(n_nodes: int) -> Network:
    """A cubic mesh of wavy vessels, each of ten edges."""
    side = round((n_nodes / 28) ** (1 / 3))
    corners = np.arange(side**3).reshape(side, side, side)
    points = 100.0 * np.indices(corners.shape).reshape(3, -1).T
    tails, heads = (np.concatenate([np.delete(corners, end, axis).ravel() for axis in range(3)]) for end in (-1, 0))
    inner = np.linspace(points[tails], points[heads], 11, axis=1)[:, 1:-1].reshape(-1, 3)
    inner += np.random.default_rng(0).normal(0, 1, inner.shape)
    chains = np.column_stack([tails, len(points) + np.arange(len(inner)).reshape(-1, 9), heads])
    edges = np.column_stack([chains[:, :-1].ravel(), chains[:, 1:].ravel()])
    return Network(np.vstack([points, inner]), edges, 3.0, field=Field((-50,) * 3, (100 * side - 50,) * 3))


def seconds(function, *arguments, **options) -> float:
    start = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - start


def peer(network: Network) -> int:
    return nx.number_connected_components(nx.Graph(network.edges.tolist()))


def process(*arguments) -> tuple[float, float]:
    """The CPU-seconds and the peak gigabytes of one command, on Linux."""
    command = [Path(sys.executable).with_name("angioglyph"), *map(str, arguments), "--jobs", "1"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9


def studies(folder: Path) -> None:
    """What `compare` costs for each further mask of 256 × 256, and for a table of 6,000 subjects."""
    costs = []
    for count in (10, 70):
        for n in range(count):
            (group := folder / f"{count}/{'ab'[n % 2]}").mkdir(parents=True, exist_ok=True)
            tifffile.imwrite(group / f"{n}.tif", mask_of(capillary_bed((40, 256, 256), cell=50, seed=n)).max(axis=0))
        costs.append(process("compare", folder / f"{count}/a", folder / f"{count}/b", "-o", folder / f"out{count}")[0])
    print(f"compare: {costs[0]:.1f} CPU-s for ten masks, and {(costs[1] - costs[0]) / 60:.3f} for each further one")
    table = pd.read_csv(folder / "out70/metrics.csv").sample(6000, replace=True, random_state=0)
    table.assign(subject=range(6000)).to_csv(folder / "large.csv", index=False)
    for test in ("linear", "permutation"):
        cpu, memory = process("compare", folder / "large.csv", "--test", test, "-o", folder / test)
        size = (folder / test / "report.html").stat().st_size / 1e6
        print(f"compare of 6,000 rows, {test}: {cpu:.0f} CPU-s, {memory:.2f} GB, and a report of {size:.1f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        studies(Path(scratch))
    print("| Nodes | measure, s | networkx building the graph and counting components, s |\n|---|---|---|")
    for size in (10**5, 10**6):
        network = lattice(size * 1.1)
        print(f"| {len(network.positions):,} | {seconds(measure, network):.2f} | {seconds(peer, network):.2f} |")
    commands = {
        "angioglyph --help": [Path(sys.executable).with_name("angioglyph"), "--help"],
        "python -c 'import numpy'": [sys.executable, "-c", "import numpy"],
    }
    for name, command in commands.items():
        times = [seconds(subprocess.run, command, capture_output=True, check=True) for _ in range(7)]
        print(f"{name}: {np.median(times):.2f} s")
