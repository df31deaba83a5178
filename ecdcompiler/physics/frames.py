"""An angle for each line: the one value that holds frames, and the phases of carriers."""

import math
from typing import Any, Self

from pydantic_core import core_schema


class Frames(dict[str, float]):
    """In rad, by the line's name. A line that is left out has zero. Treat it as frozen.

    It stands for exp(i [resonator a†a + qubit |e><e|]), so frames compose by adding.
    """

    def __missing__(self, line: str) -> float:
        return 0.0

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __add__(self, other: "Frames") -> Self:
        return type(self)({line: self[line] + other[line] for line in (*self, *other)})

    def __sub__(self, other: "Frames") -> Self:
        return self + -other

    def __neg__(self) -> Self:
        return self * -1

    def __mul__(self, factor: float) -> Self:
        return type(self)({line: angle * factor for line, angle in self.items()})

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        return core_schema.no_info_after_validator_function(cls, handler(dict[str, float]))

    def wrapped(self) -> Self:
        """Each angle within ±π."""
        return type(self)({line: math.remainder(angle, math.tau) for line, angle in self.items()})
