"""Why a model refused its input, in one message for the person who typed it."""

import math
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from ecdcompiler.files.spelling import suggestion, unit_of
from ecdcompiler.files.text import quoted

_BOUNDS = {
    "greater_than": "above",
    "greater_than_equal": "at least",
    "less_than": "below",
    "less_than_equal": "at most",
}
_KINDS = {
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "tuple": "a list",
    "list": "a list",
    "model": "a section of keys and values",
    "dict": "a section of keys and values",
    "union": "a section of keys and values",
    "finite": "a finite number",
}


class BadValue(ValueError):
    """Raised by a field's validator with the end of a sentence: "x = 3, but ..."."""


class Refusal(ValueError):
    """A place in a file, such as gates[2].beta, and the words that follow it."""

    def __init__(self, place: str, words: str) -> None:
        super().__init__(place, words)
        self.place, self.words = place, words

    def __str__(self) -> str:
        text = self.place.lstrip(".") + self.words
        text = text.removeprefix(": ") if not text.startswith(" = ") else f"the content{text}"
        return text if text.endswith((".", "?")) else f"{text}."


def refusal_of(error: ValidationError) -> Refusal:
    """The first of the errors that one model's own fields raised."""
    first = error.errors(include_url=False)[0]
    # Later names in the location are only pydantic's tags for the members of a union.
    name = str(first["loc"][0]) if first["loc"] else ""
    indices = "".join(f"[{part}]" for part in first["loc"][1:] if isinstance(part, int))
    place = f".{name}{indices}" if name else ""
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, Refusal):
        return Refusal(place + cause.place, cause.words)
    if cause is not None and not isinstance(cause, BadValue):
        return Refusal(place, f": {cause}")
    return Refusal(place, _words(first, unit_of(name)))


def _words(error: Mapping[str, Any], unit: str) -> str:
    kind, value, details = error["type"], error["input"], error.get("ctx", {})
    if kind == "missing":
        return f" is missing. Add it{f', in {unit}' if unit else ''}"
    if kind == "too_short" and not details["actual_length"]:
        return f" is empty. It needs at least {details['min_length']}"
    if kind == "union_tag_invalid":
        key = details["discriminator"].strip("'")
        tags = details["expected_tags"].replace("'", "").split(", ")
        return f".{key} = {quoted(details['tag'])} is not known. {suggestion(details['tag'], tags)}"
    given = f" = {_amount(value, unit)}"
    if kind in _BOUNDS:
        (bound,) = details.values()
        return f"{given}, but must be {_BOUNDS[kind]} {_amount(bound, unit)}"
    if kind == "literal_error":
        return f"{given}, but must be {details['expected']}"
    if expected := _KINDS.get(kind.split("_")[0]):
        return f"{given}, but must be {expected}"
    return f"{given}, but {details['error']}" if "error" in details else f"{given}: {error['msg']}"


def _amount(value: Any, unit: str) -> str:
    if isinstance(value, float):
        return f"{value:.10g} {unit if math.isfinite(value) else ''}".strip()
    return f"{quoted(value)} {unit if type(value) is int else ''}".strip()
