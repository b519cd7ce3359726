"""Workers that die, and clusters that go away."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import closing
from functools import partial

import pytest

import uc
from tests.support.builders import two_buses
from uc.studies import workers
from uc.studies.workers import Venue, workers_at

pytestmark = pytest.mark.slow


def test_a_task_is_tried_again_when_its_worker_crashes(tmp_path, capfd, monkeypatch):
    def crashes(times, marks):
        if len(list(marks.iterdir())) < times:
            (marks / str(os.getpid())).touch()
            os.kill(os.getpid(), signal.SIGSEGV)
        return "solved"

    monkeypatch.setattr(workers, "_ATTEMPTS", 2)
    with closing(workers_at(Venue(workers=2), 2)) as pool:
        for key, times in (("once", 1), ("always", 9)):
            (tmp_path / key).mkdir()
            pool.start(key, partial(crashes, times, tmp_path / key))
        assert dict(pool.next_done() for _ in range(2)) == {"once": "solved", "always": None}
    assert capfd.readouterr().err.count("Segmentation fault") == 3


def test_a_point_that_kills_every_worker_is_a_fault_and_is_not_saved(tmp_path, monkeypatch):
    with monkeypatch.context() as dying:
        dying.setattr(workers.Workers, "next_done", lambda self: (self._tasks.popitem()[0], None))
        (row,) = uc.sweep(two_buses([50]), load=[1], out=tmp_path).itertuples()
    assert (row.status, row.secure, "died" in row.reason) == ("fault", False, True)
    assert uc.sweep(two_buses([50]), load=[1], out=tmp_path).cost.tolist() == [500]


def test_ctrl_c_ends_a_study_with_one_line():
    arguments = ["sweep", "example", "--network", "none", "--load", "0.6:1:0.01", "--workers", "2"]
    code = "import signal, uc.cli; signal.signal(2, signal.default_int_handler); uc.cli.main()"
    with subprocess.Popen(
        [sys.executable, "-c", code, *arguments],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        next(line for line in process.stderr if line.startswith("2 of"))
        os.killpg(process.pid, signal.SIGINT)
        said = [line for line in process.stderr if " of 41 points" not in line]
    assert said == ["Stopped. With a folder as --out, the same command resumes.\n"]
    assert process.returncode == 130


@pytest.mark.parametrize("lost", ["no workers for", "lost its scheduler"])
def test_a_cluster_that_goes_away_is_named(lost, uc_command, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_PATIENCE_S", 0.2)
    impatient = pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "2s"})
    with (
        impatient,
        distributed.LocalCluster(
            n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
        ) as cluster,
    ):
        real, once = workers._Cluster.next_done, threading.Lock()

        def then_lose_it(self):
            outcome = real(self)
            if once.acquire(blocking=False):
                part = cluster.workers[0] if "workers" in lost else cluster.scheduler
                cluster.sync(part.close)
            return outcome

        monkeypatch.setattr(workers._Cluster, "next_done", then_lose_it)
        flags = ["--network", "none", "--load", "0.9,1", "--cluster", cluster.scheduler_address]
        run = uc_command("sweep", "example", *flags)
    assert (run.returncode, lost in run.stderr, "Internal" in run.stderr) == (1, True, False)
