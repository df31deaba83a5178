"""One point of a sweep. It travels to a worker and back as JSON text, whatever the executor."""

import hashlib
import json
import os
import platform
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from threadpoolctl import threadpool_limits

from ecdcompiler.calibration.calibrated import CalibratedDevice, calibrated_device, with_tables
from ecdcompiler.checking.verdict import verify
from ecdcompiler.compiler.options import options_of
from ecdcompiler.compiling import compiled
from ecdcompiler.device.awg import AWG
from ecdcompiler.device.model import Device
from ecdcompiler.errors import InputError
from ecdcompiler.experiments.gkp.lifetime import lifetime_of
from ecdcompiler.experiments.gkp.protocol import Protocol, protocol_of
from ecdcompiler.files.model import Model, Real
from ecdcompiler.program.model import Program
from ecdcompiler.version import __version__

_FROM_THE_REPORT = (
    "control_infidelity",
    "total_infidelity",
    "target_infidelity",
    "leakage",
    "logical_fidelity",
    "model",
)
_OF_THE_LIFETIME = ("lifetime_us", "lifetime_x_us", "lifetime_y_us", "lifetime_z_us", "gain")


class Outcome(Model):
    """The result columns of one point. A point that fails keeps those that it got to."""

    chi_khz: Real | None = None
    safe_alpha: Real | None = None
    duration_ns: Real | None = None
    peak_alpha: Real | None = None
    peak_drive_mhz: Real | None = None
    control_infidelity: Real | None = None
    total_infidelity: Real | None = None
    target_infidelity: Real | None = None
    leakage: Real | None = None
    logical_fidelity: Real | None = None
    model: str | None = None
    lifetime_us: Real | None = None
    lifetime_x_us: Real | None = None
    lifetime_y_us: Real | None = None
    lifetime_z_us: Real | None = None
    gain: Real | None = None
    status: Literal["ok", "check failed", "failed", "lost"] = "failed"
    """A lost point has no result yet, through no fault of its own, and a resumed sweep runs it."""
    reason: str | None = None

    def columns(self, swept: Program | str) -> dict[str, Any]:
        """Those that a sweep of this program, or of this code's lifetime, has."""
        if isinstance(swept, str):
            absent = {*_FROM_THE_REPORT, "peak_drive_mhz"}
        else:
            absent = {*_OF_THE_LIFETIME, *["target_infidelity"] * (swept.target is None)}
        return {name: value for name, value in self if name not in absent}


def describe_study(
    program: Program | str, awg: AWG | None, check: dict[str, Any] | None, tables: Any = None
) -> str:
    """What all the points of a sweep share."""
    whole = {"code": program} if isinstance(program, str) else program.to_dict()
    played = {key: whole[key] for key in ("code", "gates", "target") if key in whole}
    study = {"version": __version__, **played, "awg": awg and awg.to_dict(), "check": check}
    return json.dumps(study | ({"tables": tables} if tables else {}), sort_keys=True)


def describe_point(device: Device, options: dict[str, Any]) -> str:
    """With the study, all that the point's outcome depends on."""
    return json.dumps({"device": device.to_dict(), "options": options}, sort_keys=True)


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def this_process() -> str:
    return f"{platform.node()} {os.getpid()}"


def run_job(study: str, point: str, caller: str) -> str:
    """The point's Outcome. It raises only where the worker is at fault, and not the point."""
    if caller != this_process():  # the sweep's other workers have the other cores
        os.environ.setdefault("ECDCOMPILER_THREADS", "1")
        threadpool_limits(1)
    job = json.loads(study) | json.loads(point)
    if job["version"] != __version__:
        raise RuntimeError(f"it has ecdcompiler {__version__}, and needs {job['version']}")
    found: dict[str, Any] = {}
    try:
        for columns in _stages(job):
            found = Outcome(**found | columns).to_dict()
    except (MemoryError, OSError, ImportError):
        raise
    except InputError as error:
        found["reason"] = str(error)
    except Exception as error:
        found["reason"] = f"{type(error).__name__}: {error}"
    return json.dumps(found)


def _stages(job: dict[str, Any]) -> Iterator[dict[str, Any]]:
    device = Device.parse(job["device"], "Device")
    chip = with_tables(device, job["tables"]) if "tables" in job else calibrated_device(device)
    yield {"chi_khz": chip.dispersion.chi_eff_hz(0) / 1e3, "safe_alpha": chip.safe.alpha}
    awg = job["awg"] and AWG.parse(job["awg"], "AWG")
    if "code" in job:
        yield _lifetime(job["code"], chip, job["options"], awg) | {"status": "ok"}
        return
    program = Program.parse({"gates": job["gates"], "target": job.get("target")}, "Program")
    schedule = compiled(program, chip, options_of(**job["options"]), awg)
    yield {
        "duration_ns": schedule.duration_ns,
        "peak_alpha": max(span.peak_alpha for span in schedule.spans),
        "peak_drive_mhz": np.abs(schedule.resonator).max() / 1e6,
    }
    if job["check"] is not None:
        report = verify(schedule, **job["check"])
        yield {name: getattr(report, name) for name in _FROM_THE_REPORT}
        if not report.passed:
            over = f"The control infidelity is over the limit of {report.max_infidelity:g}."
            yield {"status": "check failed", "reason": " ".join(report.doubts) or over}
            return
    yield {"status": "ok"}


def _lifetime(
    code: str, chip: CalibratedDevice, options: dict[str, Any], awg: AWG | None
) -> dict[str, Any]:
    choices = {name: options.pop(name) for name in Protocol.model_fields if name in options}
    tune = bool(options.pop("tune", False))
    protocol = protocol_of(code, **choices)
    found = lifetime_of(protocol, chip, options_of(**options), awg, tune, budget=False).to_dict()
    return {
        "duration_ns": found["round_ns"],
        "peak_alpha": found["alpha"],
        **{name: found[name] for name in ("lifetime_us", "gain")},
        **{f"lifetime_{axis}_us": found["lifetimes_us"].get(axis) for axis in "xyz"},
    }
