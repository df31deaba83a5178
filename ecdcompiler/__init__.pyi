# The public API, a name to a line. Type checkers read this file, and so does __init__.py.
from ecdcompiler.calibration.summary import Calibration as Calibration
from ecdcompiler.calibration.summary import calibrate as calibrate
from ecdcompiler.calibration.summary import load_calibration as load_calibration
from ecdcompiler.checking.filters import filter_functions as filter_functions
from ecdcompiler.checking.ideal import ideal_state as ideal_state
from ecdcompiler.checking.ideal import ideal_unitary as ideal_unitary
from ecdcompiler.checking.report import Report as Report
from ecdcompiler.checking.result import Result as Result
from ecdcompiler.checking.scan.verdict import verify_scan as verify_scan
from ecdcompiler.checking.sensitivity import sensitivity as sensitivity
from ecdcompiler.checking.simulating import simulate as simulate
from ecdcompiler.checking.verdict import verify as verify
from ecdcompiler.compiler.scan.lowering import compile_scan as compile_scan
from ecdcompiler.compiling import compile as compile
from ecdcompiler.device.awg import AWG as AWG
from ecdcompiler.device.awg import load_awg as load_awg
from ecdcompiler.device.loading import load_device as load_device
from ecdcompiler.device.model import Device as Device
from ecdcompiler.device.scqubits import device_from_scqubits as device_from_scqubits
from ecdcompiler.errors import InputError as InputError
from ecdcompiler.experiments.gkp.lifetime import lifetime as lifetime
from ecdcompiler.experiments.gkp.protocol import sbs_program as sbs_program
from ecdcompiler.experiments.gkp.result import Lifetime as Lifetime
from ecdcompiler.experiments.out_and_back.fitting import fit_return_map as fit_return_map
from ecdcompiler.experiments.out_and_back.waveforms import (
    compile_out_and_back as compile_out_and_back,
)
from ecdcompiler.experiments.tomography.programs import tomography as tomography
from ecdcompiler.experiments.tomography.reconstruction import reconstruct as reconstruct
from ecdcompiler.experiments.trims.fitting import fit_calibration as fit_calibration
from ecdcompiler.experiments.trims.programs import calibration_scan as calibration_scan
from ecdcompiler.exporters.writing import export as export
from ecdcompiler.page.building import write_report as write_report
from ecdcompiler.program.gates import ECD as ECD
from ecdcompiler.program.gates import Displace as Displace
from ecdcompiler.program.gates import Measure as Measure
from ecdcompiler.program.gates import Reset as Reset
from ecdcompiler.program.gates import ResonatorPhase as ResonatorPhase
from ecdcompiler.program.gates import Rotation as Rotation
from ecdcompiler.program.gates import VirtualZ as VirtualZ
from ecdcompiler.program.gates import Wait as Wait
from ecdcompiler.program.loading import load_program as load_program
from ecdcompiler.program.model import Program as Program
from ecdcompiler.program.model import Repeat as Repeat
from ecdcompiler.program.scan.model import Scan as Scan
from ecdcompiler.program.target import Target as Target
from ecdcompiler.schedule.model import Schedule as Schedule
from ecdcompiler.schedule.model import load_schedule as load_schedule
from ecdcompiler.schedule.scan.model import CompiledScan as CompiledScan
from ecdcompiler.schedule.scan.model import load_scan as load_scan
from ecdcompiler.simulation.rounds.history import Rounds as Rounds
from ecdcompiler.simulation.rounds.playing import simulate_rounds as simulate_rounds
from ecdcompiler.simulation.scan.prediction import predict as predict
from ecdcompiler.sweeps.running import sweep as sweep
from ecdcompiler.synthesis.result import Synthesis as Synthesis
from ecdcompiler.synthesis.synthesizing import synthesize as synthesize

__version__: str
