"""Axes as they are typed on a command line: alpha=20,30,auto or kappa_khz=1:100:5:log."""

import cmath
from collections.abc import Iterable

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.files.numbers import parse_number
from ecdcompiler.files.text import quoted
from ecdcompiler.sweeps.grid import check_point_count


def parse_axes(texts: Iterable[str]) -> dict[str, list[str]]:
    """The `vary` of a sweep."""
    axes = {}
    for text in texts:
        name, equals, values = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"--vary {quoted(text)} has no values. Write it as alpha=20,30,40.")
        if name in axes:
            raise InputError(f"--vary names {name} twice. Give all its values at once.")
        axes[name] = _spread(name, values) if ":" in values else values.split(",")
    return axes


def _spread(name: str, text: str) -> list[str]:
    parts = text.lower().split(":")
    logarithmic = parts[-1].strip() == "log"
    numbers = [parse_number(part) for part in (parts[:-1] if logarithmic else parts)]
    reals = [n.real for n in numbers if n is not None and cmath.isfinite(n) and not n.imag]
    if not len(reals) == len(numbers) == 3 or reals[2] < 2 or reals[2] % 1:
        raise InputError(
            f"{name} = {quoted(text)}, but a range is START:STOP:COUNT, with a whole number of "
            "points from 2 as its last part, and not a step."
        )
    start, stop, count = reals
    check_point_count(int(count))
    if logarithmic and start * stop <= 0:
        raise InputError(f"{name} = {quoted(text)}, but a log range cannot reach zero.")
    values = (np.geomspace if logarithmic else np.linspace)(start, stop, int(count))
    if not logarithmic:
        values[np.abs(values) < 1e-13 * abs(stop - start)] = 0
    # Without their rounding errors, a finer range meets the points that a coarser one finished.
    return [f"{value:.12g}" for value in values]
