"""A list of gates, with repeated blocks."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Literal

from pydantic import Field

from ecdcompiler.files.model import Model
from ecdcompiler.program.gates import Gate


class Repeat(Model):
    """A block of gates that runs `count` times.

    >>> from ecdcompiler import ECD, Program, Repeat
    >>> len(Program([Repeat(3, [ECD(0.5), ECD(-0.5)])]).unrolled())
    6
    """

    count: int = Field(ge=1)
    gates: tuple["Step", ...] = Field(min_length=1)
    gate: Literal["repeat"] = "repeat"


Step = Annotated[Gate | Repeat, Field(discriminator="gate")]


class Program(Model):
    """Gates that run in order.

    >>> from ecdcompiler import ECD, Program, Rotation
    >>> [str(gate) for gate in Program([Rotation(1.5708), ECD(2)]).unrolled()]
    ['R(1.5708, 0)', 'ECD(2)']
    """

    gates: tuple[Step, ...] = Field(min_length=1)
    name: str | None = None
    notes: tuple[str, ...] = ()
    """Remarks that the summary repeats, such as how an ambiguous file was read."""
    format_version: Literal[1] = 1

    def unrolled(self) -> list[Gate]:
        """Every gate in the order that it runs, with repeated blocks written out."""
        return list(_unroll(self.gates))


def _unroll(steps: Iterable[Gate | Repeat]) -> Iterator[Gate]:
    for step in steps:
        if isinstance(step, Repeat):
            yield from list(_unroll(step.gates)) * step.count
        else:
            yield step
