"""Where each pulse and each gate lies in the sample arrays."""

from typing import Literal

from pydantic import Field
from pydantic.dataclasses import dataclass

ChannelName = Literal["resonator", "qubit"]


@dataclass(frozen=True)
class Segment:
    """One pulse. Segments of a channel never overlap, and all else on it is zero."""

    channel: ChannelName
    kind: str  # "displace", "repump", "echo" or "rotation"
    gate: int = Field(ge=0)  # index into the unrolled program
    start: int = Field(ge=0)  # in samples
    length: int = Field(ge=1)

    @property
    def stop(self) -> int:
        return self.start + self.length


@dataclass(frozen=True, config={"allow_inf_nan": False})
class GateSpan:
    """One gate of the unrolled program, with the frames that hold once it is over."""

    start: int = Field(ge=0)  # in samples
    length: int = Field(ge=0)
    resonator_frame_rad: float = 0.0
    qubit_frame_rad: float = 0.0
    peak_alpha: float = 0.0

    @property
    def stop(self) -> int:
        return self.start + self.length
