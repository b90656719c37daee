import numpy as np
import pandas as pd
import pytest
import tifffile
from circuits import lattice, perfused_tangle, write_dat
from samples import contents, run, write_stripes

from angioglyph.flow import read_boundaries, solve_flow
from angioglyph.metrics import crop, read_network, write_network
from angioglyph.validation import compare_files
from angioglyph.workflows import flow_files, measure_files

COARSE = ("--set", "grid_spacing=20")


@pytest.mark.parametrize("suffix", [".npz", ".vtp", ".graphml", ".csv"])
def test_every_format_keeps_boundary_conditions_and_signed_flows(tmp_path, suffix):
    network = perfused_tangle(1)
    network = network.replace(edge_data={"flow": solve_flow(network).flow})
    write_network(network, tmp_path / f"a{suffix}")
    back = read_network(tmp_path / f"a{suffix}")
    assert np.array_equal(back.edges, network.edges)
    np.testing.assert_equal([{**back.node_data}, {**back.edge_data}], [{**network.node_data}, {**network.edge_data}])


def test_data_that_no_longer_holds_is_dropped(tmp_path):
    network = read_network(write_dat(tmp_path / "y.dat"))
    assert network.edge_data["file_flow"].tolist() == [3, 2, -1]
    np.testing.assert_equal(network.node_data["boundary_pressure"], [40, np.nan, 20, 20])
    assert not network.replace(edges=network.edges[:2], radii=5).edge_data
    assert not crop(network, network.field).node_data


def test_a_study_goes_from_a_sheet_into_compare_and_resumes(tmp_path, capsys):
    rows = []
    for number, inflow in enumerate([1, 1.1, 0.9, 4, 4.4, 3.6]):
        write_dat(tmp_path / f"{number}.dat", [f"10 2 {inflow} 0.4 50", "30 0 20", "40 0 20"])
        rows.append({"path": f"{number}.dat", "group": "<slow>" if inflow < 2 else "fast", "subject": f"m{number}"})
    pd.DataFrame(rows).to_csv(tmp_path / "samples.csv", index=False)
    out = tmp_path / "out"
    command = "flow", tmp_path / "samples.csv", "--oxygen", *COARSE, "-o", out, "--jobs", "1"
    status, _, errors = run(capsys, *command)
    assert (status, "warning" in errors) == (0, False)
    edges = pd.read_csv(out / "edges/3.csv")
    assert edges[["from_node", "to_node"]].to_numpy().tolist() == [[10, 20], [20, 30], [40, 20]]
    assert (edges["flow"][0], edges["flow"][1] - edges["flow"][2]) == pytest.approx((4, 4))
    assert read_network(out / "networks/3.vtp").edge_data["shear"] == pytest.approx(edges["shear"])
    assert tifffile.imread(out / "oxygen/3.ome.tif").shape == (2, 5, 10)
    assert "<slow>" not in (out / "report.html").read_text(encoding="utf-8")
    assert len(measure_files(out, jobs=1).metrics) == 6

    before, untouched = contents(out), (out / "edges/0.csv").stat().st_mtime_ns
    (out / "edges/3.csv").unlink()
    assert run(capsys, *command)[0] == 0
    assert contents(out)["edges/3.csv"] == before["edges/3.csv"]
    assert (out / "edges/0.csv").stat().st_mtime_ns == untouched
    assert "viscosity was invivo" in run(capsys, *command, "--set", "viscosity=constant")[2]

    compared = compare_files(out / "metrics.csv", tmp_path / "compared", reference="<slow>")
    speed = compared.tests.set_index("metric").loc["mean_speed"]
    assert (speed["ratio"], speed["p_value"] < 0.01) == (pytest.approx(4, rel=0.02), True)
    assert not [text for text in compared.warnings if "mean_speed" in text or "boundaries" in text]


def test_an_image_is_estimated_and_needs_a_scale(tmp_path, capsys):
    image = write_stripes(tmp_path / "bars.tif", 2)
    status, _, errors = run(capsys, "flow", image, "-o", tmp_path / "none")
    assert (status, "bars.tif" in errors, "--pixel-size" in errors) == (1, True, True)
    results = flow_files(image, tmp_path / "out", options={"pixel_size": 1.5}, settings={"oxygen_demand": 1e-3})
    assert results.metrics.loc[0, ["boundaries", "perfused_fraction"]].tolist() == ["estimated", 1]
    assert results.metrics["warning_codes"][0] == "boundaries-estimated"
    assert "oxygen_demand without --oxygen" in results.warnings[-1]
    assert "never as the flow" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    # Estimates never come back as given, nor do their warnings outlive them.
    assert flow_files(tmp_path / "out", tmp_path / "again").metrics["boundaries"][0] == "estimated"
    (tmp_path / "ends.csv").write_text("x;y;pressure\n45;0;40,5\n45;150;20\n")
    given = flow_files(tmp_path / "out", tmp_path / "given", boundaries=tmp_path / "ends.csv")
    assert given.metrics.loc[0, ["boundaries", "perfused_fraction"]].tolist() == ["given", pytest.approx(0.5)]
    assert not given.warnings


def test_the_files_own_flows_and_a_config(tmp_path, capsys):
    (tmp_path / "own.toml").write_text('flows = "file"\nflow_scale = 2\n')
    assert (
        run(capsys, "flow", write_dat(tmp_path / "y.dat"), "--config", tmp_path / "own.toml", "-o", tmp_path / "a")[0]
        == 0
    )
    assert pd.read_csv(tmp_path / "a/edges/y.csv")["flow"].tolist() == [6, 4, -2]
    leaking = flow_files(write_dat(tmp_path / "y.dat", flows=(3, 1, -1)), tmp_path / "b", settings={"flows": "file"})
    assert leaking.metrics["warning_codes"][0] == "flows-unbalanced"


def test_a_sheet_names_each_samples_table_and_a_changed_one_is_noticed(tmp_path):
    write_dat(tmp_path / "y.dat")
    (tmp_path / "ends.csv").write_text("Node,Pressure (mmHg),Flow (nl/min),Hematocrit\n30,,5,0.3\n10,12,,\n")
    (tmp_path / "samples.csv").write_text("path,group,boundaries\ny.dat,a,ends.csv\n")
    flow_files(tmp_path / "samples.csv", tmp_path / "out")
    edges = pd.read_csv(tmp_path / "out/edges/y.csv")
    assert edges[["flow", "haematocrit"]].to_numpy() == pytest.approx(np.array([[-5, 0.3], [-5, 0.3], [0, 0]]))
    (tmp_path / "ends.csv").write_text("node,pressure\n30,20\n10,12\n")
    with pytest.raises(ValueError, match="since changed"):
        flow_files(tmp_path / "samples.csv", tmp_path / "out")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("node,pressure\n11,20", "row 2: the network has no node '11'"),
        ("node,pressure,flow\n10,20,1", "both a pressure and a flow"),
        ("node,pressure\n10,20\n10,30", "row 3: its node is also"),
        ("node,flow,presure\n10,1,", "looks like pressure"),
        ("node,pressure,haematocrit\n10,20,45", "haematocrit is impossible"),
        ("node,pressure (kPa)\n10,2", "mmHg"),
        ("x,y,z,pressure\n0,50,90,20", "no vessel ends within"),
        ("x,y,pressure\n0,50,20", "add the column z"),
        ("place,pressure\n10,20", "no row names the column node"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, text, words):
    (tmp_path / "ends.csv").write_text(text)
    with pytest.raises(ValueError, match=f"ends.csv.*{words}"):
        read_boundaries(tmp_path / "ends.csv", read_network(write_dat(tmp_path / "y.dat")))


def test_a_cluster_gives_the_same(tmp_path):
    distributed = pytest.importorskip("distributed")
    for seed in range(2):
        write_network(lattice(3, seed), tmp_path / f"in/{seed}.npz")
    here = flow_files(tmp_path / "in", tmp_path / "here", jobs=1)
    with distributed.LocalCluster(n_workers=1, processes=False, dashboard_address=None) as cluster:
        there = flow_files(tmp_path / "in", tmp_path / "there", scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(here.metrics, there.metrics)
