"""The waveform file: a schedule's fields to and from an .npz archive."""

import dataclasses
import hashlib
import json
import os
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from ecdcompiler.device.awg import AWG
from ecdcompiler.device.model import Device, drive_lines
from ecdcompiler.errors import InputError
from ecdcompiler.files.documents import FORMAT_VERSION, check_format_version, parse_json
from ecdcompiler.files.npz import read_npz
from ecdcompiler.program.model import Program
from ecdcompiler.schedule.consistency import REMEDY, check_folded, check_loops, check_samples
from ecdcompiler.schedule.lines import Line, keys_of, with_samples
from ecdcompiler.schedule.loops import folded, unfolded
from ecdcompiler.schedule.segments import GateSpan, Loop, Segment, Window, as_stored
from ecdcompiler.schedule.tuned_inputs import ARRAYS, Promise
from ecdcompiler.version import __version__

_GRID = ("sample_rate_hz", "bandwidth_hz")
_LATER_KEYS = ("feedback", *(f"promised_{name}" for name in ARRAYS))
_OTHER_KEYS = (*_GRID, *_LATER_KEYS, "format_version", "metadata", "scan")
_LINES = ("resonator", "qubit")  # how the keys of every line begin
_LARGEST_NUMBER = 1e12
_NEWEST_VERSION = 2  # for readouts, loops and promises. Files with none of them stay at 1
_LISTS = ("segments", "spans", "readouts", "loops")


@dataclasses.dataclass(frozen=True)
class Stamp:
    """A check's result, and what it was a check of."""

    result: dict[str, Any]
    digest: str  # of the samples, carriers and frames
    device: Device
    program: Program


class _Check(BaseModel, extra="allow", allow_inf_nan=False):
    passed: bool
    control_infidelity: float
    total_infidelity: float | None
    leakage: float
    model: str
    backend: str
    digest: str
    subject: str


CHECK_FIELDS = tuple(name for name in _Check.model_fields if name not in ("digest", "subject"))
"""What every record of a check holds."""


class _Metadata(BaseModel):
    device: dict[str, Any]
    program: dict[str, Any]
    awg: dict[str, Any] | None = None
    options: dict[str, Any] = {}
    segments: tuple[Segment, ...]
    spans: tuple[GateSpan, ...]
    readouts: tuple[Window, ...] = ()
    loops: tuple[Loop, ...] = ()
    promise: str | None = None
    notes: tuple[str, ...] = ()
    check: _Check | None = None


def waveform_arrays(fields: dict[str, Any], checked: bool) -> dict[str, Any]:
    """What the file holds of a Schedule's fields, by key. A check that is out of date stays out."""
    check_loops(fields, "The schedule")
    fields, promise = folded(fields), fields["promise"]
    lists = {name: list(map(as_stored, fields[name])) for name in _LISTS}
    metadata: dict[str, Any] = {
        "library_version": __version__,
        **{name: fields[name] and fields[name].to_dict() for name in ("device", "program", "awg")},
        "options": fields["options"],
        **{name: lists[name] for name in _LISTS if lists[name] or name in ("segments", "spans")},
        **({"promise": promise.description} if promise else {}),
        "notes": fields["notes"],
        "check": None,
    }
    if stamp := checked and fields["_stamp"]:
        subject = _subject(metadata["device"], metadata["program"])
        metadata["check"] = {**stamp.result, "digest": stamp.digest, "subject": subject}
    arrays: dict[str, Any] = {
        name: np.asarray(line.samples, np.complex128) for name, line in fields["lines"].items()
    }
    arrays |= numbers_of(fields) | later_arrays(fields)
    version = _NEWEST_VERSION if promise or fields["readouts"] else FORMAT_VERSION
    return arrays | {"format_version": version, "metadata": json.dumps(metadata)}


def numbers_of(fields: dict[str, Any]) -> dict[str, float]:
    """The file's scalars, by key."""
    return {key: float(fields[key]) for key in _GRID} | {
        keys_of(name)[part]: float(getattr(line, part))
        for part in ("carrier_hz", "frame_rad")
        for name, line in fields["lines"].items()
    }


def later_arrays(fields: dict[str, Any]) -> dict[str, np.ndarray]:
    """Those that only a file of version 2 has."""
    feedback, promise = fields["feedback"], fields["promise"]
    return ({} if feedback is None else {"feedback": feedback}) | (
        promise.arrays() if promise else {}
    )


def read_waveform_file(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The fields of a Schedule, validated."""
    arrays = read_npz(path, lambda name: name in _OTHER_KEYS or name.startswith(_LINES))
    if "scan" in arrays:
        raise InputError(
            f"{path} holds a scan, not one schedule. Use `ecdcompiler predict` or `load_scan`, "
            "whose scan[i] is a Schedule."
        )
    return waveform_fields(arrays, path)


def waveform_fields(arrays: dict[str, np.ndarray], path: object) -> dict[str, Any]:
    """The inverse of `waveform_arrays`."""
    if "format_version" in arrays:
        check_format_version(arrays["format_version"], path, _NEWEST_VERSION)
    fields = _described(arrays["metadata"], path) if "metadata" in arrays else {}
    lines = {name: keys_of(name) for name in (drive_lines(fields["device"]) if fields else _LINES)}
    needed = [key for keys in lines.values() for key in keys.values()]
    if missing := [k for k in (*needed, *_GRID, "format_version", "metadata") if k not in arrays]:
        raise InputError(
            f"{path} is not a waveform file: it lacks {', '.join(missing)}. Give a file that "
            "`ecdcompiler compile` wrote."
        )
    fields |= {key: _number(arrays, key, 1e6, path) for key in _GRID}
    fields["lines"] = {
        name: Line(
            arrays[name],
            _number(arrays, keys["carrier_hz"], 0 if name == "qubit" else 1e6, path),
            _number(arrays, keys["frame_rad"], -_LARGEST_NUMBER, path),
        )
        for name, keys in lines.items()
    }
    fields["feedback"] = arrays.get("feedback")
    if fields["promise"] is not None:
        promised: list[Any] = [arrays.get(f"promised_{name}") for name in ARRAYS]
        fields["promise"] = Promise(fields["promise"], *promised)
    if fields["loops"]:
        check_folded(fields, path)
        fields = unfolded(fields)
    check_samples(fields, path)
    played = with_samples(fields["lines"], lambda _, samples: samples.astype(complex, copy=False))
    return fields | {"lines": played}


def _number(arrays: dict[str, np.ndarray], name: str, low: float, source: object) -> float:
    array, high = arrays[name], _LARGEST_NUMBER
    if array.size != 1 or array.dtype.kind not in "fiu" or not low <= array.item() <= high:
        raise InputError(
            f"{source}: {name} = {np.array2string(array, threshold=4)[:60]}, but must be one "
            f"number from {low:g} to {high:g}. {REMEDY}"
        )
    return float(array.item())


def _described(text: np.ndarray, path: object) -> dict[str, Any]:
    source = f"{path}, metadata"
    if text.size != 1 or text.dtype.kind != "U":
        raise InputError(f"{source} must be one JSON text, but holds {text.dtype}. {REMEDY}")
    try:
        metadata = _Metadata.model_validate(parse_json(text.item(), source))
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise InputError(f"{source}: {place} is damaged ({first['msg']}). {REMEDY}") from None
    device, program = Device.parse(metadata.device, source), Program.parse(metadata.program, source)
    check, stamp = metadata.check, None
    if check and check.subject == _subject(metadata.device, metadata.program):
        stamp = Stamp(
            check.model_dump(exclude={"digest", "subject"}), check.digest, device, program
        )
    return {
        **{name: getattr(metadata, name) for name in ("options", "notes", "promise", *_LISTS)},
        "device": device,
        "program": program,
        "awg": metadata.awg and AWG.parse(metadata.awg, source),
        "_stamp": stamp,
    }


def _subject(device: dict[str, Any], program: dict[str, Any]) -> str:
    """A digest of both as the file spells them, so that a later release finds the same one."""
    return hashlib.sha256(json.dumps([device, program], sort_keys=True).encode()).hexdigest()
