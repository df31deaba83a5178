"""Compile echoed conditional displacements into checked waveforms.

The names in `__all__` are the whole public API. Each loads on first use, so that importing the
package, and `ecdcompiler --help`, cost next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecdcompiler.version import __version__ as __version__

if TYPE_CHECKING:
    from ecdcompiler.errors import InputError as InputError

_HOMES = {
    "Device": "device.model",
    "load_device": "device.loading",
    "device_from_scqubits": "device.scqubits",
    "AWG": "device.awg",
    "load_awg": "device.awg",
    "ECD": "program.gates",
    "Rotation": "program.gates",
    "Displace": "program.gates",
    "VirtualZ": "program.gates",
    "Wait": "program.gates",
    "Repeat": "program.model",
    "Program": "program.model",
    "load_program": "program.loading",
    "calibrate": "calibration.summary",
    "Calibration": "calibration.summary",
    "fit_return_map": "calibration.return_map",
    "compile_out_and_back": "compiler.out_and_back",
    "compile": "compiler.lowering",
    "Schedule": "schedule.model",
    "load_schedule": "schedule.model",
    "verify": "simulation.check",
    "Report": "simulation.report",
    "simulate": "simulation.run",
    "Result": "simulation.result",
    "ideal_state": "simulation.ideal",
    "ideal_unitary": "simulation.ideal",
    "sensitivity": "simulation.sensitivity",
    "write_report": "page.building",
    "export": "exporters.writing",
    "sweep": "sweeps.running",
    "InputError": "errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
