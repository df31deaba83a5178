"""The file of a compiled scan: the fields of a CompiledScan to and from an .npz archive."""

import hashlib
import json
import os
import zipfile
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, NonNegativeInt, PositiveInt, ValidationError

from ecdcompiler.errors import InputError
from ecdcompiler.files.documents import FORMAT_VERSION
from ecdcompiler.files.npz import read_metadata, read_npz, write_npz
from ecdcompiler.program.scan.axes import MAX_POINTS, check_name
from ecdcompiler.program.scan.model import changing_fields, fixed_gates, scan_of
from ecdcompiler.schedule.consistency import MAX_DRIVE_HZ
from ecdcompiler.schedule.file import waveform_arrays, waveform_fields
from ecdcompiler.schedule.lines import sample_count
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.schedule.scan.parts import PLAY, Waveform, span_type

_SHARED = "shared_"


class _Description(BaseModel):
    parameters: list[str]
    experiment: Literal["tomography", "gain", "ecd"] | None
    fields: list[tuple[NonNegativeInt, str]]
    waveforms: list[list[tuple[str, NonNegativeInt, PositiveInt]]]


def is_scan_file(path: object) -> bool:
    """Whether this is the file of a compiled scan. Anything else is left to its own reader."""
    try:
        with zipfile.ZipFile(os.fspath(path)) as archive:  # type: ignore[call-overload]
            return "scan.npy" in archive.namelist()
    except Exception:
        return False


def write_scan_file(path: str | os.PathLike[str], fields: dict[str, Any]) -> None:
    """Write the fields of a CompiledScan."""
    shared: Schedule = fields["shared"]
    arrays = waveform_arrays(vars(shared), bool(shared.check))
    arrays = {f"{_SHARED}{name}": array for name, array in arrays.items()}
    write_npz(path, arrays | _own_arrays(fields) | {"format_version": FORMAT_VERSION})


def digest_of(fields: dict[str, Any]) -> str:
    """Of all that the points hold beyond the shared schedule."""
    digest = hashlib.sha256()
    for array in _own_arrays(fields).values():
        digest.update(np.asarray(array).tobytes())
    return digest.hexdigest()


def _own_arrays(fields: dict[str, Any]) -> dict[str, Any]:
    scan, waveforms = fields["scan"], fields["waveforms"]
    columns = changing_fields(scan)
    description = {
        "parameters": list(scan.values),
        "experiment": scan.experiment,
        "fields": list(columns),
        "waveforms": [waveform.pulses for waveform in waveforms],
    }
    return {
        "scan": json.dumps(description),
        **{f"values_{name}": values for name, values in scan.values.items()},
        **{f"field_{number}": column for number, column in enumerate(columns.values())},
        "samples": np.concatenate([np.zeros(0, complex), *(w.samples for w in waveforms)]),
        **{name: fields[name] for name in ("plays", "spans", "frames_rad")},
    }


def read_scan_file(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The fields of a CompiledScan, validated."""

    def require(holds: Any, what: str) -> None:
        if not holds:
            raise InputError(f"{path}: {what} is missing or damaged. Compile the scan again.")

    def array(name: str, shape: tuple[int, ...], *kinds: Any) -> np.ndarray:
        found = arrays.get(name, np.array(None))
        require(found.dtype in kinds and found.shape == shape, name)
        parts = [found[key] for key in found.dtype.names] if found.dtype.names else [found]
        require(all((np.abs(part) <= MAX_DRIVE_HZ).all() for part in parts), name)
        return found

    try:
        text = read_metadata(path, "scan", "`ecdcompiler scan`")
        described = _Description.model_validate(text)
    except ValidationError:
        require(False, "the scan's description")
    arrays = read_npz(path)
    own = {n.removeprefix(_SHARED): a for n, a in arrays.items() if n.startswith(_SHARED)}
    shared = Schedule(**waveform_fields(own, path))
    lines = len(shared.lines)
    count = np.size(arrays.get("frames_rad", ())) // lines
    require(1 <= count <= MAX_POINTS and described.parameters, "the index")
    for name in described.parameters:
        check_name(name, path)
    values = {n: array(f"values_{n}", (count,), float, complex) for n in described.parameters}
    columns = {
        key: array(f"field_{number}", (count,), float, complex)
        for number, key in enumerate(described.fields)
    }
    require(set(values) >= _NEEDED[described.experiment], "the index")
    scan = scan_of(values, shared.program, columns, described.experiment, path)

    require(all(described.waveforms), "a waveform")
    lengths = [max(start + length for _, start, length in each) for each in described.waveforms]
    samples = np.split(array("samples", (sum(lengths),), complex), np.cumsum(lengths, dtype=int))
    gates = np.size(arrays.get("spans", ())) // count
    require(len(shared.spans) - fixed_gates(scan) <= gates <= len(shared.spans), "spans")
    plays = array("plays", (count, gates, lines), PLAY)
    spans = array("spans", (count, gates), span_type(shared.lines))
    starts, stops = spans["start"], spans["start"].astype(int) + spans["length"]
    first = shared.spans[-gates - 1].stop if gates < len(shared.spans) else 0
    edges = np.stack([starts, stops], axis=-1).reshape(count, -1)
    require((np.diff(edges, prepend=first, append=sample_count(shared.lines)) >= 0).all(), "spans")
    numbers = plays["waveform"]
    require(((numbers >= -1) & (numbers < len(lengths))).all(), "plays")
    ends = plays["start"] + np.array([*lengths, 0])[numbers]
    inside = (plays["start"] >= starts[..., None]) & (ends <= stops[..., None])
    require((inside | (numbers < 0)).all(), "plays")
    return {
        "scan": scan,
        "shared": shared,
        "waveforms": tuple(map(Waveform, samples, map(tuple, described.waveforms))),
        "plays": plays,
        "spans": spans,
        "frames_rad": array("frames_rad", (count, lines), float),
    }


_NEEDED: dict[str | None, set[str]] = {
    None: set(),
    "tomography": {"beta", "part"},
    "gain": {"alpha", "beta", "part"},
    "ecd": {"offset", "out", "back", "part"},
}
"""The parameters that each ready scan's table and fit read."""
