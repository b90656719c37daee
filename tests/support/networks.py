"""Networks whose metrics can be worked out by hand, and random ones."""

import numpy as np
from hypothesis import strategies as st

from angioglyph.metrics import Field, Network


def ring(radius=40.0, n=720):
    angles = np.linspace(0, 2 * np.pi, n, endpoint=False)
    points = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return Network(points, [[i, (i + 1) % n] for i in range(n)], 2.0)


def fork(degrees=60.0):
    """A stem of 100 and two arms of 50, this far apart."""
    x, y = 50 * np.cos(np.radians(degrees / 2)), 50 * np.sin(np.radians(degrees / 2))
    return Network([[0, 0], [-100, 0], [x, y], [x, -y]], [[1, 0], [0, 2], [0, 3]], [3.0, 1.5, 1.5])


def tangle(seed, n_nodes=20, n_edges=24):
    """Random chords in a box, with chains, parallel edges and lone nodes, and a bare ring."""
    rng = np.random.default_rng(seed)
    first = rng.integers(n_nodes, size=n_edges)
    edges = np.column_stack([first, (first + rng.integers(1, n_nodes, size=n_edges)) % n_nodes])
    edges = np.vstack([edges, n_nodes + np.array([[0, 1], [2, 1], [2, 3], [0, 3]])])
    return Network(
        rng.uniform(0, 100, (n_nodes + 4, 3)),
        edges,
        rng.uniform(0.5, 3, len(edges)),
        cut=rng.random(n_nodes + 4) < 0.2,
        field=Field((0, 0, 0), (100, 100, 100)),
        origin=rng.uniform(0, 100, 3),
        provenance={"source": "tangle", "seed": seed, "parameters": {"axis": [1, 0, 0]}},
    )


seeds = st.integers(0, 2**32 - 1)
tangles = st.builds(tangle, seeds, st.integers(2, 25), st.integers(0, 30))
