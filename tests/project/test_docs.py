"""Every example in the README, the manual and the docstrings runs, and prints what is shown."""

import doctest
import importlib
import inspect
import re
import runpy
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from project import outputs

import ecdcompiler as ecd

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SLOW_PAGES = {"calibration", "checking", "error-correction", "sweeps", "tuning", "tutorial"}
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
FIGURE_IN_A_COMMENT = re.compile(r"print\(.*  # .*\b\d")  # which nothing would compare
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted((ROOT / "ecdcompiler").rglob("*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
]


def page_name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def commands_in(block):
    for line in block.replace("\\\n", " ").splitlines():
        for command in line.split("&&"):
            if found := re.match(r"\s*(?:python -m )?ecdcompiler (.*)", command):
                yield shlex.split(found[1], comments=True)


def play(text, name, cli, capsys):
    """Run a page's examples once, and hold each output block against the example before it."""
    names, example, printed = {"__name__": "__main__"}, "", ""
    for language, title, block in BLOCK.findall(text):
        if language == "python":
            assert not FIGURE_IN_A_COMMENT.search(block), "Show an output in a text block."
            code = compile(block, name, "exec")
            if title != "needs an instrument":
                exec(code, names)
            example, printed = block, capsys.readouterr().out
        elif language == "sh":
            example, printed = block, ""
            for arguments in commands_in(block):
                outcome = cli(*arguments)
                assert outcome.status == 0, outcome.err
                printed += outcome.out
        elif outputs.is_output(language, title, block):
            outputs.assert_shown(block, printed, outputs.tolerance_for(example))
        elif title:
            Path(title).write_text(block, encoding="utf-8")


def by_speed(case, is_slow):
    return pytest.param(case, marks=[pytest.mark.slow] * is_slow)


@pytest.mark.parametrize("page", [by_speed(p, p.stem in SLOW_PAGES) for p in PAGES], ids=page_name)
def test_a_pages_examples_run_and_print_what_it_shows(workspace, cli, capsys, page):
    text = page.read_text(encoding="utf-8")
    assert text.count("```") == 2 * len(BLOCK.findall(text)), "A block's fence is not understood."
    play(text, page_name(page), cli, capsys)


@pytest.mark.parametrize(
    ("page", "complaint"),
    [
        ("```python\nprint(2)\n```\nSo:\n```text\n3\n```", "The page shows"),
        ("```sh\necdcompiler init -o lab\n```\n```text\nAll done\n```", "The page shows"),
        ("```python\nprint(2)\n```\n```python\nx = 2\n```\n```text\n2\n```", "The page shows"),
        ("No example prints this:\n```\n2\n```", "The page shows"),
        ("```python\nprint(2)  # 3\n```", "in a text block"),
    ],
)
def test_an_output_that_its_example_does_not_print_fails(workspace, cli, capsys, page, complaint):
    with pytest.raises(AssertionError, match=complaint):
        play(page, "page.md", cli, capsys)


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_a_pages_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert not [p.name for p in (ROOT / "docs").glob("*.md") if f"(docs/{p.name})" not in readme]


@pytest.mark.parametrize("module", [by_speed(m, ".sweeps." in m) for m in WITH_EXAMPLES])
def test_docstring_examples_run(workspace, module):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.testmod(importlib.import_module(module), optionflags=flags)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", ecd.__all__)
def test_a_public_name_has_an_example_and_an_entry(name):
    public, manual = getattr(ecd, name), (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert ">>>" in public.__doc__
    assert re.search(rf"`{name}[`(]", manual)
    if inspect.isfunction(public):
        signature = re.search(rf"`{name}\((.*?)\)`", manual)[1]
        assert re.findall(r"\w+", signature) == list(inspect.signature(public).parameters)


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_an_example_script_runs(workspace, capsys, script):
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out
