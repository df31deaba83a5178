"""A design sweep of 200 points through the command: killed, resumed, and on a Dask cluster."""

import csv
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import ecdcompiler as ecd
from ecdcompiler.sweeps.journal import Journal

pytestmark = pytest.mark.slow

COMMAND = (
    "sweep gate.json --device device1 --model effective --vary ej_ghz=2.7562,2.8 "
    "--vary coupling_mhz=6.329,12.658 --vary kappa_khz=0,2,5,10,20 "
    "--vary alpha=12,16,20,25,30,40,50,60,80,300"
)
BEFORE_THE_KILL = 60
# It dies at a set point, and not at a set time, so that a busy machine changes nothing.
DYING = f"""
import itertools, os
from ecdcompiler.cli import main
from ecdcompiler.sweeps.journal import Journal
record, count = Journal.record, itertools.count()
Journal.record = lambda *a: record(*a) if next(count) < {BEFORE_THE_KILL} else os._exit(9)
main()
"""


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    # With no address, the scheduler would serve HTTP on every interface even without a dashboard.
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **loopback
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.wait_for_workers(2)
        yield cluster.scheduler_address, list(client.run(os.getpid).values())


def test_it_survives_kills_and_gives_one_table(cli, cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ecd.Program([ecd.ECD(1)]).save("gate.json")
    local = [*COMMAND.split(), "--workers", "2", "-o", "local.csv"]
    assert subprocess.run([sys.executable, "-c", DYING, *local]).returncode == 9
    assert not Path("local.csv").exists()

    assert f"{BEFORE_THE_KILL} came from an earlier run" in cli(*local).out
    assert len(Path("local.csv.journal").read_text().strip().splitlines()) == 200
    rows = list(csv.DictReader(Path("local.csv").read_text(encoding="utf-8").splitlines()))
    assert all(row["total_infidelity"] for row in rows if float(row["alpha"]) <= 50)
    assert all("α = 300" in row["reason"] for row in rows[9::10])

    (address, workers), record, recorded = cluster, Journal.record, []

    def record_and_kill_a_worker(journal, key, outcome):
        record(journal, key, outcome)
        recorded.append(key)
        if len(recorded) == BEFORE_THE_KILL:
            os.kill(workers.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

    monkeypatch.setattr(Journal, "record", record_and_kill_a_worker)
    assert cli(*COMMAND.split(), "--scheduler", address, "-o", "dask.csv").status == 0
    assert len(workers) == 1
    assert Path("dask.csv").read_bytes() == Path("local.csv").read_bytes()
