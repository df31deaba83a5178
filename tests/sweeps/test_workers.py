"""Sweeps on real processes, some of which are killed."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import ecdcompiler as ecd
from ecdcompiler.sweeps.workers import LocalWorkers

KILL = getattr(signal, "SIGKILL", signal.SIGTERM)
SMALL = {"program": [ecd.ECD(1)], "device": "device1", "vary": {"alpha": [10, 15, 20, 25]}}


@pytest.fixture(scope="module")
def small_rows():
    with ThreadPoolExecutor(1) as threads:
        return ecd.sweep(**SMALL, verify=False, executor=threads).rows


@pytest.mark.slow
def test_a_killed_local_worker_is_replaced(small_rows):
    with LocalWorkers(1) as pool:
        pid = pool.submit(os.getpid).result()
        os.kill(pid, KILL)
        table = ecd.sweep(**SMALL, verify=False, executor=pool)
        assert pool.submit(os.getpid).result() != pid
    assert table.rows == small_rows


def test_local_workers_keep_to_one_thread_and_to_their_own_channel(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "4")
    with LocalWorkers(1) as pool:
        assert pool.submit(print, "noise").result() is None
        for name in ("ECDCOMPILER_THREADS", "OPENBLAS_NUM_THREADS"):
            assert pool.submit(os.getenv, name).result() == "1"
        with pytest.raises(RuntimeError, match="status 3"):
            pool.submit(os._exit, 3).result()
        unfinished = pool.submit(time.sleep, 3600)
    assert unfinished.cancelled() or unfinished.exception()


def test_what_a_start_up_script_prints_is_no_reply(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome\\n[true, 0]', end='', flush=True)")
    monkeypatch.syspath_prepend(tmp_path)
    with LocalWorkers(1) as pool:
        assert [pool.submit(abs, -n).result() for n in (1, 2)] == [1, 2]


@pytest.mark.slow
def test_a_process_pool_that_breaks_loses_only_its_unfinished_points(small_rows):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert ecd.sweep(**SMALL, verify=False, executor=pool).rows == small_rows
        os.kill(pool.submit(os.getpid).result(), KILL)
        table = ecd.sweep(**SMALL, verify=False, executor=pool)
    assert {row["status"] for row in table.rows} == {"lost"}


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_its_workers_die_with_it(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os, ecdcompiler as ecd\n"
        "ecd.sweep([ecd.ECD(1)], 'device1', {'alpha': [10, 20]}, verify=False, workers=1,\n"
        "          progress=lambda task, done: done and os._exit(9))"
    )
    # This returns only once every process that holds the pipes has ended.
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (9, b"")
