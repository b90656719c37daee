"""What we write opens with each format's own library, and reads back whole."""

import math
import re
import shutil
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from graph_files import EDGES, POINTS, RADII
from hypothesis import example, given, settings
from networks import tangle, tangles
from numpy.testing import assert_array_equal

from angioglyph.metrics import Field, Network, read_network, write_network, write_series

FILES = Path(__file__).parent / "files"
ENDINGS = ["npz", "vtp", "graphml", "csv"]
FORK = Network(POINTS, EDGES, RADII)


def edge_set(network):
    """GraphML keeps neither the order of the edges nor their direction."""
    return sorted(zip(np.sort(network.edges).tolist(), map(repr, network.radii.tolist()), strict=True))


def open_vtp(path):
    from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

    reader = vtkXMLPolyDataReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


@pytest.mark.parametrize("ending", ENDINGS)
@settings(max_examples=8)
@given(network=tangles)
@example(network=Network([], []))
@example(network=Network([[1, 2]], [], ndim=3))
@example(network=Network([[0, 0], [9, 0], [9, 0]], [[0, 1], [1, 0], [1, 2]], [0, np.nan, 0], unit="px"))
@example(network=FORK.replace(radii=0, provenance={"note": '=<b> & "µ"\n\0', "warnings": ["A doubt."]}))
def test_a_round_trip_loses_nothing(tmp_path_factory, ending, network):
    path = tmp_path_factory.getbasetemp() / f"día #1.{ending}"
    write_network(network, path)
    back = read_network(path)
    for name in ("positions", "cut", "ndim", "unit", "field", "origin"):
        np.testing.assert_equal(getattr(back, name), getattr(network, name))
    assert edge_set(back) == edge_set(network)
    kept = {**back.provenance, **back.provenance.get("original", {})}
    assert {name: kept[name] for name in network.provenance} == network.provenance


def test_vtk_opens_our_vtp(tmp_path):
    from vtkmodules.util.numpy_support import vtk_to_numpy

    write_network(FORK, tmp_path / "a.vtp")
    data = open_vtp(tmp_path / "a.vtp")
    assert_array_equal(vtk_to_numpy(data.GetPoints().GetData()), POINTS)
    assert [[data.GetCell(i).GetPointId(end) for end in (0, 1)] for i in range(data.GetNumberOfLines())] == EDGES
    assert_array_equal(vtk_to_numpy(data.GetCellData().GetArray("radius")), RADII)
    assert_array_equal(vtk_to_numpy(data.GetPointData().GetScalars()), [4, 8 / 3, 2, 2])


def test_a_series_lists_its_times_and_files(tmp_path):
    write_series([FORK, tangle(1)], tmp_path / "run & 1.pvd", times=[0, 1.5])
    frames = ElementTree.parse(tmp_path / "run & 1.pvd").findall("Collection/DataSet")
    assert [float(frame.get("timestep")) for frame in frames] == [0, 1.5]
    assert [open_vtp(tmp_path / frame.get("file")).GetNumberOfLines() for frame in frames] == [3, 28]
    with pytest.raises(ValueError, match="rising times"):
        write_series([FORK, FORK], tmp_path / "b.pvd", times=[1, 1])


def test_networkx_opens_our_graphml(tmp_path):
    write_network(FORK, tmp_path / "a.graphml")
    graph = nx.read_graphml(tmp_path / "a.graphml", node_type=int)
    assert [[graph.nodes[i][axis] for axis in "xyz"] for i in range(4)] == POINTS
    assert [(graph.edges[e]["radius"], graph.edges[e]["length"]) for e in EDGES] == [(4, 50), (2, 13), (2, 20)]


def test_pandas_opens_our_tables(tmp_path):
    write_network(FORK, tmp_path / "a.csv")
    assert pd.read_csv(tmp_path / "a.nodes.csv", index_col="id")[["x", "y", "z"]].to_numpy().tolist() == POINTS
    assert pd.read_csv(tmp_path / "a.csv").to_numpy().tolist() == [[0, 1, 4, 50], [1, 2, 2, 13], [1, 3, 2, 20]]


@pytest.mark.parametrize("name", ["a.swc", "a.txt"])
def test_a_format_that_is_not_written_leaves_nothing(tmp_path, name):
    with pytest.raises(ValueError, match=r"end the name in one of \.npz"):
        write_network(FORK, tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", ENDINGS)
def test_files_of_version_1_still_read(ending):
    """Never write these files again: they stand for those that users hold."""
    network = read_network(FILES / f"version_1.{ending}")
    assert network.positions.tolist() == [[0, 0, 0], [30, 40, 0], [30, 40, 12]]
    assert (network.edges.tolist(), network.cut.tolist()) == ([[0, 1], [1, 2]], [True, False, False])
    assert network.radii[0] == 2.5 and math.isnan(network.radii[1])
    assert network.field == Field((0, 0, 0), (50, 60, 20), size=30000, pixel_size=0.5, z_step=2)
    assert (network.origin, network.provenance["seed"]) == ((1, 2, 3), 7)


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_later_version_is_refused(tmp_path, monkeypatch, ending):
    with monkeypatch.context() as later:
        later.setattr("angioglyph.metrics.formats.header.FORMAT_VERSION", 2)
        write_network(FORK, tmp_path / f"a.{ending}")
    with pytest.raises(ValueError, match=rf"a\.{ending}: it has format version 2, later.*upgrade"):
        read_network(tmp_path / f"a.{ending}")


def test_an_npz_that_is_not_ours(tmp_path):
    np.savez(tmp_path / "a.npz", positions=POINTS)
    with pytest.raises(ValueError, match="no whole angioglyph network"):
        read_network(tmp_path / "a.npz")


def test_an_npz_whose_array_claims_fewer_rows_than_it_has(tmp_path):
    with zipfile.ZipFile(FILES / "version_1.npz") as old, zipfile.ZipFile(tmp_path / "a.npz", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"\(2,", b"(1,", old.read(name)))
    with pytest.raises(ValueError, match="longer than they claim"):
        read_network(tmp_path / "a.npz")


def test_a_pair_is_checked_as_one(tmp_path):
    for file in FILES.glob("*.csv"):
        shutil.copy(file, tmp_path)
    before = read_network(tmp_path / "version_1.csv").provenance["sha256"]
    with (tmp_path / "version_1.nodes.csv").open("a") as stream:
        stream.write("3,1,1,1,0,\n")
    assert read_network(tmp_path / "version_1.csv").provenance["sha256"] != before


def test_a_table_of_edges_that_was_cut_between_rows(tmp_path):
    path = tmp_path / "a.csv"
    write_network(FORK, path)
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(ValueError, match="2 of its 3 edges"):
        read_network(path)
