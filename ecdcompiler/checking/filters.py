"""A schedule's filter functions: which frequencies of noise hurt it, on each line."""

import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ecdcompiler.calibration.summary import GivenCalibration
from ecdcompiler.checking.pieces import pieces_of
from ecdcompiler.checking.settings import Settings
from ecdcompiler.checking.simulating import Simulation
from ecdcompiler.display import Panel, Shown
from ecdcompiler.errors import InputError
from ecdcompiler.files.atomic import write_atomically
from ecdcompiler.files.destinations import check_holds_no_results, check_suffix
from ecdcompiler.files.tables import csv_text
from ecdcompiler.files.text import quoted
from ecdcompiler.noise.model import DEPHASING, NoiseModel
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.progress import Progress, quiet, takes_progress
from ecdcompiler.schedule.listing import replay_notes
from ecdcompiler.schedule.model import GivenSchedule, as_schedule
from ecdcompiler.schedule.replaying import on_device
from ecdcompiler.simulation.problem import Problem, problem_of
from ecdcompiler.simulation.slow.response import Response, response_of
from ecdcompiler.simulation.subspace import Subspace, inputs_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_FREQUENCIES, _HIGHEST_HZ = 100_000, 1e12
_PER_DECADE = 150
_DRIVEN_CELL_NS = 8  # only a qubit pulse has shorter ones
_CHUNK = 500  # frequencies at a time, which bounds the memory
_FIRST_ORDER = 0.1  # the cost up to which it is good to about a tenth


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FilterFunctions(Shown):
    """Noise of the one-sided spectrum S, in Hz²/Hz, costs the infidelity (2π)² ∫ S F df."""

    frequencies_hz: np.ndarray
    filters_s2: dict[str, np.ndarray]
    """F, by line."""
    at_zero_s2: dict[str, float]
    """F(0). An offset whose standard deviation is σ, in Hz, costs (2π σ)² F(0)."""
    psd_hz2_per_hz: dict[str, np.ndarray]
    """The device's own S, without its static noise."""
    costs: dict[str, float]
    """Of the device's frequency noise, by cause, to first order."""
    inputs: str
    doubts: tuple[str, ...]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The figures, as `--json` prints them."""
        return vars(self) | {
            "frequencies_hz": self.frequencies_hz.tolist(),
            "filters_s2": {line: f.tolist() for line, f in self.filters_s2.items()},
            "psd_hz2_per_hz": {line: s.tolist() for line, s in self.psd_hz2_per_hz.items()},
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a CSV file with a row for each frequency."""
        check_filters_output(path)
        columns = {"frequency_hz": self.frequencies_hz}
        columns |= {f"{line}_filter_s2": f for line, f in self.filters_s2.items()}
        columns |= {f"{line}_psd_hz2_per_hz": s for line, s in self.psd_hz2_per_hz.items()}
        rows = np.column_stack(list(columns.values())).tolist()
        write_atomically(path, csv_text(list(columns), rows))

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """F on each line and, if the device has a spectrum, where that costs most."""
        from ecdcompiler.plotting.filters import plot_filters

        if (positive := np.count_nonzero(self.frequencies_hz)) < 2:
            raise InputError(
                f"frequencies_hz holds {positive} above 0 Hz, but a picture needs at least 2. Give "
                "more, or leave it out."
            )
        per_decade = math.tau**2 * math.log(10) * self.frequencies_hz
        costs = {
            line: per_decade * s * self.filters_s2[line] for line, s in self.psd_hz2_per_hz.items()
        }
        return plot_filters(self.frequencies_hz, self.filters_s2, costs, figure)

    def _panels(self) -> list[Panel]:
        title = f"Filter functions, in the effective model. Inputs: {self.inputs}"
        costs = [(cause.replace("_", " "), f"{cost:.1e}") for cause, cost in self.costs.items()]
        return [
            Panel(self._rows(), ("Line", "F(0)", "largest F", "at"), title),
            *[Panel(costs, ("The device's frequency noise", "infidelity"))] * bool(costs),
            *(Panel(remarks=[line]) for line in (*self.doubts, *self.notes)),
        ]

    def _rows(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = []
        for line, values in self.filters_s2.items():
            at_zero, peak = self.at_zero_s2[line], int(values.argmax())
            at_hz = self.frequencies_hz[peak] * (values[peak] > at_zero)
            largest = max(values[peak], at_zero)
            rows.append((line, f"{at_zero:.2e} s²", f"{largest:.2e} s²", f"{at_hz / 1e6:.3g} MHz"))
        return rows


def check_filters_output(path: str | os.PathLike[str]) -> None:
    """The table may replace an earlier one, but not a measurement."""
    check_suffix(path, [".csv"], required=False)
    check_holds_no_results(path, lambda old: "resonator_filter_s2" in old.header)


@takes_progress
def filter_functions(
    schedule: GivenSchedule,
    *,
    state: Any = "vacuum",
    qubit: str | None = None,
    frequencies_hz: ArrayLike | None = None,
    device: GivenCalibration | None = None,
    progress: Progress = quiet,
) -> FilterFunctions:
    """Find how much noise of each frequency, in the resonator's or the qubit's, hurts a schedule.

    To first order, noise of the one-sided spectrum S(f), in Hz²/Hz, adds (2π)² ∫ S(f) F(f) df to
    the infidelity. By default `frequencies_hz` is a logarithmic grid, up to where F is resolved.
    `state`, `qubit` and `device` are as for `simulate`.

    The result has `frequencies_hz`, and by line `filters_s2`, `at_zero_s2` and the device's own
    `psd_hz2_per_hz`. It also has `costs`, `plot`, `save` and `to_dict`.

    >>> import ecdcompiler as ecd
    >>> ramsey = ecd.compile([ecd.Wait(2000)], "device1")
    >>> found = ecd.filter_functions(ramsey, qubit="+", frequencies_hz=[0, 250e3])
    >>> (found.filters_s2["qubit"] * 1e12).round(1)
    array([1. , 0.4])
    """
    asked_hz = None if frequencies_hz is None else _frequencies(frequencies_hz)
    schedule = on_device(as_schedule(schedule), device)
    inputs, _ = inputs_for(schedule.promise, state, qubit)
    pieces = pieces_of(problem_of(schedule), schedule.loops, inputs, progress)
    piece = max(pieces, key=lambda piece: len(piece.gates))
    notes = replay_notes(schedule)
    notes += (f"This is for {piece.label}, and in a loop for one pass.",) * bool(schedule.loops)
    run = Simulation(piece.problem, piece.inputs, Settings("effective"), progress=progress).result()
    progress("Following the noise's effect", 0)
    return filters_of(piece.problem, piece.inputs, asked_hz, run.doubts, notes)


def filters_of(
    problem: Problem,
    inputs: Subspace,
    frequencies_hz: np.ndarray | None = None,
    doubts: tuple[str, ...] = (),
    notes: tuple[str, ...] = (),
) -> FilterFunctions:
    response, noise = response_of(problem, inputs, problem.drives), problem.noise
    cells_ns = np.diff(response.edges_ns)
    ordered = np.sort(cells_ns)  # the typical cell is the one that half of the time lies below
    typical_ns = float(ordered[np.searchsorted(ordered.cumsum(), ordered.sum() / 2)])
    resolved_hz = 1e9 / 2 / max(typical_ns, _DRIVEN_CELL_NS)
    if frequencies_hz is None:
        lowest = math.floor(math.log10(1e7 / cells_ns.sum()))
        steps = np.arange(_PER_DECADE * lowest, _PER_DECADE * math.log10(resolved_hz))
        frequencies_hz = 10 ** (steps / _PER_DECADE)
    elif frequencies_hz.max() > resolved_hz:
        notes += (
            f"F is not resolved above {resolved_hz / 1e6:.3g} MHz, so do not rely on it there.",
        )
    costs = _costs(response, noise)
    if sum(costs.values()) > _FIRST_ORDER:
        notes += ("These costs are too large for first order, which overstates them. Run verify.",)
    lines = response.by_line
    return FilterFunctions(
        frequencies_hz=frequencies_hz,
        filters_s2={line: _filter(response, line, frequencies_hz) for line in lines},
        at_zero_s2={line: _filter(response, line, np.zeros(1)).item() for line in lines},
        psd_hz2_per_hz={line: _density(noise, line, frequencies_hz) for line in lines},
        costs=costs,
        inputs=inputs.description,
        doubts=doubts,
        notes=notes,
    )


def _frequencies(given: ArrayLike) -> np.ndarray:
    try:
        values = np.atleast_1d(given)
    except ValueError:  # rows of unequal length
        values = np.array(None)
    if not (
        values.dtype.kind in "fiu"
        and values.ndim == 1
        and 1 <= len(values) <= _MOST_FREQUENCIES
        and ((values >= 0) & (values <= _HIGHEST_HZ)).all()
    ):
        raise InputError(
            f"frequencies_hz = {quoted(given)}, but must be one row of 1 to {_MOST_FREQUENCIES:,} "
            f"numbers from 0 to {_HIGHEST_HZ:g} Hz. Leave it out for a fitting range."
        )
    return values.astype(float)


def _chunks(frequencies_hz: np.ndarray) -> list[np.ndarray]:
    """In cycles per ns."""
    return np.array_split(1e-9 * frequencies_hz, math.ceil(len(frequencies_hz) / _CHUNK))


def _filter(response: Response, line: str, frequencies_hz: np.ndarray) -> np.ndarray:
    edges = response.edges_ns
    widths, middles = np.diff(edges), (edges[1:] + edges[:-1]) / 2

    def at(cycles: np.ndarray) -> np.ndarray:
        waves = np.exp(2j * np.pi * np.outer(cycles, middles))
        integrals_s = 1e-9 * widths * np.sinc(np.outer(cycles, widths)) * waves
        return (np.abs(integrals_s @ response.by_line[line]) ** 2).sum(axis=1)

    return np.concatenate([at(chunk) for chunk in _chunks(frequencies_hz)])


def _density(noise: NoiseModel, line: str, frequencies_hz: np.ndarray) -> np.ndarray:
    """A jump of the rate Γ is noise with <δ(t) δ(0)> = Γ δ(t), whose one-sided spectrum is 2Γ."""
    density = np.full(len(frequencies_hz), 2.0 * noise.rate(DEPHASING[line]))
    if slow := noise.slow_by_line.get(line):
        chunks = _chunks(np.maximum(frequencies_hz, 1e-30))  # no band reaches zero
        density += np.concatenate([slow.density(chunk) for chunk in chunks])
    return density * 1e-9 / RAD_PER_NS_PER_HZ**2


def _costs(response: Response, noise: NoiseModel) -> dict[str, float]:
    costs: dict[str, float] = {}
    for line, rows in response.by_line.items():
        per_rate = float(np.diff(response.edges_ns) @ (rows**2).sum(axis=1))
        for jump in noise.jumps:
            if jump.operator == DEPHASING[line]:
                costs[jump.cause] = costs.get(jump.cause, 0) + jump.rate * per_rate
        costs |= {part.cause: response.cost(part) for part in noise.slow if part.line == line}
    return costs
