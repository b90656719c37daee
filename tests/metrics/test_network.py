import dataclasses
import io
import json
import pickle
import zipfile

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from networks import fork, ring, tangle, tangles

from angioglyph.metrics import Field, Network, from_networkx, measure, to_networkx
from angioglyph.metrics.atomic import whole_file
from angioglyph.metrics.formats.native import read_native, write_native


def test_a_network_cannot_change_even_after_a_trip_to_another_process():
    positions = np.array([[0.0, 0, 0], [1, 0, 0]])
    network = Network(positions, [[0, 1]], provenance={"parameters": {"noise": 1}})
    positions[1, 0] = 9
    for copy in (network, pickle.loads(pickle.dumps(network))):
        assert copy.positions[1, 0] == 1
        with pytest.raises(ValueError, match="read-only"):
            copy.positions[0, 0] = 1
        with pytest.raises(dataclasses.FrozenInstanceError):
            copy.unit = "px"
        with pytest.raises(TypeError):
            copy.provenance["parameters"]["noise"] = 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"positions": [[0, 0, np.nan]] * 4}, "finite position"),
        ({"positions": [1, 2, 3]}, "one row"),
        ({"edges": [[0, 1], [0, 2], [0, 7]]}, "0 to 3"),
        ({"edges": [[0, 1], [0, 2], [3, 3]]}, "to itself"),
        ({"edges": [[0.5, 1]]}, "whole node numbers"),
        ({"radii": [1, 2]}, "one value per edge"),
        ({"radii": -1}, "negative"),
        ({"unit": "mm"}, "'um'"),
        ({"positions": np.eye(4)[:, :3]}, "share one z"),
    ],
)
def test_bad_arrays_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        fork().replace(**changes)


def test_an_inside_out_field_is_refused():
    with pytest.raises(ValueError, match="high must exceed low"):
        Field((5, 0), (1, 1))


@given(tangles)
def test_saving_loses_nothing(tmp_path_factory, network):
    path = tmp_path_factory.getbasetemp() / "saved.npz"
    write_native(network, path)
    loaded = read_native(path)
    for field in dataclasses.fields(Network):
        np.testing.assert_equal(getattr(loaded, field.name), getattr(network, field.name))
    np.testing.assert_equal(np.load(path, allow_pickle=False)["edges"], network.edges)


@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255), st.booleans())
def test_a_damaged_file_gives_the_network_or_a_clear_error(tmp_path_factory, where, flip, truncate):
    path, network = tmp_path_factory.getbasetemp() / "damaged.npz", tangle(3, 4, 3)
    write_native(network, path)
    data = bytearray(path.read_bytes())
    place = int(where * len(data))
    data[place] ^= flip
    path.write_bytes(data[:place] if truncate else data)
    try:
        np.testing.assert_equal(read_native(path).positions, network.positions)
    except ValueError as error:
        assert "damaged.npz" in str(error)


def rewritten(path, name, change):
    write_native(fork(), path)
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for member, data in members.items():
            archive.writestr(member, change(data) if member == name else data)
    return path


def test_a_later_format_is_refused(tmp_path):
    path = rewritten(tmp_path / "a.npz", "header.json", lambda old: json.dumps(json.loads(old) | {"format_version": 2}))
    with pytest.raises(ValueError, match=r"format version 2.*upgrade"):
        read_native(path)


@pytest.mark.parametrize(("descr", "shape", "message"), [("<f8", (10**11, 3), "limit"), ("|O", (0,), "pickle")])
def test_huge_and_pickled_arrays_are_refused(tmp_path, descr, shape, message):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": descr, "fortran_order": False, "shape": shape})
    with pytest.raises(ValueError, match=message):
        read_native(rewritten(tmp_path / "a.npz", "positions.npy", lambda _: header.getvalue()))


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(OSError, match=r"No space left.*table\.csv"), whole_file(path) as partial:
        partial.write_text("ne")
        raise OSError(28, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@given(tangles, st.booleans())
def test_networkx_views_keep_every_metric(network, vessels):
    graph = to_networkx(network, vessels=vessels)
    row = measure(network)
    assert len(graph.edges) == (row["n_vessels"] if vessels else len(network.edges))
    assert measure(from_networkx(graph)) == pytest.approx(row, nan_ok=True)


def test_a_ring_is_a_self_loop_among_vessels():
    assert nx.number_of_selfloops(to_networkx(ring(), vessels=True)) == 1


def test_a_users_own_graph():
    graph = nx.grid_2d_graph(3, 3).to_directed()
    for (i, j), data in graph.nodes(data=True):
        data.update(x=10 * i, y=10 * j, diameter=4)
    row = measure(from_networkx(graph, field=Field((0, 0), (20, 20))))
    assert (row["total_length"], row["n_loops"], row["mean_diameter"], row["length_density"]) == (120, 4, 4, 0.3)
    with pytest.raises(ValueError, match="node 0 has no position"):
        from_networkx(nx.path_graph(2))


def test_a_graph_with_its_own_names_and_curved_edges():
    graph = nx.Graph([("a", "b", {"r": 2, "length": 9}), ("b", "c", {"length": 4})])
    nx.set_node_attributes(graph, {"a": (0, 0), "b": (3, 0), "c": (3, 4)}, "coords")
    with pytest.raises(ValueError, match=r"\['coords'\].*pos="):
        from_networkx(graph)
    with pytest.warns(UserWarning, match="sum to 13.*straight lines, 7"), pytest.warns(UserWarning, match="1 of its 2"):
        assert measure(from_networkx(graph, pos="coords", radius="r"))["mean_diameter"] == 4
    with pytest.raises(ValueError, match="outside its field"):
        from_networkx(graph, pos="coords", field=Field((0, 0), (1, 1)))
