"""Installed away from the checkout, the package still finds its devices."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def pip(*arguments):
    run(sys.executable, "-m", "pip", *arguments, "--no-deps", "--no-build-isolation", "--no-index")


def wheel_of(source):
    pip("wheel", source, "--wheel-dir", source.parent)
    return next(source.parent.glob("*.whl"))


def git_url_of(source):
    author = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for arguments in (["init"], ["add", "."], [*author, "commit", "-m", "All of it"]):
        run("git", *arguments, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize("package", [wheel_of, git_url_of])
def test_an_installed_copy_compiles(tmp_path, package):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("ecdcompiler", "devices"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    pip("install", package(source), "--target", site)

    elsewhere = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    home = run(sys.executable, "-c", "import ecdcompiler as e; print(e.__file__)", **elsewhere)
    assert Path(home.strip()).is_relative_to(site)
    command = next((site / "bin").glob("ecdcompiler*"))
    arguments = ROOT / "examples" / "single_ecd.json", "--device", "device1", "-o", "gate.npz"
    assert json.loads(run(command, "compile", *arguments, "--json", **elsewhere))["passed"]
