"""The axes of a sweep, and the device and options at each of its points."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ecdcompiler.compiler.options import Options
from ecdcompiler.device.model import Device, Readout
from ecdcompiler.device.noise import FrequencyNoise
from ecdcompiler.errors import InputError
from ecdcompiler.files.model import Model
from ecdcompiler.files.numbers import parse_number
from ecdcompiler.files.spelling import squashed, suggestion
from ecdcompiler.files.text import quoted
from ecdcompiler.limits import MAX_SWEEP_POINTS

Value = float | str | bool | None
Axes = dict[str, tuple[Value, ...]]
"""By name: a compile option's own, or a device parameter's with its section, as qubit.flux."""

OPTIONS = ("method", "alpha", "gate_time_ns", "repump", "lossless", "allow_unsafe")

LIFETIME_OPTIONS = ("delta", "dimension", "wait_ns", "tune", "optimize")
"""What can vary besides, where a sweep is of a code's lifetime."""

_WORDS: dict[str, Value] = {"true": True, "false": False, "none": None}
_SET_THE_DISPERSION = ("ej_ghz", "ec_ghz", "el_ghz", "flux", "anharmonicity_mhz", "coupling_mhz")
_IF_ABSENT = {"noise": FrequencyNoise(), "readout": Readout(measure_ns=1)}  # for their keys alone
_TABLES = ("spectrum", "t1_under_photons")


def axes_of(vary: Mapping[str, Iterable[Any]], device: Device, extra: Sequence[str] = ()) -> Axes:
    """The axes that the user asked for, under their full names."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('There is nothing to vary. Give names and values, as {"alpha": [20, 30]}.')
    axes: Axes = {}
    for typed, values in vary.items():
        name = _full_name(typed, device, extra)
        if name in axes:
            raise InputError(f"{name} is varied twice. Give all its values in one list.")
        axes[name] = _values(name, values)
    check_point_count(math.prod(map(len, axes.values())))
    return axes


def check_point_count(count: int) -> None:
    if count > MAX_SWEEP_POINTS:
        raise InputError(
            f"The sweep has {count:,} points or more, over the limit of {MAX_SWEEP_POINTS:,}. "
            "Use a coarser grid."
        )


def points(axes: Axes) -> Iterator[dict[str, Value]]:
    """Every combination of values. The last axis changes fastest."""
    return (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))


def device_at(point: Mapping[str, Value], device: Device) -> Device:
    changes: dict[str, Any] = {}
    for name, value in point.items():
        if "." in name:
            *sections, key = name.split(".")
            section = changes
            for part in sections:
                section = section.setdefault(part, {})
            section[key] = value
    return device.replace(**changes)


def options_at(point: Mapping[str, Value], fixed: Mapping[str, Value]) -> dict[str, Value]:
    given = {name: value for name, value in {**fixed, **point}.items() if name in OPTIONS}
    options = without_defaults(given, Options)
    Options.parse({k: v for k, v in options.items() if (k, v) != ("alpha", "auto")}, "Options")
    for_the_code = {**fixed, **point}.items()
    return options | {name: value for name, value in for_the_code if name in LIFETIME_OPTIONS}


def fixed_options(options: Mapping[str, Any], extra: Sequence[str] = ()) -> dict[str, Value]:
    """The options of `compile` that were changed."""
    for name in options:
        if name not in (known := (*OPTIONS, *extra)):
            raise InputError(f"sweep has no option {name}. {suggestion(name, known)}")
    return without_defaults({name: _value(name, value) for name, value in options.items()}, Options)


def without_defaults(options: Mapping[str, Any], model: type[Model]) -> dict[str, Any]:
    """So that a point is the same point, whether or not its defaults were spelt out."""
    defaults = {name: field.default for name, field in model.model_fields.items()}
    return {name: value for name, value in options.items() if value != defaults.get(name)}


def _full_name(typed: str, device: Device, extra: Sequence[str]) -> str:
    known = [*_parameters(device), *OPTIONS, *extra]
    matches = [name for name in known if f".{squashed(name)}".endswith(f".{squashed(typed)}")]
    if len(matches) > 1:
        raise InputError(f"{typed} could mean {' or '.join(matches)}. Give the whole name.")
    if not matches:
        spellings = known if "." in str(typed) else [name.rpartition(".")[2] for name in known]
        raise InputError(
            f"{quoted(typed)} is neither a parameter of this device nor an option that can vary. "
            f"{suggestion(typed, dict.fromkeys(spellings))}"
        )
    measured = device.dispersion and not device.dispersion.corrects_circuit
    if measured and matches[0].rpartition(".")[2] in _SET_THE_DISPERSION:
        raise InputError(
            f"The device's dispersion is measured, so it would not follow {matches[0]}. Remove "
            "its [dispersion] section to sweep the circuit."
        )
    return matches[0]


def _parameters(model: Model, prefix: str = "") -> Iterator[str]:
    for key, value in model:
        if isinstance(value := _IF_ABSENT.get(key) if value is None else value, Model):
            yield from _parameters(value, f"{prefix}{key}.")
        elif prefix and key not in _TABLES and (value is None or isinstance(value, float)):
            yield prefix + key


def _values(name: str, given: Iterable[Any]) -> tuple[Value, ...]:
    if isinstance(given, str) or not np.iterable(given):
        raise InputError(f"{name} = {quoted(given)}, but must be a list of values to vary over.")
    values = tuple(_value(name, item) for item in itertools.islice(given, MAX_SWEEP_POINTS + 1))
    if not values or len(set(values)) < len(values):
        raise InputError(
            f"{name} has {'a value twice' if values else 'no values'}. List each once."
        )
    return values


def _value(name: str, given: Any) -> Value:
    """In one spelling, so that a resumed sweep knows its points again."""
    if given is None or isinstance(given, bool | np.bool_):
        return None if given is None else bool(given)
    text = str(given).strip().lower()
    number = parse_number(text)
    if number is not None and math.isfinite(number.real) and not number.imag:
        return number.real + 0.0
    if text in _WORDS:
        return _WORDS[text]
    if name == "method" or (name, text) == ("alpha", "auto"):
        return text
    raise InputError(f"{name} has the value {quoted(given)}, which must be a finite real number.")
