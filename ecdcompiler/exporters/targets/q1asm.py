"""The frame of a Q1ASM program: loops, waits, and the time that a sequencer takes to decode it."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

from ecdcompiler.errors import InputError

SHORTEST_NS, _LONGEST_NS = 4, 65_532
COUNT_BITS = 20
"""A loop's register holds an address above these bits, and counts up to the next in them."""
MAX_LOOPS = 1000
"""Whose addresses fit in the other bits."""

_CYCLES = {"jmp": 4, "add": 3, "asl": 3, "asr": 3}
_QUEUE = 32
_LOOP_NS = 64


@dataclass(frozen=True)
class Code:
    lines: tuple[str, ...] = ()
    decode_ns: int = 0

    def __add__(self, other: "Code") -> "Code":
        return Code(self.lines + other.lines, self.decode_ns + other.decode_ns)


def code(*lines: str) -> Code:
    cycles = sum(_CYCLES.get(line.split()[0], 1) for line in lines if not line.endswith(":"))
    return Code(lines, 4 * cycles)


def joined(parts: list[Code]) -> Code:
    lines = tuple(itertools.chain.from_iterable(part.lines for part in parts))
    return Code(lines, sum(part.decode_ns for part in parts))


def lasting(instruction: str, duration_ns: int) -> list[str]:
    """The instruction, with waits for whatever its own operand cannot hold."""
    waits, first = divmod(duration_ns - SHORTEST_NS, _LONGEST_NS)
    return [f"{instruction}{first + SHORTEST_NS}", *[f"wait {_LONGEST_NS}"] * waits]


class Assembly:
    """Version 2 of the instruction set deprecates every conditional jump that version 1 has.

    So a loop ends in a jump to the address in its counter's upper bits, which both versions run.
    The last pass carries into those bits, and the jump lands one line further on.
    """

    def __init__(self) -> None:
        self.loops = 0
        self._depth = 0

    def loop(self, count: int, body: Callable[[], Code], comment: str = "") -> Code:
        self.loops += 1
        self._depth += 1
        number, counter = self.loops, f"R{10 + self._depth}"
        inside = body()
        self._depth -= 1
        opening = code(
            *(f"move @again{number}, {counter}", "nop"),
            *(f"asl {counter}, {COUNT_BITS}, {counter}", "nop"),
            f"add {counter}, {2**COUNT_BITS - count}, {counter}  # {comment or f'{count} times'}",
            f"loop{number}:",
            "nop",
        )
        closing = code(
            *(f"add {counter}, 1, {counter}", "nop", f"asr {counter}, {COUNT_BITS}, R0", "nop"),
            *("jmp R0", f"done{number}:"),
        )
        total = opening + inside + closing
        return Code(total.lines, opening.decode_ns + count * (inside.decode_ns + _LOOP_NS + 4))

    def repeated(self, count: int, body: Callable[[], Code], period_ns: int) -> Code:
        """A loop, whose pass holds the body as often as it takes to pay for the jump."""
        if count == 1:
            return body()
        loops = self.loops
        trial = body()
        self.loops = loops
        require_time_to_decode(trial, period_ns, again=True)
        copies = math.ceil((_LOOP_NS + 4) / (period_ns - trial.decode_ns))
        passes, rest = divmod(count, copies)
        looped = (
            [self.loop(passes, lambda: joined([body() for _ in range(copies)]))] if passes else []
        )
        return joined([*looped, *(body() for _ in range(rest))])

    def text(self, banner: str, main: Code) -> str:
        table = [
            line
            for n in range(1, self.loops + 1)
            for line in (f"again{n}: jmp @loop{n}", f"jmp @done{n}")
        ]
        # The first wait lets the processor fill its queue.
        opening = ["wait 200", "jmp @start", *table, "start:"] if table else []
        lines: list[str] = [f"# {banner}"]
        for line in (*opening, *main.lines, "stop"):
            if lines[-1].endswith(":") and ":" not in line.split()[0]:
                line = f"{lines.pop()} {line}"
            lines.append(line)
        return "\n".join(lines) + "\n"


def require_time_to_decode(body: Code, period_ns: int, *, again: bool = False) -> None:
    """The processor must keep ahead of the output, once it has used up its queue's head start."""
    if body.decode_ns >= period_ns and (again or len(body.lines) > _QUEUE):
        raise InputError(
            f"The block lasts {period_ns} ns, but a Qblox sequencer takes {body.decode_ns} ns to "
            "decode it. Lengthen its pulses, or put a repeat block in the program in place of "
            "--repeats."
        )
