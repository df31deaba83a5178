"""A schedule with each loop's first pass alone, as it is compiled and stored, and written out.

Segments, spans and readouts keep their real places in both forms. Only later passes are missing.
"""

import bisect
import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ecdcompiler.schedule.lines import sample_count, with_samples
from ecdcompiler.schedule.segments import GateSpan, Loop

_ROUNDING = 1e-9


def folded(fields: dict[str, Any]) -> dict[str, Any]:
    """A Schedule's fields without the later passes."""
    loops = fields["loops"]
    if not loops:
        return fields
    in_a_first_pass = np.ones(len(fields["spans"]), bool)
    for loop in loops:
        in_a_first_pass[loop.gate + loop.gates : loop.gate + loop.count * loop.gates] = False
    kept = first_passes(loops, sample_count(fields["lines"]))
    return fields | {
        "lines": with_samples(fields["lines"], lambda _, samples: np.asarray(samples)[kept]),
        "spans": tuple(
            s for s, first in zip(fields["spans"], in_a_first_pass, strict=True) if first
        ),
        **{
            name: tuple(part for part in fields[name] if in_a_first_pass[part.gate])
            for name in ("segments", "readouts")
        },
    }


def unfolded(fields: dict[str, Any]) -> dict[str, Any]:
    """The inverse of `folded`."""
    loops = fields["loops"]
    if not loops:
        return fields
    lines = with_samples(fields["lines"], lambda name, samples: _written_out(samples, loops, name))
    spans, given = list[GateSpan](), iter(fields["spans"])
    for loop in loops:
        spans += itertools.islice(given, max(loop.gate + loop.gates - len(spans), 0))
        first = spans[loop.gate :]
        spans += [_later(span, loop, j) for j in range(1, loop.count) for span in first]
    parts = {name: _in_every_pass(fields[name], loops) for name in ("segments", "readouts")}
    return fields | parts | {"lines": lines, "spans": (*spans, *given)}


def _in_every_pass(parts: Sequence[Any], loops: Sequence[Loop]) -> tuple[Any, ...]:
    firsts, later = [loop.gate for loop in loops], []
    for part in parts:
        loop = loops[max(bisect.bisect(firsts, part.gate) - 1, 0)]
        if loop.gate <= part.gate < loop.gate + loop.gates:
            later += [
                replace(part, gate=part.gate + j * loop.gates, start=part.start + j * loop.length)
                for j in range(1, loop.count)
            ]
    return tuple(sorted([*parts, *later], key=lambda part: part.start))


def repeated_samples(loops: Sequence[Loop]) -> int:
    """What the later passes add to the length."""
    return sum((loop.count - 1) * loop.length for loop in loops)


def passes_agree(fields: dict[str, Any]) -> bool:
    """Whether the later passes still are what the loops say."""
    loops = fields["loops"]
    if not loops:
        return True
    if loops[-1].stop > min(len(line.samples) for line in fields["lines"].values()):
        return False
    for name, line in fields["lines"].items():
        samples = np.asarray(line.samples)
        meant = _written_out(samples[first_passes(loops, len(samples))], loops, name)
        if not np.abs(meant - samples).max() <= _ROUNDING * np.abs(samples).max():
            return False
    return True


def first_passes(loops: Sequence[Loop], length: int) -> np.ndarray:
    """Which samples lie outside every later pass."""
    kept = np.ones(length, bool)
    for loop in loops:
        kept[loop.start + loop.length : loop.stop] = False
    return kept


def _written_out(samples: np.ndarray, loops: Sequence[Loop], line: str) -> np.ndarray:
    whole = np.zeros(len(samples) + repeated_samples(loops), complex)
    whole[first_passes(loops, len(whole))] = samples
    for loop in loops:
        passes = whole[loop.start : loop.stop].reshape(loop.count, loop.length)
        turns = np.exp(-1j * loop.frames[line] * np.arange(1, loop.count))
        np.multiply(turns[:, None], passes[0], out=passes[1:])
    return whole


def _later(span: GateSpan, loop: Loop, passes: int) -> GateSpan:
    frames = (span.frames + loop.frames * passes).wrapped()
    return GateSpan(span.start + passes * loop.length, span.length, frames, span.peak_alpha)
