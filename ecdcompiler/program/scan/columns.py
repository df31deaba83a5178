"""A scan's gates, from a function or from formulas, as point 0 and the fields that change."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, get_args

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.files.keys import field_for
from ecdcompiler.files.numbers import parse_number
from ecdcompiler.files.spelling import squashed
from ecdcompiler.files.units import in_unit_of, unit_in_text
from ecdcompiler.program.gates import Gate
from ecdcompiler.program.model import Program, Repeat
from ecdcompiler.program.scan.axes import naming, values_at
from ecdcompiler.program.scan.formulas import evaluate

Columns = dict[tuple[int, str], np.ndarray]
"""The fields that change, at every point. The key's number counts the gates as they are written."""

SCANNABLE = ("beta", "alpha", "theta", "phi", "duration_ns", "gate_time_ns")
_ROUNDING = 1e-12


def as_written(steps: Iterable[Gate | Repeat]) -> Iterator[Gate]:
    for step in steps:
        yield from as_written(step.gates) if isinstance(step, Repeat) else [step]


def from_a_function(
    function: Callable[..., Any], values: dict[str, np.ndarray], source: object
) -> tuple[Program, Columns]:
    count = len(next(iter(values.values())))
    columns: Columns = {}
    for index in range(count):
        program = function(**values_at(values, index))
        if not isinstance(program, Program):
            program = Program.parse({"gates": program}, f"{source}, point {index}")
        if not index:
            first, written = program, list(as_written(program.gates))
        if _outline(program.gates) != _outline(first.gates):
            raise InputError(
                f"{source}: {naming(values, index)} has other gates than point 0, but a scan "
                "changes only their numbers. Keep each gate and each count, or make two scans."
            )
        for place, (gate, model) in enumerate(zip(as_written(program.gates), written, strict=True)):
            for field in () if gate is model else SCANNABLE:
                if (value := vars(gate).get(field)) != vars(model).get(field):
                    if (place, field) not in columns:
                        columns[place, field] = np.full(count, vars(model)[field])
                    columns[place, field][index] = value
    return first, columns


def _outline(steps: Iterable[Gate | Repeat]) -> list[Any]:
    """All that must be the same at every point."""
    return [
        (step.count, _outline(step.gates))
        if isinstance(step, Repeat)
        else [value is None if field in SCANNABLE else value for field, value in vars(step).items()]
        for step in steps
    ]


def from_formulas(
    gates: Any, values: dict[str, np.ndarray], source: object
) -> tuple[Program, Columns]:
    columns: Columns = {}
    places, used = itertools.count(), set[str]()

    def at_first_point(steps: Any) -> Any:
        if not isinstance(steps, list | tuple):
            return steps  # for Program to refuse
        return [step_at_first_point(step) for step in steps]

    def step_at_first_point(step: Any) -> Any:
        if not isinstance(step, dict):
            for _ in as_written([step]):
                next(places)
            return step
        if block := next((key for key in step if squashed(key) == "gates"), None):
            return step | {block: at_first_point(step[block])}
        place, plain = next(places), dict(step)
        for key, typed in step.items():
            field, unit = _field(key)
            named = values.keys() & re.findall(r"\w+", str(typed))
            if not field or not (named or _has_a_formula(typed)):
                continue
            try:
                column = _column(typed, values)
            except InputError as error:
                raise InputError(f"{source}: gate {place + 1}, {key}: {error}") from None
            plain[key] = column[0].item()
            used.update(named)
            if named:
                columns[place, field] = column * in_unit_of(field, 1.0, unit) if unit else column
        return plain

    first = Program.parse({"gates": at_first_point(gates)}, source)
    if unused := [name for name in values if name not in used]:
        raise InputError(
            f"{source}: no gate uses the parameter {unused[0]}. Remove it, or put its name in a "
            f'gate, in quotes, as in beta = "{unused[0]}".'
        )
    return first, columns


def _field(key: Any) -> tuple[str, str]:
    """The number of a gate that a key stands for, if any, and the unit that the key names."""
    found = (field_for(key, None, model) for model in get_args(Gate))
    return next((pair for pair in found if pair[0] in SCANNABLE), ("", ""))


def _has_a_formula(typed: Any) -> bool:
    if isinstance(typed, list | tuple) and len(typed) == 2:
        return any(isinstance(part, str) and _has_a_formula(part) for part in typed)
    return isinstance(typed, str) and parse_number(typed) is None and not unit_in_text(typed)


def _column(typed: Any, values: dict[str, np.ndarray]) -> np.ndarray:
    """A formula at every point. A pair of them is a real and an imaginary part."""
    parts = typed if isinstance(typed, list | tuple) and len(typed) == 2 else [typed]
    column = np.zeros(len(next(iter(values.values()))), complex)
    for unit, part in zip((1, 1j), map(str, parts), strict=False):
        number = None if part.strip() in values else parse_number(part)
        with np.errstate(all="ignore"):  # the gate refuses what is not finite
            column += unit * (evaluate(part, values) if number is None else number)
    is_real = (np.abs(column.imag) <= _ROUNDING * np.abs(column)).all()
    return column.real if is_real else column
