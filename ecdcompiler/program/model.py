"""A list of gates, with repeated blocks."""

import os
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal, NamedTuple, Self

from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from ecdcompiler.display import Panel, ShownAsTables
from ecdcompiler.files.model import Model, tagged_by
from ecdcompiler.files.refusals import BadValue
from ecdcompiler.files.saving import write_document
from ecdcompiler.limits import MAX_GATES, MAX_REPEAT_DEPTH
from ecdcompiler.program.gates import ECD, Gate, Measure, Reset
from ecdcompiler.program.readers.layers import Layers, as_last_beta
from ecdcompiler.program.recipes import RECIPES
from ecdcompiler.program.target import RecordedTarget

_ROWS_AT_EACH_END = 15


class Repeat(Model):
    """A block of gates that runs `count` times.

    >>> from ecdcompiler import ECD, Program, Repeat
    >>> len(Program([Repeat(3, [ECD(0.5), ECD(-0.5)])]).unrolled())
    6
    """

    count: int = Field(ge=1, le=MAX_GATES)
    gates: "Steps"
    gate: Literal["repeat"] = "repeat"

    @model_validator(mode="after")
    def _is_not_too_deep(self) -> Self:
        if _depth(self) > MAX_REPEAT_DEPTH:
            raise ValueError(
                f"repeated blocks nest over the limit of {MAX_REPEAT_DEPTH} deep. Write one out"
            )
        return self

    def __str__(self) -> str:
        return f"{self.count} × [{', '.join(map(str, self.gates))}]"


def _check_gate_count(count: int) -> None:
    if count > MAX_GATES:
        raise ValueError(f"{count:,} gates are over the limit of {MAX_GATES:,}. Split the program")


def _counted(steps: Any) -> Any:
    """Refuses a list that is too long before any time goes into its gates."""
    if isinstance(steps, list | tuple):
        _check_gate_count(_typed_length(steps))
    elif isinstance(steps, Model | set | frozenset):  # pydantic would iterate over these
        raise BadValue("must be a list")
    return steps


def _typed_length(steps: list[Any] | tuple[Any, ...]) -> int:
    blocks = (step.get("gates") for step in steps if isinstance(step, dict))
    return len(steps) + sum(_typed_length(block) - 1 for block in blocks if isinstance(block, list))


Step = Annotated[
    Gate | Repeat, Field(discriminator="gate"), tagged_by("gate", Gate | Repeat, RECIPES)
]
Steps = Annotated[tuple[Step, ...], Field(min_length=1, fail_fast=True), BeforeValidator(_counted)]


class Program(ShownAsTables, Model):
    """Gates that run in order.

    >>> from ecdcompiler import ECD, Program, Repeat, Rotation
    >>> print(Program([Rotation("pi/2"), Repeat(2, [ECD(1j, alpha=20)])], name="kicks"))
    kicks: 3 gates
    R(1.5708, 0)
    2 times:
      ECD(0+1j) with α ≤ 20
    """

    gates: Steps
    name: str | None = None
    notes: tuple[str, ...] = ()
    """Remarks that the summary repeats, such as how an ambiguous file was read."""
    format_version: Literal[1] = 1
    target: RecordedTarget | None = None
    """What the gates are meant to make. The check then measures the error against it."""

    @model_validator(mode="after")
    def _is_not_too_long(self) -> Self:
        _check_gate_count(_length(self.gates))
        return self

    @classmethod
    def from_layers(
        cls,
        betas: ArrayLike,
        *,
        phis: ArrayLike,
        thetas: ArrayLike,
        last_beta: str = "gate",
    ) -> Self:
        """The program whose layer i is R(thetas[i], phis[i]) and then ECD(betas[i]).

        With `last_beta="displacement"`, the last β is a plain D(β/2) that leaves the qubit alone.

        >>> from ecdcompiler import Program
        >>> betas, phis, thetas = [2, 1j], [0, 1], [3, 2]
        >>> print(Program.from_layers(betas, phis=phis, thetas=thetas, last_beta="displacement"))
        4 gates
        R(3, 0)
        ECD(2)
        R(2, 1)
        D(0+0.5j)
        """
        source = "Program.from_layers"
        gates = Layers(source, betas, phis, thetas).gates(as_last_beta(last_beta))
        return cls.parse({"gates": gates}, source)

    def unrolled(self) -> list[Gate]:
        """Every gate in the order that it runs, with repeated blocks written out."""
        return list(_unroll(self.gates))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .json or .toml file that `load_program` reads back exactly."""
        write_document(path, {key: value for key, value in self.to_dict().items() if value != []})

    def _panels(self) -> list[Panel]:
        count, lines = _length(self.gates), list(_outline(self.gates))
        if (hidden := len(lines) - 2 * _ROWS_AT_EACH_END) > 1:
            lines[_ROWS_AT_EACH_END:-_ROWS_AT_EACH_END] = [f"... {hidden:,} more ..."]
        lines += [*[f"Target: {self.target}"] * bool(self.target), *self.notes]
        title = f"{f'{self.name}: ' if self.name else ''}{count:,} gate{'s' * (count > 1)}"
        return [Panel(title=title, remarks=lines)]


class Passage(NamedTuple):
    """Gates that play `passes` times in a row. It is a round if it is a repeat with a readout."""

    gates: list[Gate]
    passes: int = 1
    is_round: bool = False


def passages(steps: Iterable[Gate | Repeat]) -> Iterator[Passage]:
    """Only the innermost repeat with a readout is a round, and the others are written out."""
    for step in steps:
        if not isinstance(step, Repeat):
            yield Passage([step])
            continue
        inner = list(passages(step.gates))
        gates = [gate for passage in inner for gate in passage.gates]
        if any(passage.passes > 1 for passage in inner):
            yield from (each._replace(gates=list(each.gates)) for each in inner * step.count)
        elif any(isinstance(gate, Measure | Reset) for gate in gates):
            yield Passage(gates, step.count, is_round=True)
        else:
            yield Passage(gates * step.count)


def _unroll(steps: Iterable[Gate | Repeat]) -> Iterator[Gate]:
    for step in steps:
        if isinstance(step, Repeat):
            yield from list(_unroll(step.gates)) * step.count
        else:
            yield step


def _length(steps: Iterable[Gate | Repeat]) -> int:
    return sum(step.count * _length(step.gates) if step.gate == "repeat" else 1 for step in steps)


def _depth(step: Gate | Repeat) -> int:
    return 1 + max(map(_depth, step.gates)) if step.gate == "repeat" else 0


def _outline(steps: Iterable[Gate | Repeat]) -> Iterator[str]:
    for step in steps:
        if isinstance(step, Repeat):
            yield f"{step.count} times:"
            yield from (f"  {line}" for line in _outline(step.gates))
        elif isinstance(step, ECD) and step.alpha:
            yield f"{step} with α ≤ {step.alpha:g}"
        elif isinstance(step, ECD) and step.gate_time_ns:
            yield f"{step} in {step.gate_time_ns:g} ns"
        else:
            yield str(step)
