"""Where each pulse, gate, readout and loop lies in the sample arrays."""

from typing import Any, Literal

from pydantic import Field, model_validator
from pydantic.dataclasses import dataclass
from pydantic_core import ArgsKwargs

from ecdcompiler.physics.frames import Frames

_FRAME = "_frame_rad"
_NO_TURN: Any = Field(default_factory=Frames)


class _Placed:
    start: int
    length: int

    @property
    def stop(self) -> int:
        return self.start + self.length


class _Framed(_Placed):
    """Files and users name each of its frames by a key, such as `qubit_frame_rad`."""

    frames: Frames

    @property
    def resonator_frame_rad(self) -> float:
        return self.frames["resonator"]

    @property
    def qubit_frame_rad(self) -> float:
        return self.frames["qubit"]

    @model_validator(mode="before")
    @classmethod
    def _gather_frames(cls, given: Any) -> Any:
        keys = given.kwargs if isinstance(given, ArgsKwargs) else given
        if not isinstance(keys, dict) or not (named := [k for k in keys if k.endswith(_FRAME)]):
            return given
        frames = {**keys.get("frames", {}), **{k.removesuffix(_FRAME): keys[k] for k in named}}
        keys = {key: keys[key] for key in keys if key not in named} | {"frames": frames}
        return ArgsKwargs(given.args, keys) if isinstance(given, ArgsKwargs) else keys


def as_stored(part: object) -> dict[str, Any]:
    """A segment, span, window or loop under the file's keys."""
    stored: dict[str, Any] = {}
    for key, value in vars(part).items():
        stored |= {n + _FRAME: rad for n, rad in value.items()} if key == "frames" else {key: value}
    return stored


@dataclass(frozen=True)
class Segment(_Placed):
    """One pulse. Segments of a line never overlap, and all else on it is zero."""

    channel: str  # the line's name
    kind: str  # "displace", "repump", "echo" or "rotation"
    gate: int = Field(ge=0)  # index into the unrolled program
    start: int = Field(ge=0)  # in samples
    length: int = Field(ge=1)


@dataclass(frozen=True, config={"allow_inf_nan": False})
class GateSpan(_Framed):
    """One gate of the unrolled program, with the frames that hold once it is over."""

    start: int = Field(ge=0)  # in samples
    length: int = Field(ge=0)
    frames: Frames = _NO_TURN
    peak_alpha: float = 0.0


@dataclass(frozen=True, config={"allow_inf_nan": False})
class Window(_Framed):
    """A measurement or a reset, in which no line has samples.

    Later samples are for the outcome g, or for `keep`. The outcome e adds `frames` to the
    schedule's, so all later pulses are multiplied by exp(-i frame). The qubit's frame needs no
    such turn: on one level it is a global phase.
    """

    gate: int = Field(ge=0)
    start: int = Field(ge=0)  # in samples; the lab's readout pulse starts here
    length: int = Field(ge=1)
    measure_length: int = Field(ge=1)
    frames: Frames = _NO_TURN
    pulse_offset: int | None = Field(default=None, ge=0)  # from `start` to a reset's π pulse
    name: str | None = None
    keep: Literal["g", "e"] | None = None


@dataclass(frozen=True, config={"allow_inf_nan": False})
class Loop(_Framed):
    """A block that plays `count` times. Pass j is the first, times exp(-i j frame)."""

    gate: int = Field(ge=0)  # the first, in the unrolled program
    gates: int = Field(ge=1)  # in one pass
    count: int = Field(ge=2)
    start: int = Field(ge=0)  # in samples
    length: int = Field(ge=1)  # of one pass
    frames: Frames = _NO_TURN

    @property
    def stop(self) -> int:
        """Of the last pass."""
        return self.start + self.count * self.length
