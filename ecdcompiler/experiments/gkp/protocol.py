"""The small-big-small protocol of the square code, as gates and as the Pauli frame they leave."""

import cmath
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from pydantic import Field

from ecdcompiler.errors import InputError
from ecdcompiler.files.model import Model, Real
from ecdcompiler.limits import MAX_DURATION_NS, MAX_GATES
from ecdcompiler.physics.sbs import ECHO_AXIS, ROTATIONS, amplitudes
from ecdcompiler.physics.states import gkp_delta
from ecdcompiler.program.gates import ECD, Gate, Reset, ResonatorPhase, Rotation, Wait
from ecdcompiler.program.model import Program, Repeat

READOUT = "sbs"
"""The name of every round's reset."""

_QUARTER = math.pi / 2


class PauliFrame(NamedTuple):
    """The rounds so far have done D(`shift`) to the code, and then exp(i `turn_rad` a†a)."""

    shift: complex = 0j
    turn_rad: float = 0.0

    def phase(self, gamma: complex) -> complex:
        """This, times D(γ exp(i `turn_rad`)), now reads what D(γ) read at the start."""
        return cmath.exp(-2j * (gamma * self.shift.conjugate()).imag)


class _Count(Model):
    rounds: int = Field(ge=1, le=MAX_GATES)


class Protocol(Model):
    """The choices that fix a round."""

    delta: Real = Field(ge=0.1, le=1)
    dimension: int = Field(default=2, ge=2, le=8)
    small: tuple[Real, Real] | None = None
    wait_ns: Real = Field(default=0, ge=0, le=MAX_DURATION_NS)

    @property
    def small_amplitudes(self) -> tuple[float, float]:
        return self.small or (amplitudes(self.delta, self.dimension)[0],) * 2

    @property
    def turns(self) -> tuple[float, ...]:
        """The resonator's turns after successive rounds, which repeat.

        For odd d a round shifts the code by half a logical step, and the next must shift it back.
        """
        return (math.pi, -_QUARTER, math.pi, _QUARTER) if self.dimension % 2 else (_QUARTER,)

    def gates(self) -> list[Gate]:
        """One round, without its turn."""
        first, last = self.small_amplitudes
        betas = 1j * first, amplitudes(self.delta, self.dimension)[1], 1j * last
        gates: list[Gate] = [Rotation(*ROTATIONS[0])]
        for beta, angles in zip(betas, ROTATIONS[1:], strict=True):
            gates += [ECD(beta, echo_phi=ECHO_AXIS), Rotation(*angles)]
        return [*gates, Reset(READOUT), *[Wait(self.wait_ns, qubit="g")] * bool(self.wait_ns)]

    def program(self, rounds: int) -> Program:
        rounds = _Count.parse({"rounds": rounds}, "Options").rounds
        cycle = [[*self.gates(), ResonatorPhase(turn)] for turn in self.turns]
        passes, rest = divmod(rounds, len(cycle))
        loop = [Repeat(passes, tuple(itertools.chain(*cycle)))] if passes else []
        name = f"sBs, d = {self.dimension}, Δ = {self.delta:g}"
        return Program((*loop, *itertools.chain(*cycle[:rest])), name=name)

    def frames(self) -> Iterator[PauliFrame]:
        """At the start, and after each round. No outcome changes them."""
        frame, half_stabiliser = PauliFrame(), math.sqrt(math.pi * self.dimension) / 2
        for turn in itertools.cycle(self.turns):
            yield frame
            shift = frame.shift + cmath.rect(half_stabiliser, -frame.turn_rad)
            frame = PauliFrame(shift, math.remainder(frame.turn_rad + turn, math.tau))


def protocol_of(code: str, **choices: Any) -> Protocol:
    """From the arguments as users give them."""
    delta = gkp_delta(code) if isinstance(code, str) and code.count(":") == 1 else None
    if delta is None:
        raise InputError(f"code = {code!r} is not a GKP code. Give its Δ, as in gkp:0.34.")
    return Protocol.parse({"delta": delta} | choices, "Options")


def code_named(given: object) -> str | None:
    """The code, if one is given where a program might be."""
    if not (isinstance(given, str) and given.lower().startswith("gkp:")):
        return None
    return f"gkp:{protocol_of(given).delta}"


def sbs_program(
    code: str,
    rounds: int,
    *,
    dimension: int = 2,
    small: Sequence[float] | None = None,
    wait_ns: float = 0,
) -> Program:
    """Rounds of small-big-small error correction for the square GKP code, from the qubit in g.

    A round is three ECDs among four rotations, a reset named "sbs", and a turn of the resonator.

    Args:
        code: The code and its envelope Δ, as "gkp:0.34".
        rounds: How many. Two rounds correct both quadratures, or four if `dimension` is odd.
        dimension: Of the logical qudit.
        small: |β| of the first and the last ECD. By default they follow from Δ.
        wait_ns: Idle time after each reset.

    >>> import ecdcompiler as ecd
    >>> print(*ecd.sbs_program("gkp:0.34", 300).unrolled()[1:7:2])
    ECD(0+0.1449j) ECD(2.5066) ECD(0+0.1449j)
    """
    protocol = protocol_of(code, dimension=dimension, small=small, wait_ns=wait_ns)
    return protocol.program(rounds)
