"""A real Dask scheduler and worker processes, on loopback."""

import os
import signal

import distributed
import pandas as pd
import pytest
from samples import comb, contents

from angioglyph.engine import Parameters
from angioglyph.metrics import write_network
from angioglyph.validation import calibrate, measure_files, simulate_ensemble
from angioglyph.validation.calibration import posterior

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, **options) as started, started.get_client() as client:
        yield started.scheduler_address, client


def test_losing_a_worker_changes_no_result(cluster, tmp_path, monkeypatch):
    address, client = cluster
    victim, killed = next(iter(client.run(os.getpid).values())), []

    def kill_one(label, done, total):
        if label == "Growing" and done == 3:
            os.kill(victim, signal.SIGKILL)
            killed.append(victim)

    options = {"replicates": 12, "vary": {"noise": [0.2, 0.4]}, "seed": 3}
    simulate_ensemble(Parameters(steps=400), tmp_path / "far", scheduler=address, progress=kill_one, **options)
    simulate_ensemble(Parameters(steps=400), tmp_path / "near", jobs=1, **options)
    assert killed
    assert contents(tmp_path / "far") == contents(tmp_path / "near")

    monkeypatch.setattr(posterior, "N_PARTICLES", 30)  # enough to show that two runs are the same
    fit = {"fit": {"noise": (0.1, 1)}, "parameters": Parameters(steps=400), "budget": 20, "replicates": 4, "seed": 1}
    far = calibrate(tmp_path / "near", tmp_path / "far fit", scheduler=address, **fit)
    near = calibrate(tmp_path / "near", tmp_path / "near fit", jobs=1, **fit)
    pd.testing.assert_frame_equal(far.estimates, near.estimates)
    pd.testing.assert_frame_equal(far.tests, near.tests)


def test_a_batch_on_the_cluster_names_its_broken_file(cluster, tmp_path):
    for count in (1, 2):
        write_network(comb(count), tmp_path / f"{count}.npz")
    (tmp_path / "3.npz").write_text("torn")
    results = measure_files(tmp_path, scheduler=cluster[0])
    assert results.metrics["total_length"].tolist() == [240, 280]
    assert "3.npz" in results.failures[0]
