"""The reproduction keeps to the public API, and its page keeps up with it."""

import ast
import re
import runpy
import sys
from pathlib import Path

import pytest

import ecdcompiler as ecd

ROOT = Path(__file__).parents[2]
SCRIPTS = sorted((ROOT / "examples" / "paper").glob("*.py"))
PAGE = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
ALLOWED = {"numpy", "scipy", "matplotlib", "qutip", *sys.stdlib_module_names}
ALLOWED |= {script.stem for script in SCRIPTS}


def trespasses(source):
    """Each import or attribute that a user could not rely on."""
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            imports = [name for name in node.names if ast.unparse(name) != "ecdcompiler as ecd"]
            found += [name.name for name in imports if name.name.split(".")[0] not in ALLOWED]
        elif isinstance(node, ast.ImportFrom) and node.module.split(".")[0] not in ALLOWED:
            found.append(node.module)
        elif isinstance(node, ast.Attribute):
            unlisted = ast.unparse(node.value) == "ecd" and node.attr not in ecd.__all__
            if unlisted or re.match("_[^_]", node.attr):
                found.append(node.attr)
    return found


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_a_script_uses_only_public_names(script):
    assert trespasses(script.read_text(encoding="utf-8")) == []


@pytest.mark.parametrize(
    "source",
    [
        "import ecdcompiler.physics",
        "from ecdcompiler.cli import main",
        "ecd.physics",
        "run._inputs",
    ],
)
def test_a_private_name_would_be_noticed(source):
    assert trespasses(source)


def test_the_page_has_the_rows_that_the_command_writes():
    table = runpy.run_path(str(ROOT / "examples" / "paper" / "table.py"))
    written = table["markdown"](dict.fromkeys(table["claims"](), "FIGURE"))
    pattern = re.escape(written).replace("FIGURE", r"[^\n]*\d[^\n]*")
    assert re.search(f"\n\n{pattern}\n", PAGE), "Paste the command's table.md into docs/paper.md"


def test_the_page_shows_a_small_picture_of_each_topic():
    topics = {s.stem for s in SCRIPTS if "def reproduce(" in s.read_text(encoding="utf-8")}
    pictures = list((ROOT / "docs" / "images" / "paper").iterdir())
    assert set(re.findall(r"\(images/paper/(\w+)\.png\)", PAGE)) == topics
    assert {picture.stem for picture in pictures} == topics
    assert max(picture.stat().st_size for picture in pictures) < 100_000
