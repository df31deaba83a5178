"""Values that are possible, but far more likely to have been typed in the wrong unit."""

from collections.abc import Collection
from typing import Any

from ecdcompiler.files.model import Model
from ecdcompiler.files.refusals import Mistake, Refusal
from ecdcompiler.files.spelling import suggestion, unit_of
from ecdcompiler.files.text import quoted

# Magnitudes that take in the devices that labs run, and leave out most slips of a thousand.
USUAL_RANGES = {
    "qubit.ej_ghz": (0.1, 200),
    "qubit.ec_ghz": (0.02, 20),
    "qubit.el_ghz": (0.01, 20),
    "qubit.flux": (0, 1.5),
    "qubit.frequency_ghz": (0.1, 50),
    "qubit.anharmonicity_mhz": (10, 2000),
    "qubit.t1_us": (0.1, 10_000),
    "qubit.t2_us": (0.1, 10_000),
    "qubit.t2_ramsey_us": (0.1, 10_000),
    "qubit.t1_under_photons.t1_us": (0.1, 10_000),
    "qubit.noise.white_us": (0.1, 1e6),
    "qubit.noise.static_khz": (0.01, 2000),
    "qubit.noise.pink_khz": (0.001, 1000),
    "qubit.max_drive_mhz": (1, 20_000),
    "resonator.frequency_ghz": (0.1, 50),
    "resonator.carrier_ghz": (0.1, 50),
    "resonator.coupling_mhz": (0.2, 500),
    "resonator.kappa_khz": (0.01, 2000),
    "resonator.t1_us": (0.1, 100_000),
    "resonator.t2_us": (0.1, 200_000),
    "resonator.noise.white_us": (1, 1e8),
    "resonator.noise.static_khz": (0.001, 200),
    "resonator.noise.pink_khz": (0.0001, 50),
    "resonator.max_drive_mhz": (2, 50_000),
    "dispersion.chi_khz": (0.5, 20_000),
    "readout.measure_ns": (20, 50_000),
    "readout.reset_ns": (40, 100_000),
    "readout.leak_us": (0.1, 10_000),
}
_LADDERS = (("Hz", "kHz", "MHz", "GHz"), ("ns", "µs", "ms", "s"))


def question_unusual_values(device: Model, confirmed: Collection[str]) -> None:
    """Refuse each value outside its usual range that is not confirmed."""
    questions = [
        f"unusual lists {quoted(name)}. {suggestion(name, USUAL_RANGES)}"
        for name in confirmed
        if name not in USUAL_RANGES
    ]
    for name, (low, high) in USUAL_RANGES.items():
        found: Any = device
        for key in name.split("."):
            found = getattr(found, key, None)
        values = found if isinstance(found, tuple) else (found,)
        value = next((value for value in values if value and not low <= abs(value) <= high), None)
        if value and name not in confirmed:
            unit = unit_of(key) or "flux quanta"
            questions.append(
                f"{name} = {value:g} {unit} is outside the usual {low:g} to {high:g} {unit}. "
                f"{_question(value, unit, low, high)} If the value is right, confirm it with "
                f'unusual = ["{name}"] at the top of the device file'
            )
    if questions:
        raise Refusal.of([Mistake(None, text) for text in questions])


def _question(value: float, unit: str, low: float, high: float) -> str:
    ladder = next((ladder for ladder in _LADDERS if unit in ladder), None)
    if ladder is None:
        return "Is it in radians?"
    scaled = {other: value * 1e3 ** (i - ladder.index(unit)) for i, other in enumerate(ladder)}
    fitting = [
        f"in {other}, for {meant:g} {unit}"
        for other, meant in scaled.items()
        if low <= abs(meant) <= high
    ]
    return f"Is it {', or '.join(fitting)}?" if fitting else "Is it in another unit?"
