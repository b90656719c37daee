"""Networks with boundary conditions."""

import numpy as np
from networks import tangle

from angioglyph.metrics import Field, Network


def tube(diameter=10.0, length=1000.0, pressures=(40, 20), **rest):
    return Network([[0, 0], [length, 0]], [[0, 1]], diameter / 2, node_data={"boundary_pressure": pressures}, **rest)


def krogh_cylinder(radius=5.0):
    """A vessel through the middle of a 100 µm square."""
    ends, box = [[0, 50, 50], [40, 50, 50]], Field((0, 0, 0), (40, 100, 100))
    return Network(ends, [[0, 1]], radius, field=box, node_data={"boundary_pressure": [40, 20]})


def perfused_tangle(seed, *, thinnest=4.0):
    """With dead ends, loose pieces, parallel edges, and four pressures, some at nodes with several edges."""
    network, rng = tangle(seed, 20, 26), np.random.default_rng(seed)
    pressures, haematocrits = np.full((2, len(network.positions)), np.nan)
    pressures[:4], haematocrits[:4] = rng.uniform(20, 24, 4), rng.uniform(0.2, 0.6, 4)
    radii = np.exp(rng.uniform(np.log(thinnest), np.log(16), len(network.edges))) / 2
    return network.replace(
        radii=radii, node_data={"boundary_pressure": pressures, "boundary_haematocrit": haematocrits}
    )


def lattice(side, seed=0):
    """A jittered cubic lattice of 50 µm, with pressures of 40 and 20 mmHg on two opposite faces."""
    rng, numbers = np.random.default_rng(seed), np.arange(side**3).reshape(side, side, side)
    rows = [np.moveaxis(numbers, axis, 0) for axis in range(3)]
    edges = np.vstack([np.column_stack([row[:-1].ravel(), row[1:].ravel()]) for row in rows])
    places = np.indices(numbers.shape).reshape(3, -1).T
    pressures = np.select([places[:, 0] == 0, places[:, 0] == side - 1], [40, 20], np.nan)
    positions, radii = 50 * places + rng.uniform(-10, 10, places.shape), rng.uniform(2, 6, len(edges))
    return Network(positions, edges, radii, node_data={"boundary_pressure": pressures})


def net_outflow(network, carried):
    """At each node, what its edges carry away."""
    n_nodes = len(network.positions)
    return np.bincount(network.edges[:, 0], carried, n_nodes) - np.bincount(network.edges[:, 1], carried, n_nodes)


def halved(network):
    """Each edge in two unequal parts; the first parts come first."""
    (tails, heads), n_nodes = network.edges.T, len(network.positions)
    middles = n_nodes + np.arange(len(tails))
    return network.replace(
        positions=np.vstack([network.positions, 0.7 * network.positions[tails] + 0.3 * network.positions[heads]]),
        edges=np.vstack([np.column_stack([tails, middles]), np.column_stack([middles, heads])]),
        radii=np.tile(network.radii, 2),
        cut=np.append(network.cut, np.zeros(len(tails), bool)),
        node_data={name: np.append(values, middles * np.nan) for name, values in network.node_data.items()},
    )


def shuffled(network, seed):
    """With other numbers and directions; and each new edge's old row and sign."""
    rng = np.random.default_rng(seed)
    nodes, rows = rng.permutation(len(network.positions)), rng.permutation(len(network.edges))
    edges, signs = np.argsort(nodes)[network.edges[rows]], rng.choice([-1, 1], len(rows))
    moved = network.replace(
        positions=network.positions[nodes],
        edges=np.where(signs[:, None] > 0, edges, edges[:, ::-1]),
        radii=network.radii[rows],
        cut=network.cut[nodes],
        node_data={name: values[nodes] for name, values in network.node_data.items()},
    )
    return moved, rows, signs


def write_dat(path, boundaries=("10 0 40 0.45 50", "30 0 20 0.45 50", "40 0 20 0.45 50"), flows=(3, 2, -1)):
    """A Y in Secomb's format, whose nodes are 10 (the stem's end), 20, 30 and 40."""
    segments = [
        f"{n} 5 {ends} {flow} 0.4 *"
        for n, ends, flow in zip((1, 2, 3), ("10 20 12", "20 30 9", "40 20 7"), flows, strict=True)
    ]
    lines = ["A fork", "200 100 40 box", "10 10 10", "100", "50", "4", "3 segments", "name type from to diam flow hd"]
    nodes = ["4 nodes", "name x y z", "10 0 50 5", "20 100 50 20", "30 200 10 35", "40 200 90 20"]
    ending = [f"{len(boundaries)} boundary nodes", "node kind value hd po2", *boundaries]
    path.write_text("\n".join([*lines, *segments, *nodes, *ending]))
    return path
