"""Real processes that share one cache, and that die in the middle of a write."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ecdcompiler import InputError
from ecdcompiler.files.atomic import append_text, write_atomically
from ecdcompiler.files.cache import cached

SHARE = """
import sys, numpy as np
from ecdcompiler.files.cache import cached
print(flush=True)
sys.stdin.readline()
for i in range(40):
    values = np.arange(5000.0) * i
    assert (cached(f"entry {i}", lambda: {"values": values})["values"] == values).all()
"""
# The process stalls with its draft written but not yet renamed, and is killed there.
STALL = """
import os, sys, numpy as np
from ecdcompiler.files.atomic import write_atomically
from ecdcompiler.files.cache import cached
os.fsync = lambda _: (print(flush=True), sys.stdin.readline())
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ECDCOMPILER_CACHE", str(tmp_path))
    return tmp_path


def start(script):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = subprocess.Popen([sys.executable, "-c", script], **pipes)
    assert process.stdout.readline()
    return process


def kill_in_mid_write(statement):
    with start(STALL + statement) as process:
        process.kill()


def never():
    raise AssertionError("this entry should have been in the cache")


@pytest.mark.slow
def test_two_processes_fill_one_cache(folder):
    processes = [start(SHARE), start(SHARE)]
    for process in processes:
        process.stdin.write(b"\n")
        process.stdin.flush()
    for process in processes:
        process.communicate()
        assert process.returncode == 0
    assert len(list(folder.iterdir())) == 40
    assert [cached(f"entry {i}", never)["values"][1] for i in range(40)] == list(range(40))


def test_a_kill_leaves_the_old_file(folder):
    (path := folder / "result.txt").write_text("old")
    kill_in_mid_write(f"write_atomically({str(path)!r}, 'new')")
    assert path.read_text() == "old"


def test_a_kill_leaves_no_entry_and_its_draft_is_cleared_later(folder):
    kill_in_mid_write("cached('entry', lambda: {'value': 1})")
    (draft,) = folder.iterdir()
    assert cached("entry", lambda: {"value": 2})["value"] == 2
    assert draft.exists()  # it could be another process's, still at work
    os.utime(draft, (0, 0))
    cached("another", lambda: {"value": 3})
    assert not draft.exists()


@pytest.mark.parametrize("damage", ["truncated", "altered", "misplaced"])
def test_a_damaged_entry_is_computed_again(folder, damage):
    cached("entry", lambda: {"value": 1})
    (path,) = folder.iterdir()
    if damage == "truncated":
        path.write_bytes(path.read_bytes()[:-30])
    elif damage == "altered":
        with np.load(path) as archive:
            seal = archive["seal"]
        np.savez(path, value=5, seal=seal)
    else:
        cached("another", lambda: {"value": 5})
        next(other for other in folder.iterdir() if other != path).replace(path)
    assert cached("entry", lambda: {"value": 2})["value"] == 2
    assert cached("entry", never)["value"] == 2


def test_an_unwritable_cache_only_costs_time(folder, monkeypatch):
    (folder / "file").touch()
    monkeypatch.setenv("ECDCOMPILER_CACHE", str(folder / "file" / "cache"))
    assert cached("entry", lambda: {"value": 1})["value"] == 1


def test_a_folder_is_never_replaced(folder):
    with pytest.raises(InputError, match="Name a file"):
        write_atomically(folder, "text")


@pytest.fixture
def lock(monkeypatch):
    """Refuses a method of Path so many times, as Windows does while a file is open elsewhere."""

    def refuse(method, times):
        real, refusals = getattr(Path, method), iter(range(times))

        def locked(*arguments, **named):
            if next(refusals, None) is not None:
                raise PermissionError(13, "Access is denied")
            return real(*arguments, **named)

        monkeypatch.setattr(Path, method, locked)
        monkeypatch.setattr("time.sleep", lambda seconds: None)

    return refuse


@pytest.mark.parametrize(
    ("write", "method"), [(write_atomically, "replace"), (append_text, "open")]
)
def test_a_brief_lock_is_waited_out(folder, lock, write, method):
    lock(method, 3)
    write(folder / "table.csv", "new")
    assert (folder / "table.csv").read_text() == "new"


def test_a_lasting_lock_is_named_and_leaves_only_the_old_file(folder, lock):
    (path := folder / "table.csv").write_text("old")
    lock("replace", 1000)
    with pytest.raises(InputError, match="close the program that holds it open"):
        write_atomically(path, "new")
    assert cached("entry", lambda: {"value": 1})["value"] == 1
    assert [file.read_text() for file in folder.iterdir()] == ["old"]
