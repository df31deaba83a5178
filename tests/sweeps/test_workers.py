"""Sweeps on real processes, some of which are killed."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import ecdcompiler as ecd
from ecdcompiler.sweeps.workers import LocalWorkers

KILL = getattr(signal, "SIGKILL", signal.SIGTERM)
SMALL = {"program": [ecd.ECD(1)], "device": "device1", "vary": {"alpha": [10, 15, 20, 25]}}
DESIGN = {
    "program": [{"gate": "ecd", "beta": 2.5066}],
    "device": "device1",
    "vary": {
        "coupling_mhz": [6.329, 2 * 6.329],
        "kappa_khz": [0, 2, 5, 10, 20],
        "alpha": [12, 16, 20, 25, 30, 40, 50, 60, 80, 300],
    },
    "verify": {"model": "effective"},
}
# It has no `if __name__ == "__main__"`, as a physicist's script has none.
SCRIPT = """
import ecdcompiler as ecd
ecd.sweep(**{}, output="table.csv", workers=2, progress=lambda _, done: print(done, flush=True))
"""


@pytest.fixture(scope="module")
def small_rows():
    with ThreadPoolExecutor(1) as threads:
        return ecd.sweep(**SMALL, verify=False, executor=threads).rows


def killer(pid, fraction):
    """A progress callback that kills a worker once, when that fraction is done."""
    victims = [pid]

    def progress(task, done):
        if done >= fraction and victims:
            os.kill(victims.pop(), KILL)

    return progress


def test_a_killed_local_worker_is_replaced(small_rows):
    with LocalWorkers(1) as pool:
        pid = pool.submit(os.getpid).result()
        table = ecd.sweep(**SMALL, verify=False, executor=pool, progress=killer(pid, 0))
        assert pool.submit(os.getpid).result() != pid
    assert table.rows == small_rows


def test_local_workers_keep_to_one_thread_and_to_their_own_channel():
    with LocalWorkers(1) as pool:
        assert pool.submit(print, "noise").result() is None
        for name in ("ECDCOMPILER_THREADS", "OPENBLAS_NUM_THREADS"):
            assert pool.submit(os.getenv, name).result() == "1"
        with pytest.raises(RuntimeError, match="status 3"):
            pool.submit(os._exit, 3).result()
        unfinished = pool.submit(time.sleep, 3600)
    assert unfinished.cancelled() or unfinished.exception()


@pytest.mark.slow
def test_a_process_pool_that_breaks_loses_only_its_unfinished_points(small_rows):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert ecd.sweep(**SMALL, verify=False, executor=pool).rows == small_rows
        os.kill(pool.submit(os.getpid).result(), KILL)
        table = ecd.sweep(**SMALL, verify=False, executor=pool)
    assert {row["status"] for row in table.rows} == {"lost"}


@pytest.mark.slow
def test_a_design_sweep_survives_kills_and_agrees_with_dask(tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "script.py").write_text(SCRIPT.format(DESIGN))
    command, journal = [sys.executable, "script.py"], tmp_path / "table.csv.journal"
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as script:
        assert any(float(line) >= 0.3 for line in script.stdout)
        script.kill()
    finished = len(journal.read_text().strip().splitlines())
    assert 30 <= finished < 100 and not (tmp_path / "table.csv").exists()

    local = ecd.sweep(**DESIGN, output=tmp_path / "table.csv", workers=2)
    assert local.resumed == finished
    assert len(journal.read_text().strip().splitlines()) == 100
    assert np.isfinite(local["total_infidelity"][..., :-1]).all()

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **loopback
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        pid = min(client.run(os.getpid).values())
        ecd.sweep(
            **DESIGN, output=tmp_path / "dask.csv", executor=client, progress=killer(pid, 0.3)
        )
        assert pid not in client.run(os.getpid).values()
    assert (tmp_path / "dask.csv").read_bytes() == (tmp_path / "table.csv").read_bytes()
