"""Compares the output that a page shows with what its example printed."""

import re
from decimal import Decimal

USUAL = 0.01  # relative, for any figure
SEARCHED = 0.05  # a seeded search or the tuner may take another path on another machine
CARRIER = 1e-6  # for a figure with six decimals or more, of which 1% would say nothing
TINY = 2e-5  # absolute, for a figure like 1.6e-05: one sample that rounds otherwise moves those

_SEARCH = re.compile(r"synthesize|optimize|\btune\b")
_WALL_TIME = re.compile(r"\bin [\d.]+ s\b")
_FIGURE = r"(?<![\w.])[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?(?!\w)"
_TOKEN = re.compile(rf"({_FIGURE})|(\w+|\S)")


def is_output(language, title, block):
    """Every text block is, unless it has a title or is a diagram drawn with ─."""
    return language in ("text", "") and not title and "─" not in block


def tolerance_for(example):
    return SEARCHED if _SEARCH.search(example) else USUAL


def assert_shown(shown, printed, tolerance=USUAL):
    """Each line shown was printed, in that order. A page may leave lines out, and wrap them."""
    waiting = [line for line in shown.splitlines() if line.strip()]
    assert waiting, "an output block is empty"
    for line in printed.splitlines():
        for count in range(1, len(waiting) + 1):
            if _same_line(" ".join(waiting[:count]), line, tolerance):
                del waiting[:count]
                break
    assert not waiting, f"The page shows\n\n{waiting[0]}\n\nbut the example printed\n\n{printed}"


def _same_line(shown, printed, tolerance):
    ours, theirs = (_TOKEN.findall(_WALL_TIME.sub("in time", line)) for line in (shown, printed))
    return len(ours) == len(theirs) and all(
        _close(figure, other, tolerance) if figure and other else word == other_word
        for (figure, word), (other, other_word) in zip(ours, theirs, strict=True)
    )


def _close(shown, printed, tolerance):
    ours, theirs = (Decimal(figure.replace(",", "")) for figure in (shown, printed))
    place, is_infidelity = ours.as_tuple().exponent, "e-" in shown
    relative = CARRIER if place <= -6 and not is_infidelity else tolerance
    last_digit = Decimal(10) ** place if place < 0 else 0  # which may round either way
    return abs(ours - theirs) <= max(relative * abs(float(ours)), last_digit, TINY * is_infidelity)
