"""A schedule's drive lines, and the keys under which files and users name their parts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ecdcompiler.physics.frames import Frames


@dataclass(frozen=True, eq=False)
class Line:
    """What one drive plays."""

    samples: np.ndarray
    """The envelope in Hz: ε on a resonator's line, and Ω on the qubit's."""
    carrier_hz: float
    frame_rad: float
    """The closing frame."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Line) and all(
            map(np.array_equal, vars(self).values(), vars(other).values())
        )


Lines = Mapping[str, Line]


def keys_of(name: str) -> dict[str, str]:
    """By field of a Line."""
    return {"samples": name, "carrier_hz": f"{name}_carrier_hz", "frame_rad": f"{name}_frame_rad"}


def sample_count(lines: Lines) -> int:
    """All lines are equally long."""
    return len(next(iter(lines.values())).samples)


def closing_frames(lines: Lines) -> Frames:
    return Frames({name: line.frame_rad for name, line in lines.items()})


def with_samples(
    lines: Lines, samples: Callable[[str, np.ndarray], np.ndarray], closing: Frames | None = None
) -> dict[str, Line]:
    """Each line with what `samples` makes of its name and its own."""
    closing = closing_frames(lines) if closing is None else closing
    return {
        name: replace(line, samples=samples(name, line.samples), frame_rad=closing[name])
        for name, line in lines.items()
    }
