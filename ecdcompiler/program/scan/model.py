"""A program with named parameters, and the values that they take."""

import itertools
import operator
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.files.documents import read_document
from ecdcompiler.files.model import Model
from ecdcompiler.program.gates import Gate
from ecdcompiler.program.model import Program, Repeat
from ecdcompiler.program.scan.axes import naming, points_of, values_at
from ecdcompiler.program.scan.columns import Columns, as_written, from_a_function, from_formulas


class Scan:
    """A family of programs that differ only in their gates' numbers.

    Args:
        gates: A function that takes the parameters by name and returns a list of gates. Or the
            list itself, in which a gate that changes is a dict with formulas, as in a scan file.
        parameters: Each name's values: a list, or a dict of `start`, `stop`, and `count` or
            `step`, which holds both ends. The points are all their combinations, and the last name
            changes fastest.
        together: Lists of names that advance as one.
        name: For the summary.

    >>> import ecdcompiler as ecd
    >>> scan = ecd.Scan(
    ...     lambda beta, phi: [ecd.ECD(beta), ecd.Rotation(1.5708, phi)],
    ...     {"beta": [1, 2, 3], "phi": [0, 1.5708]},
    ... )
    >>> len(scan), scan.point(3)
    (6, {'beta': 2.0, 'phi': 1.5708})
    >>> print(*scan.program(3).gates)
    ECD(2) R(1.5708, 1.5708)
    """

    values: dict[str, np.ndarray]
    """Each parameter's value at every point."""
    experiment: str | None = None
    """Which of the ready scans this is, if any."""

    def __init__(
        self,
        gates: Callable[..., Any] | Sequence[Any],
        parameters: Mapping[str, Any],
        *,
        together: Sequence[Sequence[str]] = (),
        name: str | None = None,
    ) -> None:
        values = points_of(parameters, together, "Scan")
        read: Any = from_a_function if callable(gates) else from_formulas
        first, columns = read(gates, values, "Scan")
        self._hold(values, first.replace(name=name) if name else first, columns, "Scan")

    def _hold(
        self, values: dict[str, np.ndarray], first: Program, columns: Columns, source: object
    ) -> None:
        self.values, self._first = values, first
        self._columns = columns
        self._written = list(as_written(first.gates))
        for place, field in self._columns:
            if place >= len(self._written) or field not in vars(self._written[place]):
                raise InputError(f"{source}: gate {place + 1} has no {field}. Compile it again.")
        self._varied = {
            place: self._gates_at(place, source) for place in sorted({p for p, _ in self._columns})
        }

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    def point(self, index: int) -> dict[str, Any]:
        """The parameters' values at one point."""
        return values_at(self.values, self._within(index))

    def program(self, index: int) -> Program:
        """The gates of one point."""
        index, gates = self._within(index), list(self._written)
        for place, by_point in self._varied.items():
            gates[place] = by_point[index]
        return self._first.model_copy(update={"gates": _refilled(self._first.gates, iter(gates))})

    def __repr__(self) -> str:
        return f"<Scan of {len(self):,} point{'s' * (len(self) > 1)} in {', '.join(self.values)}>"

    def _within(self, index: int) -> int:
        if not -len(self) <= operator.index(index) < len(self):
            raise InputError(f"There is no point {index}. Choose from 0 to {len(self) - 1}.")
        return index % len(self)

    def _gates_at(self, place: int, source: object) -> list[Gate]:
        """One gate at every point. Equal ones are validated once."""
        columns = {field: row.tolist() for (at, field), row in self._columns.items() if at == place}
        gate, rows = self._written[place], list(zip(*columns.values(), strict=True))
        made: dict[tuple[Any, ...], Gate] = {}
        for index, row in enumerate(rows):
            if row not in made:
                fields = dict(gate) | dict(zip(columns, row, strict=True))
                try:
                    made[row] = type(gate)(**fields)
                except InputError as error:
                    raise InputError(f"{source}, {naming(self.values, index)}: {error}") from None
        return [made[row] for row in rows]


class _Document(Model):
    gates: Any
    parameters: Any
    together: Any = ()
    name: str | None = None
    notes: tuple[str, ...] = ()
    format_version: Any = 1


GivenScan = Scan | str | os.PathLike[str]


def as_scan(given: GivenScan) -> Scan:
    """A Scan as it is, or its TOML or JSON file loaded."""
    if isinstance(given, Scan):
        return given
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"scan is a {type(given).__name__}, but must be a Scan or its file. Give the gates and "
            "their parameters to Scan first."
        )
    return typed_scan(read_document(given), given)


def typed_scan(content: Any, source: object, experiment: str | None = None) -> Scan:
    """From the content of a scan file."""
    typed = _Document.parse(content, source)
    values = points_of(typed.parameters, typed.together, source)
    first, columns = from_formulas(typed.gates, values, source)
    first = first.replace(name=typed.name, notes=typed.notes)
    return scan_of(values, first, columns, experiment, source)


def scan_of(
    values: dict[str, np.ndarray],
    first: Program,
    columns: Columns,
    experiment: str | None,
    source: object,
) -> Scan:
    """From point 0's program, and the fields that change."""
    scan = Scan.__new__(Scan)
    scan._hold(values, first, columns, source)
    scan.experiment = experiment
    return scan


def changing_fields(scan: Scan) -> Columns:
    return scan._columns


def own_numbers(scan: Scan) -> Iterator[tuple[np.ndarray, bool]]:
    """What tells points apart, after the fixed steps, and whether it is a move in phase space."""
    shared = len(list(as_written(scan._first.gates[: fixed_steps(scan)])))
    for place, gate in enumerate(scan._written[shared:], shared):
        for field, value in vars(gate).items():
            if (moves := isinstance(value, complex)) or (place, field) in scan._columns:
                yield scan._columns.get((place, field), np.full(len(scan), value)), moves


def changing_gates(scan: Scan) -> dict[int, list[Gate]]:
    """By its number in the unrolled program, each gate that changes, at every point."""
    numbers = itertools.count()

    def places(steps: Iterable[Gate | Repeat]) -> Iterator[int]:
        for step in steps:
            if isinstance(step, Repeat):
                yield from list(places(step.gates)) * step.count
            else:
                yield next(numbers)

    unrolled = enumerate(places(scan._first.gates))
    return {index: scan._varied[place] for index, place in unrolled if place in scan._varied}


def fixed_steps(scan: Scan) -> int:
    """How many of the program's first gates and blocks are the same at every point.

    The last one never counts, so that each point has something of its own.
    """
    ends = itertools.accumulate(len(list(as_written([step]))) for step in scan._first.gates[:-1])
    return sum(end <= min(scan._varied, default=len(scan._written)) for end in ends)


def fixed_gates(scan: Scan) -> int:
    """The same, counted in the unrolled program."""
    steps = scan._first.gates[: fixed_steps(scan)]
    return len(scan._first.model_copy(update={"gates": steps}).unrolled())


def _refilled(steps: Iterable[Gate | Repeat], gates: Iterator[Gate]) -> tuple[Gate | Repeat, ...]:
    return tuple(
        step.model_copy(update={"gates": _refilled(step.gates, gates)})
        if isinstance(step, Repeat)
        else next(gates)
        for step in steps
    )
