"""Cut a network to a field."""

import numpy as np

from angioglyph.metrics.field import Field
from angioglyph.metrics.network import NODE_NAMES, Network


def crop(network: Network, field: Field) -> Network:
    """The part of a network inside a field's box, with the ends that this makes marked as cut.

    Parameters
    ----------
    network : Network
    field : Field
        Becomes the result's field. A flat network is cut in x and y only.

    Returns
    -------
    Network
        In the same unit, with `field` as its field.

    Examples
    --------
    >>> part = crop(Network([[5, 5], [25, 5]], [[0, 1]]), Field((0, 0), (10, 10)))
    >>> part.edge_lengths, part.cut
    (array([5.]), array([False,  True]))
    """
    tails, heads = (network.positions[network.edges[:, side]] for side in (0, 1))
    spans = heads - tails
    enter, leave = np.zeros(len(spans)), np.ones(len(spans))
    for axis in range(network.ndim):
        low, high, start, span = field.low[axis], field.high[axis], tails[:, axis], spans[:, axis]
        with np.errstate(divide="ignore", invalid="ignore"):
            walls = np.sort([(low - start) / span, (high - start) / span], axis=0)
        level = span == 0
        enter = np.maximum(enter, np.where(level, np.where((low <= start) & (start <= high), 0, np.inf), walls[0]))
        leave = np.minimum(leave, np.where(level, 1, walls[1]))
    kept = np.flatnonzero(enter < leave)
    edges, positions = network.edges[kept], [network.positions]
    for side, shares in enumerate((enter[kept], leave[kept])):
        rows = np.flatnonzero(shares != side)
        edges[rows, side] = sum(map(len, positions)) + np.arange(len(rows))
        positions.append(tails[kept[rows]] + shares[rows, None] * spans[kept[rows]])
    points = np.concatenate(positions)
    # A node that lies on the wall itself is cut too, if it lost edges and became an end.
    degrees = np.bincount(edges.ravel(), minlength=len(points))[: len(network.positions)]
    cut = np.ones(len(points), dtype=bool)
    cut[: len(degrees)] = network.cut | ((degrees == 1) & (network.degrees > 1))
    used, renumbered = np.unique(edges, return_inverse=True)
    # What was measured in the image holds for the whole field alone.
    provenance = {
        name: value for name, value in network.provenance.items() if name not in ("coverage", "profiles", NODE_NAMES)
    }
    parts = {"positions": points[used], "edges": renumbered.reshape(-1, 2), "radii": network.radii[kept]}
    return network.replace(**parts, cut=cut[used], field=field, provenance=provenance)
