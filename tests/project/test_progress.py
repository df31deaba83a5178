import inspect
import io
import sys

import pytest

import ecdcompiler as ecd

PUBLIC = [getattr(ecd, name) for name in ecd.__all__]
LONG = [
    f for f in filter(inspect.isfunction, PUBLIC) if "progress" in inspect.signature(f).parameters
]


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("progress", [True, False, None])
def test_true_draws_a_bar_and_leaves_the_output_alone(progress, monkeypatch, capsys):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    ecd.compile([ecd.ECD(1)], "device1", progress=progress)
    assert ("%" in terminal.getvalue()) == bool(progress)
    assert not capsys.readouterr().out


@pytest.mark.parametrize("function", LONG, ids=lambda function: function.__name__)
def test_every_long_function_says_what_progress_may_be(function):
    with pytest.raises(ecd.InputError, match="progress is a str"):
        function(progress="yes")
