"""Imports go one way, and the slow ones wait until they are needed."""

import ast
import graphlib
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import ecdcompiler as ecd

PACKAGE = Path(ecd.__file__).parent
# A part may import only from the rows above its own.
LAYERS = [
    {"errors", "limits", "version"},
    {"progress"},
    {"display"},
    {"files"},
    {"plotting", "numerics"},
    {"device", "program"},
    {"physics"},
    {"noise"},
    {"calibration"},
    {"schedule"},
    {"compiler", "simulation", "exporters"},
    {"checking"},
    {"synthesis", "tuning"},
    {"compiling"},
    {"experiments"},
    {"page", "sweeps"},
    {"cli"},
    {"__main__"},
]
CACHED_TABLES = ("tables", "spectral", "simulated_return")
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


def test_the_check_never_imports_the_compiler(graph):
    reached = {b for a, named in graph.items() if ".checking" in a for b in named}
    assert reached and not [name for name in reached if ".compiler" in name]


def test_no_two_classes_share_a_name():
    # Loaders stand alone in an export, and every backend is found by the name Solver.
    paths = [p for p in PACKAGE.rglob("*.py") if p.parent.name not in ("loaders", "backends")]
    texts = (path.read_text(encoding="utf-8") for path in paths)
    names = Counter(name for text in texts for name in re.findall(r"^class ([A-Z]\w*)", text, re.M))
    assert names and not [name for name, count in names.items() if count > 1]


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


@pytest.mark.slow
def test_a_file_is_checked_without_the_compiler(tmp_path):
    ecd.compile([ecd.ECD(0.1)], "device1").save(tmp_path / "gate.npz")
    loaded = loaded_after("import ecdcompiler as e; assert e.verify('gate.npz').passed", tmp_path)
    assert "ecdcompiler.simulation" in loaded and "ecdcompiler.compiler" not in loaded


def test_type_checkers_see_every_public_name():
    stub = ast.parse((PACKAGE / "__init__.pyi").read_text(encoding="utf-8"))
    imports = (node for node in stub.body if isinstance(node, ast.ImportFrom))
    assert [alias.asname for node in imports for alias in node.names] == ecd.__all__


def test_only_calibration_touches_the_table_caches(graph):
    behind_a_cache = {f"ecdcompiler.calibration.{name}" for name in CACHED_TABLES}
    users = {name for name, imported in graph.items() if imported & behind_a_cache}
    assert users and all(name.startswith("ecdcompiler.calibration.") for name in users)
    # The simulation keeps only its own work there: dressed states, and the truncation it found.
    on_disk = {name for name, imported in graph.items() if "ecdcompiler.files.cache" in imported}
    others = {name for name in on_disk if not name.startswith("ecdcompiler.calibration.")}
    assert others == {"ecdcompiler.simulation.dressing", "ecdcompiler.simulation.resolution"}


def test_the_contributors_map_names_every_folder_and_only_what_exists():
    page = (PACKAGE.parent / "docs" / "contributing.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\w+)/` \|.*\| (.*) \|$", page, re.M)
    assert {folder for folder, _ in rows} == {p.parent.name for p in PACKAGE.glob("*/__init__.py")}
    for folder, starts in rows:
        assert all((PACKAGE / folder / name).exists() for name in re.findall(r"`(.+?)`", starts))
    prose = re.sub(r"^\| `\w+/` \|.*$", "", page, flags=re.M)
    for name in re.findall(r"`([\w/]+(?:/|\.pyi?))`", prose):
        assert (PACKAGE / name).exists() or (PACKAGE.parent / name).exists(), name
