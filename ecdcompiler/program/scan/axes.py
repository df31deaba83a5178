"""A scan's parameters: their values as people give them, and the points that these span."""

import keyword
import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from ecdcompiler.errors import InputError
from ecdcompiler.files.model import Complex, Model
from ecdcompiler.files.spelling import suggestion
from ecdcompiler.files.text import quoted
from ecdcompiler.program.scan.formulas import RESERVED

MAX_POINTS = 100_000
MAX_PARAMETERS = 16
CHECKSUM = "prediction_checksum"
TABLE_COLUMNS = ("point", "p_e", "shots", CHECKSUM)
"""What a scan's table holds beside the parameters."""

_OFF_STEP = 1e-6  # of one step, which is rounding


class _Range(Model):
    start: Complex
    stop: Complex
    count: int | None = Field(default=None, ge=2, le=MAX_POINTS)
    step: Complex | None = None
    log: bool = False

    @model_validator(mode="after")
    def _has_one_spacing(self) -> Self:
        if (self.count is None) == (self.step is None):
            raise ValueError("a range takes either count or step. Give one of the two")
        if self.log and self.count is None:
            raise ValueError("a log range has no even step. Give count in its place")
        self.counted()
        return self

    def counted(self) -> int:
        """Both ends are values, so the steps must land on `stop`."""
        if self.step is None:
            return self.count or 0
        steps = (self.stop - self.start) / self.step if self.step else 0j
        named = f"step = {_typed(self.step)}"
        ends = f"from {_typed(self.start)} to {_typed(self.stop)}"
        if not steps.real > 0 or abs(steps.imag) > _OFF_STEP:
            raise ValueError(f"{named} does not lead {ends}. Give a step that points that way")
        if steps.real > MAX_POINTS - 0.5:
            raise ValueError(
                f"{named} makes {steps.real + 1:,.0f} values {ends}, over the limit of "
                f"{MAX_POINTS:,}. Take a larger step"
            )
        if abs(steps.real - round(steps.real)) > _OFF_STEP or steps.real < 0.5:
            nearest = (math.floor(steps.real), math.floor(steps.real) + 1)
            stops = " or ".join(_typed(self.start + n * self.step) for n in nearest if n)
            raise ValueError(
                f"{named} goes {steps.real:.10g} times into the range {ends}, but stop is the last "
                f"value, so that must be a whole number. Set stop to {stops}, or give count"
            )
        return round(steps.real) + 1

    @model_validator(mode="after")
    def _has_a_logarithm(self) -> Self:
        if self.log and (self.start.imag or self.stop.imag or (self.start * self.stop).real <= 0):
            raise ValueError("a log range must be real, and cannot reach zero. Move its ends")
        return self


def _typed(value: complex) -> str:
    return f"{value if value.imag else value.real:.12g}"


class _List(Model):
    values: tuple[Complex, ...] = Field(min_length=1, max_length=MAX_POINTS, fail_fast=True)


def even_steps(start: complex, stop: complex, count: int) -> np.ndarray:
    """Like linspace, but a range about zero holds zero and each value's negative exactly."""
    steps = np.arange(count)
    values = (start * steps[::-1] + stop * steps) / (count - 1)
    values[[0, -1]] = start, stop
    return values


def points_of(
    parameters: Mapping[str, Any], together: Sequence[Sequence[str]], source: object
) -> dict[str, np.ndarray]:
    """Each parameter's value at every point. The last parameter changes fastest."""
    if not isinstance(parameters, Mapping) or not 1 <= len(parameters) <= MAX_PARAMETERS:
        raise InputError(
            f"{source}: parameters must give the values of 1 to {MAX_PARAMETERS} names, as in "
            "beta = [0, 0.5, 1]."
        )
    for name in parameters:
        check_name(name, source)
    values = {name: _values(given, f"{source}, {name}") for name, given in parameters.items()}
    leader = _leaders(values, together, source)
    sizes = {leader[name]: len(column) for name, column in values.items()}
    if (count := math.prod(sizes.values())) > MAX_POINTS:
        raise InputError(
            f"{source}: the parameters span {count:,} points, over the limit of {MAX_POINTS:,}. "
            "Take fewer values, or name those that advance as one in `together`."
        )
    indices = dict(zip(sizes, np.indices(list(sizes.values())).reshape(-1, count), strict=True))
    return {name: column[indices[leader[name]]] for name, column in values.items()}


def check_name(name: Any, source: object) -> None:
    """Refuse a name that a formula or the table's header could not hold."""
    plain = isinstance(name, str) and name == unicodedata.normalize("NFKC", name)
    if not (plain and name.isidentifier() and len(name) <= 40) or keyword.iskeyword(name):
        raise InputError(
            f"{source}: {quoted(name)} cannot name a parameter. Use up to 40 letters, digits and "
            "underscores, as in beta_1."
        )
    if name in (*RESERVED, *TABLE_COLUMNS) or name.endswith(("_re", "_im")):
        raise InputError(
            f"{source}: the name {name} is taken by formulas or by the table's columns. Rename "
            "that parameter."
        )


def _values(given: Any, source: str) -> np.ndarray:
    if isinstance(given, Mapping):
        spread = _Range.parse(dict(given), source)
        if spread.log:
            values = np.geomspace(spread.start.real, spread.stop.real, spread.counted())
        else:
            values = even_steps(spread.start, spread.stop, spread.counted())
    else:
        if isinstance(given, np.ndarray) and given.ndim > 1:
            raise InputError(f"{source} has the shape {given.shape}, but must be flat. Ravel it.")
        given = given.tolist() if isinstance(given, np.ndarray) else given
        several = isinstance(given, Iterable) and not isinstance(given, str)
        values = np.array(_List.parse({"values": given if several else [given]}, source).values)
    return values if values.imag.any() else values.real + 0.0


def _leaders(values: dict[str, np.ndarray], together: Any, source: object) -> dict[str, str]:
    """For each parameter, the one that it advances with."""
    if not isinstance(together, list | tuple):
        together = [together]
    if together and all(isinstance(name, str) for name in together):
        together = [together]
    leader: dict[str, str] = {}
    for group in together:
        if not isinstance(group, list | tuple) or not all(isinstance(n, str) for n in group):
            raise InputError(f'{source}: together must list names, as in [["x", "y"]].')
        for name in group:
            if name not in values:
                raise InputError(
                    f"{source}: together names {quoted(name)}, which is not a parameter. "
                    f"{suggestion(name, values)}"
                )
            if name in leader:
                raise InputError(f"{source}: together names {name} twice. Remove one.")
            if len(values[name]) != len(values[group[0]]):
                raise InputError(
                    f"{source}: {group[0]} has {len(values[group[0]])} values and {name} "
                    f"{len(values[name])}, but they advance together. Give each as many."
                )
            leader[name] = group[0]
    return {name: leader.get(name, name) for name in values}


def naming(values: dict[str, np.ndarray], index: int) -> str:
    """A point, as a message names it."""
    shown = (f"{name} = {value:.6g}" for name, value in values_at(values, index).items())
    return f"point {index} ({', '.join(shown)})"


def values_at(values: dict[str, np.ndarray], index: int) -> dict[str, Any]:
    return {name: column[index].item() for name, column in values.items()}
