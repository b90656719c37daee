"""How `measure` grows with a graph's size, beside networkx, and how soon the command answers.

python benchmarks/command_speed.py
"""

import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import numpy as np

from angioglyph.metrics import Field, Network, measure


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


if __name__ == "__main__":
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
