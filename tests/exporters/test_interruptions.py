"""An export that is stopped while it replaces another."""

import functools
import itertools
import json
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import ecdcompiler as ecd
from ecdcompiler.exporters.folder import write_folder


def export_of(text, *names):
    manifest = json.dumps({"ecdcompiler_version": text, "files": names})
    return {**dict.fromkeys(names, text), "manifest.json": manifest}


OLD = export_of("old", "block.json", "ecd_qblox.py", "readout.json", "batch_1/block.json")
NEW = export_of("new", "ecd_qblox.py", "batch_0/block.json", "batch_0/qubit.json")
MINE = {"notes.txt": "mine"}


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


@pytest.fixture
def stopped(tmp_path, monkeypatch):
    """For each step of an export in turn: a folder in which `stop` ran just after that step."""
    left, action = None, None

    def counted(name):
        real = getattr(Path, name)

        def step(path, *arguments):
            nonlocal left
            if name == "rename" and arguments[0].exists():
                raise FileExistsError(17, "Windows does not rename onto a file")
            result = real(path, *arguments)
            if left is not None and (left := left - 1) == 0:
                action()
            return result

        monkeypatch.setattr(Path, name, step)

    for name in ("rename", "write_bytes", "unlink"):
        counted(name)

    def folders(stop, raised=(), start=None):
        nonlocal left, action
        for steps in itertools.count(1):
            folder = tmp_path / f"{len(list(tmp_path.iterdir()))}" / "out"
            if start:
                shutil.copytree(start, folder)
            else:
                write_folder(folder, OLD)
                (folder / "notes.txt").write_text("mine")
            left, action, was_raised = steps, functools.partial(stop, folder), False
            try:
                write_folder(folder, NEW)
            except raised:
                was_raised = True
            is_done, left = left > 0, None
            if is_done:
                assert steps > len(NEW)
                return
            assert was_raised == bool(raised)
            yield folder

    return folders


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_takes_effect_once_the_new_export_is_whole(name, stopped):
    number, seen, folders = getattr(signal, name), [], []

    def end(*_):
        seen.append(contents(folders[-1]))  # all that a process that ends here would leave
        raise SystemExit

    before = signal.signal(number, end)
    try:
        count = len(
            list(stopped(lambda f: (folders.append(f), signal.raise_signal(number)), SystemExit))
        )
        assert signal.getsignal(number) is end
    finally:
        signal.signal(number, before)
    assert seen == [NEW | MINE] * count


def test_an_exception_at_any_step_leaves_one_export_whole(stopped):
    def interrupt(_):
        raise KeyboardInterrupt

    *undone, done = map(contents, stopped(interrupt, KeyboardInterrupt))
    assert undone == [OLD | MINE] * len(undone) and done == NEW | MINE


def killed(stopped, start=None):
    """The folder as a kill after each step leaves it."""
    for folder in stopped(lambda f: shutil.copytree(f, f.with_name("killed")), start=start):
        yield folder.with_name("killed")


def assert_recovers(folder):
    visible = {name: text for name, text in contents(folder).items() if name[0] != "."}
    assert any(visible.items() <= (whole | MINE).items() for whole in (OLD, NEW))
    assert "manifest.json" not in visible or visible in (OLD | MINE, NEW | MINE)
    assert "block.json" not in visible or "readout.json" in visible
    with pytest.raises(ecd.InputError, match=r"notes\.txt is not part of"):
        write_folder(folder, export_of("refused", "notes.txt"))
    assert contents(folder) in (OLD | MINE, NEW | MINE)
    write_folder(folder, NEW)
    assert contents(folder) == NEW | MINE
    assert {path.name for path in folder.iterdir() if path.is_dir()} == {"batch_0"}


def test_the_next_export_mends_what_a_kill_left_even_if_it_is_killed_too(stopped):
    once = list(killed(stopped))
    for folder in [*killed(stopped, start=once[-2]), *once]:
        assert_recovers(folder)


def test_files_that_cannot_be_moved_back_yet_are_not_lost(tmp_path, monkeypatch):
    write_folder(tmp_path, OLD)
    (tmp_path / "notes.txt").write_text("mine")
    real, calls = Path.rename, itertools.count()

    def failing(*arguments):
        if next(calls) > len(OLD):
            raise OSError(5, "The network drive is gone")
        return real(*arguments)

    with monkeypatch.context() as patch, pytest.raises(ecd.InputError, match="drive is gone"):
        patch.setattr(Path, "rename", failing)
        write_folder(tmp_path, NEW)
    assert set(OLD.values()) <= set(contents(tmp_path).values())
    assert_recovers(tmp_path)


def test_a_draft_left_beside_a_new_folder_is_cleared_away(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", lambda *_: None)
        patch.setattr(shutil, "rmtree", lambda *_, **__: None)
        write_folder(tmp_path / "out", OLD)
    assert contents(tmp_path)
    with ThreadPoolExecutor(1) as pool:  # where no signal handler can be set
        pool.submit(write_folder, tmp_path / "out", NEW).result()
    assert contents(tmp_path) == {f"out/{name}": text for name, text in NEW.items()}
