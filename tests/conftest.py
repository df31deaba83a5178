import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

import ecdcompiler as ecd
from ecdcompiler.cli import main

# Set before anything is computed, so that no test reads or writes the user's own cache.
# Parallel workers inherit the folder, and so compute each table once between them.
_cache = tempfile.TemporaryDirectory(prefix="ecdcompiler-tests-")
os.environ["ECDCOMPILER_CACHE"] = os.environ.setdefault("ECDCOMPILER_TEST_CACHE", _cache.name)
os.environ["MPLBACKEND"] = "Agg"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_xdist_setupnodes():
    """The workers fill the cores, where BLAS's spare threads would only spin."""
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")


@pytest.fixture(scope="session")
def device1():
    return ecd.load_device("device1")


@pytest.fixture(scope="session")
def transmon_circuit():
    """A transmon with a coupling, and so with a full model, unlike the shipped one."""
    qubit = {"kind": "transmon", "frequency_ghz": 6.5, "anharmonicity_mhz": -200}
    resonator = {"frequency_ghz": 5.2, "coupling_mhz": 10}
    return ecd.Device(name="transmon circuit", qubit=qubit, resonator=resonator)


@pytest.fixture(scope="session")
def published():
    """Other groups' data, which this project may not ship."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the published gate lists and measurement are not beside this checkout")
    return folder


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command in this process: cli("verify", path)."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
