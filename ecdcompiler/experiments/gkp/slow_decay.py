"""What slow noise adds to a code's decay.

Each line's offset, and each line's varying noise, is played beside the device's jumps over whole
histories. It changes each Pauli's signal by a factor, and the factors multiply.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecdcompiler.experiments.gkp.decay import Memory, Pauli, Steady, paulis
from ecdcompiler.noise.modes import modes_of
from ecdcompiler.noise.slow import SlowNoise
from ecdcompiler.numerics.cubature import order_for
from ecdcompiler.simulation.channel.scenarios import Scenario, added_up, along_one_line

_HIGHEST_ORDER = 21
_LENIENCE = 4  # a rate needs the factor to 1%, and the orders are those for 0.1%
_FADED = 0.01
# Up to this share of the rate, a part's factors are read off all Paulis at once. A qudit's mix.
_MINOR, _MINOR_IN_A_QUDIT = 0.25, 0.02


class _Part(NamedTuple):
    scenarios: list[Scenario]  # beside the quiet one, which has the rest of the weight
    factors: np.ndarray  # [pauli, cycle], from all Paulis at once
    shares: dict[str, float]  # by the device's key


class SlowDecay:
    def __init__(self, memory: Memory) -> None:
        self._memory, self._paulis = memory, list(paulis(memory.protocol.dimension))
        self._parts: list[_Part] = []
        self.doubts: list[str] = []
        round_ns = memory.stage.duration_ns
        longest_ns = 2 * memory.settling_rounds * round_ns
        for line, whole in memory.noise.slow_by_line.items():
            own = [part for part in memory.noise.slow if part.line == line]
            modes = modes_of({line: whole}, longest_ns)
            if size := modes.offsets.get(line):
                held = [part.phase_variance(longest_ns) for part in own]
                self._parts.append(_Part(*self._of_an_offset(line, size), _shares(own, held)))
            if modes.coupling:
                varying = [Scenario(memory.noise, modes=modes)]
                shares = _shares(own, [part.echo_variance(round_ns) for part in own])
                self._parts.append(_Part(varying, self._factors_of_all(varying), shares))
            self.doubts += modes.doubts

    @functools.cached_property
    def rate(self) -> float:
        """The mean rate per round under all of the device's noise, resolved or not."""
        return self._rate_with(self._parts)

    def rates_by_key(self) -> dict[str, float]:
        """What each key's noise adds to that."""
        rates: dict[str, float] = {}
        added = [self._rate_with([part]) - self._memory.rate for part in self._parts]
        # Strong parts add up only roughly, and the keys must account for all of it.
        scale = (self.rate - self._memory.rate) / sum(added) if sum(added) else 1.0
        for part, rate in zip(self._parts, added, strict=True):
            for key, share in part.shares.items():
                rates[key] = rates.get(key, 0) + share * rate * scale
        return rates

    def signal(self, pauli: Pauli) -> np.ndarray:
        """Of one Pauli alone, under all of the device's noise."""
        memory = self._memory
        minor = _MINOR if memory.protocol.dimension == 2 else _MINOR_IN_A_QUDIT
        (signal,) = quiet = memory.signals([Scenario(memory.noise)], [pauli])
        for part in self._parts:
            factor = part.factors[self._paulis.index(pauli), : len(signal)]
            if len(factor) < len(signal) or self._rate_with([part]) > (1 + minor) * memory.rate:
                (factor,) = self._factors(part.scenarios, [pauli], quiet)
            signal = signal * factor
        return signal

    @property
    def steady(self) -> Steady:
        if not self._parts:
            return self._memory.steady
        parts = [part.scenarios for part in self._parts]
        return self._memory.steady_in(added_up(self._memory.noise, parts))

    def _rate_with(self, parts: Sequence[_Part]) -> float:
        factors = np.prod([part.factors for part in parts], axis=0)
        return self._memory.rate_of(self._memory.all_signals * factors)

    def _of_an_offset(self, line: str, size: float) -> tuple[list[Scenario], np.ndarray]:
        """With more nodes while the factor, which is about 1/√(1 + 2 g), asks for them."""
        order = 3
        while True:
            scenarios = along_one_line(self._memory.noise, line, size, order)
            factors = self._factors_of_all(scenarios)
            strength = (max(np.abs(factors).min(), 1e-3) ** -2 - 1) / 2
            if (needed := min(order_for(strength / _LENIENCE) | 1, _HIGHEST_ORDER)) <= order:
                return scenarios, factors
            order = needed

    def _factors_of_all(self, scenarios: list[Scenario]) -> np.ndarray:
        return self._factors(scenarios, self._paulis, self._memory.all_signals)

    def _factors(
        self, scenarios: list[Scenario], chosen: Sequence[Pauli], quiet: np.ndarray
    ) -> np.ndarray:
        signals = self._memory.signals(scenarios, chosen, quiet.shape[1])
        # A Pauli that has faded is no longer read, and its ratio would be noise.
        ratios = np.where(np.abs(quiet) > _FADED, signals / quiet, signals[:, :1])
        return 1 - signals[:, :1] + ratios


def _shares(parts: list[SlowNoise], sizes: Sequence[np.ndarray]) -> dict[str, float]:
    return {part.keys[0]: float(size / sum(sizes)) for part, size in zip(parts, sizes, strict=True)}
