"""Other tools' graphs."""

import re
import sys

import networkx as nx
import numpy as np
import pytest
from graph_files import AMIRA, EDGES, EDGES_CSV, NODES_CSV, POINTS, RADII, SECOMB, SWC, assert_is_the_fork, binary_amira

from angioglyph.metrics import measure, read_network

TEXTS = {"a.dat": SECOMB, "a.SWC": SWC, "a.am": AMIRA}


@pytest.fixture
def read(tmp_path):
    def write_and_read(name, content, **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_network(tmp_path / name, **options)

    return write_and_read


def doubts(network):
    return " ".join(network.provenance["warnings"])


@pytest.mark.parametrize(
    ("name", "length", "n_branch_points", "n_loops"),
    [
        ("r3230ac_1998_104.dat", 7465.68, 32, 14),
        ("fadu_582.dat", 22314.83, 172, 50),
        ("rat_brain_50.dat", 1840.27, 13, 3),
        ("cremaster_295.dat", 20395.13, 78, 18),
        ("mouse_cortex_gagnon2015_4908.dat", 151518.15, 1653, 787),
        ("rat_mesentery_546.dat", 150114.21, 352, 159),
        ("Flow2Amira.am", 134979.43, 352, 159),
        ("mesentery_with_flow.am", 134979.43, 352, 159),
    ],
)
def test_published_networks_give_their_totals(shared, name, length, n_branch_points, n_loops):
    row = measure(read_network(shared / "data" / "graphs" / name), distances=False)
    assert row["total_length"] == pytest.approx(length, abs=0.006)
    assert (row["n_branch_points"], row["n_loops"]) == (n_branch_points, n_loops)


def test_one_mesentery_in_three_files_has_one_diameter(shared):
    rows = [
        measure(read_network(shared / "data" / "graphs" / name, thickness=kind), distances=False)
        for name, kind in (
            ("rat_mesentery_546.dat", None),
            ("Flow2Amira.am", "diameter"),
            ("mesentery_with_flow.am", None),
        )
    ]
    assert [(row["n_vessels"], row["ndim"]) for row in rows] == [(546, 2)] * 3
    assert [row["mean_diameter"] for row in rows] == pytest.approx([rows[0]["mean_diameter"]] * 3, rel=0.01)


def test_a_published_vtp_that_repeats_its_points(shared):
    assert 1300 < measure(read_network(shared / "data/graphs/bio_original.vtp"), distances=False)["n_components"] < 1400


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", " \t\n\n"])
def test_text_however_it_was_saved(read, name, encoding, ending):
    assert_is_the_fork(read(name, TEXTS[name].replace("\n", ending).encode(encoding)))


def test_secombs_box_is_the_field_and_cuts_the_ends_at_its_faces(read):
    network = read("a.dat", SECOMB)
    assert measure(network)["length_density"] == pytest.approx(83 / (60 * 50 * 20))
    assert network.positions[network.cut].tolist() == [[0, 0, 0], [50, 40, 0]]
    assert read("a.dat", SECOMB.replace("60. 50.", "6. 5.")).field is None
    assert "less than half" in doubts(read("a.dat", SECOMB.replace("60. 50. 20.", "512 512 512")))


@pytest.mark.parametrize(
    "text",
    [
        SECOMB.replace("A fork, in µm", ""),
        SECOMB.replace("100. outer bound distance\n", ""),
        re.sub(r"(?m)^(\d) [45] (\d+ \d+ \d\.)", r"\1 \2", SECOMB).replace("Type ", ""),
        SECOMB.replace(".0", ",0"),
    ],
    ids=["no title", "fewer settings", "no types", "decimal commas"],
)
def test_secombs_dialects(read, text):
    assert_is_the_fork(read("a.dat", text))


def test_secombs_switched_off_segments_are_left_out_and_said(read):
    network = read("a.dat", SECOMB.replace("7 4 20", "7 0 20"))
    assert network.edge_lengths.sum() == 63
    assert "1 of its segments" in doubts(network)


def test_swc_counted_from_zero_or_rooted_at_zero(read):
    assert_is_the_fork(read("a.swc", SWC.replace("-1", "0")))
    assert_is_the_fork(read("a.swc", SWC.replace("\n1 0", "\n0 0").replace("2.0 1\n", "2.0 0\n")))


def test_a_thickness_is_a_radius_unless_told_and_that_is_said(read):
    assert "assumed to be a radius" in doubts(read("a.am", AMIRA))
    for kind, widths in (("radius", 1), ("diameter", 0.5)):
        network = read("a.am", AMIRA, thickness=kind)
        assert_is_the_fork(network, widths)
        assert not doubts(network)


def test_a_stated_radius_is_not_switched(read):
    network = read("a.swc", SWC, thickness="diameter")
    assert_is_the_fork(network)
    assert "was not applied" in doubts(network)


def test_amiras_units_and_arrays_that_do_not_matter(read):
    text = AMIRA.replace("Parameters {", 'Parameters { Units { Coordinates "mm" }')
    assert read("a.am", text).edge_lengths.sum() == pytest.approx(83_000)
    text = AMIRA.replace("# Data", "EDGE { bool Perfused } @6\n# Data") + "@6 # Perfused\nTrue\nFalse\nTrue\n"
    assert_is_the_fork(read("a.am", text))


@pytest.mark.parametrize(("kind", "order"), [("BINARY-LITTLE-ENDIAN", "<"), ("BINARY", ">")])
def test_binary_amira(read, kind, order):
    assert_is_the_fork(read("a.am", binary_amira(kind, order)))


def polydata(points, lines, arrays, on_points):
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData

    data, places, cells = vtkPolyData(), vtkPoints(), vtkCellArray()
    places.SetData(numpy_to_vtk(np.float32(points), deep=True))
    for line in lines:
        cells.InsertNextCell(len(line), line)
    data.SetPoints(places)
    data.SetLines(cells)
    for name, values in arrays.items():
        array = numpy_to_vtk(np.float64(values), deep=True)
        array.SetName(name)
        (data.GetPointData() if on_points else data.GetCellData()).AddArray(array)
    return data


def vtp(path, data, *settings):
    from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

    writer = vtkXMLPolyDataWriter()
    writer.SetInputData(data)
    writer.SetFileName(str(path))
    for setting in settings:
        getattr(writer, setting)()
    writer.Write()
    return path


@pytest.mark.parametrize(
    "settings",
    [
        ["SetDataModeToAscii"],
        ["SetDataModeToBinary", "SetCompressorTypeToNone", "SetByteOrderToBigEndian"],
        ["SetDataModeToAppended", "EncodeAppendedDataOff", "SetHeaderTypeToUInt64"],
        ["SetDataModeToAppended", "SetCompressorTypeToLZ4"],
        ["SetDataModeToBinary", "SetCompressorTypeToLZMA", "SetIdTypeToInt32"],
    ],
    ids=" ".join,
)
def test_vtp_in_each_encoding(tmp_path, settings, capfd):
    data = polydata(POINTS, EDGES, {"Flow": [1, 2, 3], "Vessel Diameter": [8, 4, 4]}, on_points=False)
    path = vtp(tmp_path / "día #1.vtp", data, *settings)
    assert_is_the_fork(read_network(path))
    path.write_bytes(path.read_bytes().replace(b'NumberOfPoints="4"', b'NumberOfPoints="9"'))
    with pytest.raises(ValueError, match="damaged"):
        read_network(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["Radius", "MaximumInscribedSphereRadius"])
def test_vtp_polylines_that_repeat_their_shared_point(tmp_path, name):
    points = [POINTS[i] for i in (0, 1, 2, 1, 3)]
    data = polydata(points, [[0, 1, 2], [3, 4]], {name: [6, 2, 2, 2, 2]}, on_points=True)
    assert_is_the_fork(read_network(vtp(tmp_path / "a.vtp", data)))


@pytest.mark.parametrize(
    ("settings", "old", "new"),
    [
        (["SetDataModeToAscii"], b"2 4 6", b"2 4 99999999999"),
        (["EncodeAppendedDataOff", "SetCompressorTypeToNone"], b"\6\0\0\0\0\0\0\0", b"\6\0\0\0\0\1\0\0"),
        (["SetDataModeToBinary"], b"AQAAAACA", b"////fwCA"),
    ],
    ids=["text offsets", "raw offsets", "number of blocks"],
)
def test_a_vtp_that_would_make_vtk_end_the_process(tmp_path, settings, old, new):
    path = vtp(tmp_path / "a.vtp", polydata(POINTS, EDGES, {}, on_points=True), *settings)
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(ValueError, match="damaged"):
        read_network(path)


def test_a_vtp_with_no_lines_or_a_huge_claim(tmp_path):
    path = vtp(tmp_path / "a.vtp", polydata(POINTS, [], {}, on_points=True))
    with pytest.raises(ValueError, match="no lines"):
        read_network(path)
    path.write_bytes(path.read_bytes().replace(b'NumberOfPoints="4"', b'NumberOfPoints="4000000000"'))
    with pytest.raises(ValueError, match="past the limit"):
        read_network(path)


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.DiGraph])
@pytest.mark.parametrize(
    "place",
    [
        lambda p: dict(zip("xyz", p, strict=True)),
        lambda p: dict(zip("XYZ", map(str, p), strict=True)),
        lambda p: {"pos": str(p)},
    ],
)
def test_graphml_from_networkx(tmp_path, kind, place):
    graph = nx.Graph()
    graph.add_nodes_from((f"n{i}", place(point)) for i, point in enumerate(POINTS))
    graph.add_edges_from(
        (f"n{a}", f"n{b}", {"radius_avg": r, "radius_max": 9}) for (a, b), r in zip(EDGES, RADII, strict=True)
    )
    nx.write_graphml(kind(graph), tmp_path / "a.graphml")
    assert_is_the_fork(read_network(tmp_path / "a.graphml"))


def test_graphml_without_positions_or_with_entities(read):
    text = "".join(nx.generate_graphml(nx.path_graph(2)))
    with pytest.raises(ValueError, match="node '0' has no position"):
        read("a.graphml", text)
    with pytest.raises(ValueError, match="entities"):
        read("a.graphml", '<!DOCTYPE graphml [<!ENTITY a "aaaa">]>' + text)


@pytest.mark.parametrize(
    ("nodes", "edges"),
    [
        (NODES_CSV, EDGES_CSV),
        (NODES_CSV, "From;To;Diameter (mm)\na;b;0,008\nb;c;0,004\nb;d;0,004\n"),
        (
            NODES_CSV.replace(",x,y,z", ",pos_x,pos_y,pos_z"),
            "node1id,node2id,minRadiusAvg,avgRadiusAvg\na,b,1,4\nb,c,1,2\nb,d,1,2",
        ),
        (NODES_CSV, EDGES_CSV.replace("radius", "r (µm)") + "b,a,4\nc,b,2\nd,b,2\n"),
        ("x,y,z,r\n0,0,0,6\n30,40,0,2\n30,45,12,2\n50,40,0,2\n", "source,target\n1,2\n2,3.0\n2,4\n"),
    ],
    ids=["plain", "semicolons and mm", "run-together titles", "both directions", "no ids"],
)
def test_tables_of_nodes_and_edges(tmp_path, read, nodes, edges):
    (tmp_path / "a_nodes.csv").write_text(nodes, encoding="utf-8")
    assert_is_the_fork(read("a_edges.csv", edges))
    assert_is_the_fork(read_network(tmp_path / "a_nodes.csv"))


@pytest.mark.parametrize(
    ("edges", "doubt"),
    [
        ("source,target,length\na,b,70\n", "stated lengths sum to 70"),
        ("source,target,radius\na,b,0\nb,c,0\n", "no radius for 2 of its 2"),
        (EDGES_CSV + "a,b,4\n", "same two nodes"),
        (EDGES_CSV + "a,a,4\n", "join a node to itself"),
    ],
)
def test_what_may_change_the_numbers_is_said(tmp_path, read, edges, doubt):
    (tmp_path / "nodes.csv").write_text(NODES_CSV)
    assert doubt in doubts(read("edges.csv", edges))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.dat", SECOMB.replace("3 total", "9000000000 total"), "past the limit of 200,000,000"),
        ("a.am", AMIRA.replace("POINT 7", "POINT 9000000000"), "past the limit of 200,000,000"),
        ("a.dat", SECOMB[: SECOMB.index("20 30.0")], "declares 4 nodes"),
        ("a.dat", SECOMB.replace("3 total", "2 total"), "line 11: the number of nodes"),
        ("a.dat", SECOMB.replace("5001 30.0", "5002 30.0"), "row 10: it names node 5001"),
        ("a.dat", SECOMB.replace("45.0", "nan"), "line 17"),
        ("a.am", AMIRA[:-5], "declares 7 rows of thickness"),
        ("a.am", AMIRA.replace("3 1\n", "4 1\n"), "from 0 to 3"),
        ("a.swc", SWC + "3 0 1 1 1 1 2\n", "node 3 is listed twice"),
        ("a.swc", SWC[:-3], "line 5"),
        ("a.csv", EDGES_CSV, r"a\.nodes\.csv is missing"),
        ("a.obj", "v 0 0 0", "no network of a known format"),
        *((f"a.{e}", "", "empty") for e in ("dat", "am", "swc", "vtp", "graphml", "csv", "npz")),
        *((f"a.{e}", b"\x89PNG\r\n\x1a\n\0\0\0\r", "") for e in ("dat", "am", "swc", "vtp", "graphml", "npz")),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named(read, name, text, cause):
    with pytest.raises(ValueError, match=f"{name}: .*{cause}.*; "):
        read(name, text)


def test_without_vtk_the_message_gives_the_command(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "vtkmodules.vtkIOXML", None)
    with pytest.raises(ImportError, match=r"vtk.*pip install"):
        read("a.vtp", '<VTKFile type="PolyData"></VTKFile>')
