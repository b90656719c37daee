"""Other tools' habits: trunks drawn twice, positions in voxels, colours called r, sprouts that carry no flow."""

import zipfile

import networkx as nx
import numpy as np
import pytest
from graph_files import SECOMB
from vtkmodules import vtkCommonCore, vtkCommonDataModel, vtkIOXML
from vtkmodules.util.numpy_support import numpy_to_vtk

from angioglyph.metrics import Field, crop, from_networkx, measure, read_network, to_networkx, write_network
from angioglyph.metrics.formats import workbook
from angioglyph.metrics.support import code_of, read_table


def codes(network):
    return [code_of(warning) for warning in network.provenance["warnings"]]


def write_lines(path, lines, name):
    data, points, cells = vtkCommonDataModel.vtkPolyData(), vtkCommonCore.vtkPoints(), vtkCommonDataModel.vtkCellArray()
    points.SetData(numpy_to_vtk(np.vstack(lines), deep=True))
    for ids in np.split(np.arange(sum(map(len, lines))), np.cumsum(list(map(len, lines)))[:-1]):
        cells.InsertNextCell(len(ids), ids.tolist())
    radii = numpy_to_vtk(np.full(sum(map(len, lines)), 4.0), deep=True)
    radii.SetName(name)
    data.SetPoints(points)
    data.SetLines(cells)
    data.GetPointData().AddArray(radii)
    writer = vtkIOXML.vtkXMLPolyDataWriter()
    writer.SetInputData(data)
    writer.SetFileName(str(path))
    writer.Write()


@pytest.mark.parametrize(
    ("name", "counts", "noise"),
    [("Radius", (101, 101, 101), 0), ("MaximumInscribedSphereRadius", (101, 137, 173), 0.03)],
)
def test_a_shared_trunk_counts_once(tmp_path, name, counts, noise):
    routes = [[(0, 0), (100, 0)], [(0, 0), (40, 0), (76, 48)], [(0, 0), (70, 0), (88, -24)]]
    rng, lines = np.random.default_rng(0), []
    for route, count in zip(np.array(routes[0])[None].tolist() + routes[1:], counts, strict=True):
        along = np.append(0, np.cumsum(np.linalg.norm(np.diff(route, axis=0), axis=1)))
        xy = [np.interp(np.linspace(0, 100, count), along, axis) for axis in np.transpose(route)]
        lines.append(np.column_stack([*xy, np.zeros(count)]).round(9) + rng.normal(0, noise, (count, 3)))
    write_lines(tmp_path / "tree.vtp", lines, name)
    row = measure(read_network(tmp_path / "tree.vtp"))
    assert (row["n_loops"], row["n_branch_points"], row["n_tips"]) == (0, 2, 4)
    assert row["total_length"] == pytest.approx(100 + 60 + 30, rel=0.01)


def test_the_aorta_is_one_fork_in_millimetres(shared):
    assumed, scaled = (read_network(shared / "data/graphs/aorta-centerline.vtp", graph_scale=s) for s in (None, 1000))
    assert (codes(assumed), codes(scaled)) == (["unit-unlikely"], [])
    assert [measure(scaled)[name] for name in ("n_loops", "n_branch_points", "n_tips")] == [0, 1, 3]
    assert measure(scaled)["mean_diameter"] == pytest.approx(1000 * measure(assumed)["mean_diameter"])


def test_voreens_pair(tmp_path):
    (tmp_path / "vertices.csv").write_text(
        "id;pos_x;pos_y;pos_z;isAtSampleBorder\n0;0.0;0.0;0.0;1\n1;30.0;0.0;40.0;0\n"
    )
    (tmp_path / "edges.csv").write_text("id;node1id;node2id;length;minRadiusAvg;avgRadiusAvg\n0;0;1;50.1;1.5;2.5\n")
    for name in ("vertices.csv", "edges.csv"):
        row = measure(read_network(tmp_path / name))
        assert (row["total_length"], row["mean_diameter"], row["n_tips"]) == (50, 5, 1)


def in_voxels(path, voxel, *, offset=0.0, tortuosity=True):
    graph, rng = nx.path_graph(30), np.random.default_rng(0)
    places = np.cumsum(rng.integers(-20, 20, (30, 3)), axis=0)
    for node, place in enumerate((places + offset).tolist()):
        graph.add_node(node, **dict(zip("XYZ", map(float, place), strict=True)))
    lengths = np.linalg.norm(np.diff(places, axis=0) * voxel, axis=1)
    for node, length in enumerate(lengths.tolist()):
        graph.add_edge(node, node + 1, length=length, radius_avg=2.0, **({"tortuosity": 1.0} if tortuosity else {}))
    nx.write_graphml(graph, path)
    return lengths.sum()


@pytest.mark.parametrize(("voxel", "tortuosity"), [((0.5, 0.5, 2), True), (0.5, False), (3, False)])
def test_positions_in_voxels_are_scaled_by_the_stated_lengths(tmp_path, voxel, tortuosity):
    total = in_voxels(tmp_path / "a.graphml", voxel, tortuosity=tortuosity)
    network = read_network(tmp_path / "a.graphml")
    assert (measure(network)["total_length"], measure(network)["mean_diameter"]) == pytest.approx((total, 4))
    assert codes(network) == ["lengths-disagree"]


def test_positions_off_a_grid_wait_for_the_users_scale(tmp_path):
    total = in_voxels(tmp_path / "a.graphml", 0.5, offset=0.3)
    assumed, scaled = (read_network(tmp_path / "a.graphml", graph_scale=scale) for scale in (None, 0.5))
    assert (assumed.edge_lengths.sum(), codes(assumed)) == (pytest.approx(2 * total), ["lengths-disagree"])
    assert (scaled.edge_lengths.sum(), scaled.radii[0], codes(scaled)) == (pytest.approx(total), 2, [])


@pytest.mark.parametrize(("more", "diameter"), [({"vessel_diameter": 8.0}, 8), ({}, np.nan)])
def test_a_colour_is_no_radius(tmp_path, more, diameter):
    graph = nx.path_graph(2)
    nx.set_node_attributes(graph, {n: {"x": 100.0 * n, "y": 0.0, "r": 153, "g": 153, "b": 153, **more} for n in graph})
    nx.write_graphml(graph, tmp_path / "a.graphml")
    assert measure(read_network(tmp_path / "a.graphml"))["mean_diameter"] == pytest.approx(diameter, nan_ok=True)


@pytest.mark.parametrize(("types", "length", "counted"), [(None, 288.6, "3 4 5"), ("0,1,3,4,5", 1088.6, "0 1 3 4 5")])
def test_angioadapts_types(shared, types, length, counted):
    network = read_network(shared / "data/graphs/angioadapt_start.dat", segment_types=types)
    assert (network.edge_lengths.sum(), network.provenance["segment_types"]) == (
        pytest.approx(length, abs=0.05),
        counted,
    )


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"a.swc": "1 0 0 0 0 5 -1\n2 0 9 0 0 -1 1\n"}, r"a\.swc: line 2: the width -1"),
        (
            {"a.csv": "source,target,radius\n0,1,2\n1,0,-3\n", "a.nodes.csv": "id,x,y\n0,0,0\n1,9,0\n"},
            r"a\.csv: row 3: ",
        ),
        ({"a.csv": "source,target\n0,1\n", "a.nodes.csv": "id,x,y,r\n0,0,0,-1\n1,9,0,4\n"}, r"nodes\.csv: row 2: "),
        ({"a.dat": SECOMB.replace(" 8", " -8").replace("\t8", "\t-8")}, r"a\.dat: line \d+: the width -8"),
    ],
)
def test_a_bad_radius_names_its_row(tmp_path, files, said):
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(ValueError, match=said):
        read_network(tmp_path / next(iter(files)))


def test_a_workbook_over_the_limit_is_not_called_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_MAX_UNPACKED", 10)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("sheet.xml", "x" * 11)
    with pytest.raises(ValueError, match=r"a\.xlsx: it unpacks to more than the limit of 10 bytes; save it as CSV$"):
        read_table(tmp_path / "a.xlsx", required=("path",))


def test_nodes_keep_their_names(tmp_path):
    graph = nx.Graph([("inlet", (1, 2)), ((1, 2), 3)])
    nx.set_node_attributes(graph, {"inlet": (0, 0), (1, 2): (3, 4), 3: (9, 4)}, "pos")
    graph.edges[(1, 2), 3]["path"] = [(3, 4), (6, 8), (9, 4)]
    write_network(from_networkx(graph), tmp_path / "a.graphml")
    network = read_network(tmp_path / "a.graphml")
    assert dict(to_networkx(network).nodes(data="x")) == {"inlet": 0, (1, 2): 3, 3: 9, 4: 6}
    assert set(to_networkx(network, vessels=True)) == {"inlet", 3}
    assert list(to_networkx(network, names=False)) == [0, 1, 2, 3]
    assert "inlet" not in to_networkx(crop(network, Field((1, 0), (10, 10))))
