"""Workers that die, on this machine's cores and on a real Dask cluster on loopback."""

import os
import signal
from functools import partial

import distributed
import pytest
from samples import contents, write_stripes

from angioglyph.workflows import extract_files
from angioglyph.workflows.running.cores import KILLED
from angioglyph.workflows.running.folders import ResultFolder
from angioglyph.workflows.running.tasks import Runner, Task

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
FATAL = Task("huge", partial(signal.raise_signal, signal.SIGKILL))
SOUND = [Task(f"small {n}", partial(dict, n=n)) for n in range(6)]


@pytest.fixture(scope="module")
def threaded():
    with distributed.LocalCluster(n_workers=1, threads_per_worker=3, **LOOPBACK) as cluster:
        yield cluster


def test_a_task_that_kills_its_process_is_named_after_the_rest_are_saved(tmp_path):
    folder = ResultFolder(tmp_path, "test", {}, [])
    with pytest.raises(OSError, match=r"^huge: it killed its worker"):
        Runner(jobs=2).run("", [*SOUND[:2], FATAL, *SOUND[2:]], folder)
    assert [folder.recall(task.name)["n"] for task in SOUND] == list(range(6))


def test_threaded_workers_give_the_same_results(threaded, tmp_path):
    for count in range(1, 6):
        write_stripes(tmp_path / "in" / f"{count}.tif", count)
    (tmp_path / "in" / "torn.tif").write_bytes((tmp_path / "in" / "1.tif").read_bytes()[:300])
    far = extract_files(tmp_path / "in", tmp_path / "far", scheduler=threaded.scheduler_address)
    near = extract_files(tmp_path / "in", tmp_path / "near", jobs=1)
    assert (len(far.failures), far.failures) == (1, near.failures)
    assert contents(tmp_path / "far") == contents(tmp_path / "near")


def test_only_the_culprit_is_blamed_on_a_cluster(threaded):
    threaded.scheduler.allowed_failures = 0
    records = Runner(scheduler=threaded.scheduler_address).run("", [FATAL, *SOUND], may_fail=True)
    assert records == [{"error": KILLED}, *({"n": n} for n in range(6))]


def test_without_workers_it_says_so_waits_and_stops(threaded, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("ANGIOGLYPH_WORKER_WAIT", "2")
    folder, threaded.scheduler.allowed_failures = ResultFolder(tmp_path, "test", {}, []), 3
    os.mkfifo(tmp_path / "never")

    def lose_them(label, done, total):
        if done == 2:
            threaded.scale(0)

    runner = Runner(scheduler=threaded.scheduler_address, progress=lose_them)
    with pytest.raises(OSError, match=r"lost all its workers, and none came in 2 s.* run the same command"):
        runner.run("", [*SOUND[:2], Task("slow", (tmp_path / "never").read_text)], folder)
    assert "waiting 2 s" in caplog.text
    assert folder.recall("small 1")["n"] == 1
