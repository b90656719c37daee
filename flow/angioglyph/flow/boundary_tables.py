"""A user's table of boundary conditions."""

import difflib
import os

import numpy as np
from scipy.spatial import KDTree

from angioglyph.flow.arrays import Indices
from angioglyph.flow.boundaries import node_numbers
from angioglyph.flow.settings import MOST_HAEMATOCRIT, MOST_PO2
from angioglyph.metrics import Network
from angioglyph.metrics.support import Fault, Table, read_table

_TITLES = {
    "node": ("id", "node_id", "name"),
    "pressure": ("pressure_mmhg",),
    "flow": ("inflow", "flow_nl_min"),
    "haematocrit": ("hematocrit", "hd"),
    "po2": ("po2_mmhg", "inflow_po2"),
    **dict.fromkeys("xyz", ()),
}
_LIMITS = {"pressure": (-1e6, 1e6), "flow": (-1e12, 1e12), "haematocrit": (0, MOST_HAEMATOCRIT), "po2": (0, MOST_PO2)}
_REACH = 20.0  # µm, from a stated place to the end that it means


def read_boundaries(path: str | os.PathLike[str], network: Network) -> Network:
    """A network with the boundary conditions of a table, in place of any that it had.

    Parameters
    ----------
    path : path
        CSV, TSV or xlsx. Each row names a `node`, or gives the `x`, `y` and `z` of a vessel's end in µm. It has either
        a `pressure` in mmHg or a `flow` in nl/min, positive inwards; with neither, the value is estimated.
        `haematocrit` and `po2`, in mmHg, are those of any blood that enters there.
    network : Network

    Returns
    -------
    Network
        With these in its `node_data`, as `boundary_pressure` and so on.

    Examples
    --------
    >>> flow = solve_flow(read_boundaries("ends.csv", read_network("traced.npz")))  # doctest: +SKIP
    """
    table = _read(path)
    if not table.rows:
        raise ValueError(f"{table.path}: it has a header and no rows; add one for each inflow and outflow")
    # A misspelt title would leave its values to be estimated.
    for name in table.columns.keys() - _TITLES.keys():
        if near := difflib.get_close_matches(name, [known for known in _LIMITS if known not in table.columns], 1, 0.6):
            raise ValueError(
                f"{table.path}: the column {table.titles[name]!r} looks like {near[0]}; "
                "call it that, with pressures in mmHg and flows in nl/min"
            )
    if not {"pressure", "flow"} & table.columns.keys():
        raise ValueError(f"{table.path}: it has no column pressure or flow; add one, in mmHg or nl/min")
    values, faults = table.numbers([name for name in _LIMITS if name in table.columns])
    table.refuse(faults)
    nodes, rows = _nodes(table, network, faults), np.array(table.rows)
    for name, column in values.items():
        low, high = _LIMITS[name]
        faults += [
            (row, f"the {name} is impossible; give {low:g} to {high:g}")
            for row in rows[(column < low) | (column > high)]
        ]
    n_given = sum(~np.isnan(values[name]) * 1 for name in ("pressure", "flow") if name in values)
    faults += [(row, "it has both a pressure and a flow; give one") for row in rows[n_given == 2]]
    if not faults:
        repeats = np.delete(rows, np.unique(nodes, return_index=True)[1])
        faults += [(row, "its node is also that of an earlier row; give each node once") for row in repeats]
    table.refuse(faults)
    data = {name: column for name, column in network.node_data.items() if not name.startswith("boundary_")}
    for name, column in (values | {"unknown": np.where(n_given == 0, 1, np.nan)}).items():
        if not np.isnan(column).all():
            data[f"boundary_{name}"] = np.full(len(network.positions), np.nan)
            data[f"boundary_{name}"][nodes] = column
    return network.replace(node_data=data)


def _read(path: str | os.PathLike[str]) -> Table:
    for required in (("node",), ("x", "y")):
        try:
            return read_table(path, required=required, aliases=_TITLES)
        except ValueError as error:
            if "no row names the columns" not in str(error):
                raise
    raise ValueError(f"{path}: no row names the column node, or the columns x and y; add them to its header")


def _nodes(table: Table, network: Network, faults: list[Fault]) -> Indices:
    """The row in the network of each of the table's nodes."""
    if "node" in table.columns:
        rows = {f"{number:.15g}": row for row, number in enumerate(node_numbers(network).tolist())}
        nodes = np.array([rows.get(cell.removesuffix(".0"), -1) for cell in table.columns["node"]])
        for index in np.flatnonzero(nodes < 0).tolist():
            cause = f"the network has no node {table.columns['node'][index][:40]!r}"
            faults.append((table.rows[index], f"{cause}; take its number from edges/, or give x, y and z instead"))
        return nodes
    axes = "xyz"[: network.ndim]
    if axes[-1] not in table.columns:
        raise ValueError(f"{table.path}: the network is 3D; add the column z")
    places, unread = table.lengths(list(axes))
    table.refuse(unread)
    ends = np.flatnonzero(network.degrees == 1)
    wanted = np.nan_to_num(np.column_stack([places[axis] for axis in axes]), nan=1e30)
    gaps, nearest = KDTree(network.positions[ends, : network.ndim]).query(wanted)
    for index in np.flatnonzero(gaps > _REACH).tolist():
        faults.append(
            (table.rows[index], f"no vessel ends within {_REACH:g} µm of there; check the place and its unit")
        )
    found: Indices = np.append(ends, -1)[nearest]
    return found
