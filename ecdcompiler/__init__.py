"""Compile echoed conditional displacements into checked waveforms.

The names in `__all__` are the whole public API. Each loads on first use, so that importing the
package, and `ecdcompiler --help`, cost next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecdcompiler.version import __version__ as __version__

if TYPE_CHECKING:
    from ecdcompiler.calibration.return_map import fit_return_map as fit_return_map
    from ecdcompiler.calibration.summary import Calibration as Calibration
    from ecdcompiler.calibration.summary import calibrate as calibrate
    from ecdcompiler.compiler.lowering import compile as compile
    from ecdcompiler.compiler.out_and_back import compile_out_and_back as compile_out_and_back
    from ecdcompiler.device.awg import AWG as AWG
    from ecdcompiler.device.awg import load_awg as load_awg
    from ecdcompiler.device.loading import load_device as load_device
    from ecdcompiler.device.model import Device as Device
    from ecdcompiler.device.scqubits import device_from_scqubits as device_from_scqubits
    from ecdcompiler.errors import InputError as InputError
    from ecdcompiler.exporters.writing import export as export
    from ecdcompiler.page.building import write_report as write_report
    from ecdcompiler.program.gates import ECD as ECD
    from ecdcompiler.program.gates import Displace as Displace
    from ecdcompiler.program.gates import Rotation as Rotation
    from ecdcompiler.program.gates import VirtualZ as VirtualZ
    from ecdcompiler.program.gates import Wait as Wait
    from ecdcompiler.program.loading import load_program as load_program
    from ecdcompiler.program.model import Program as Program
    from ecdcompiler.program.model import Repeat as Repeat
    from ecdcompiler.schedule.model import Schedule as Schedule
    from ecdcompiler.schedule.model import load_schedule as load_schedule
    from ecdcompiler.simulation.check import verify as verify
    from ecdcompiler.simulation.ideal import ideal_state as ideal_state
    from ecdcompiler.simulation.ideal import ideal_unitary as ideal_unitary
    from ecdcompiler.simulation.report import Report as Report
    from ecdcompiler.simulation.result import Result as Result
    from ecdcompiler.simulation.run import simulate as simulate
    from ecdcompiler.simulation.sensitivity import sensitivity as sensitivity
    from ecdcompiler.sweeps.running import sweep as sweep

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
