"""Imports go one way, and the slow ones wait until they are needed."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import ecdcompiler as ecd

PACKAGE = Path(ecd.__file__).parent
# A part may import only from the rows above its own.
LAYERS = [
    {"errors", "limits", "progress", "version"},
    {"display"},
    {"files"},
    {"plotting"},
    {"device", "program"},
    {"physics"},
    {"calibration"},
    {"schedule"},
    {"compiler", "simulation"},
    {"exporters"},
    {"page", "sweeps"},
    {"cli"},
    {"__main__"},
]
HEAVY = ("qutip", "qiskit", "matplotlib")


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.fixture(scope="module")
def graph():
    files = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
        if path != PACKAGE / "__init__.py"
    }
    files = {name.removesuffix(".__init__"): path for name, path in files.items()}
    return {name: set(imports_of(path)) & set(files) - {name} for name, path in files.items()}


def test_imports_follow_the_flow_of_data(graph):
    rank = {part: row for row, parts in enumerate(LAYERS) for part in parts}
    edges = {(a.split(".")[1], b.split(".")[1]) for a, imported in graph.items() for b in imported}
    assert ("compiler", "schedule") in edges
    assert not [(a, b) for a, b in edges if a != b and rank[b] >= rank[a]]


def test_no_modules_import_each_other(graph):
    # Importing a sibling module names their package too, which is no cycle.
    proper = {a: {b for b in named if not a.startswith(f"{b}.")} for a, named in graph.items()}
    assert set(graphlib.TopologicalSorter(proper).static_order()) == set(graph)


def loaded_after(code, cwd):
    listing = f"{code}\nimport sys; print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", listing], capture_output=True, cwd=cwd, check=True)
    return set(done.stderr.decode().split())


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import ecdcompiler.cli", (*HEAVY, "numba", "scipy")),
        ("import ecdcompiler as e; e.verify(e.compile([e.ECD(0.1)], 'device1'))", HEAVY),
    ],
)
def test_heavy_packages_are_not_imported(tmp_path, code, absent):
    assert not loaded_after(code, tmp_path) & set(absent)


def test_a_file_is_checked_without_the_compiler(tmp_path):
    ecd.compile([ecd.ECD(0.1)], "device1").save(tmp_path / "gate.npz")
    loaded = loaded_after("import ecdcompiler as e; assert e.verify('gate.npz').passed", tmp_path)
    assert "ecdcompiler.simulation" in loaded and "ecdcompiler.compiler" not in loaded


def test_type_checkers_see_every_public_name():
    seen = {name.rsplit(".", 1)[-1] for name in imports_of(PACKAGE / "__init__.py")}
    assert set(ecd.__all__) <= seen
