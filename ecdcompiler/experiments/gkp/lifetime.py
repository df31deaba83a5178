"""`lifetime`: how long compiled sBs rounds keep a GKP qudit, and what limits it."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ecdcompiler.calibration.calibrated import CalibratedDevice
from ecdcompiler.calibration.summary import GivenCalibration, as_calibrated
from ecdcompiler.compiler.measured_range import capped_note, measured_alpha
from ecdcompiler.compiler.options import Options, options_of
from ecdcompiler.compiler.readouts import times_for
from ecdcompiler.compiling import compiled
from ecdcompiler.device.awg import AWG, GivenAWG, as_awg
from ecdcompiler.experiments.gkp.decay import (
    Decay,
    Memory,
    Pauli,
    Steady,
    is_a_pauli_channel,
    logical_rates,
    mean_rate,
    paulis,
    roomy_memory,
)
from ecdcompiler.experiments.gkp.protocol import Protocol, protocol_of
from ecdcompiler.experiments.gkp.result import EVERYTHING, Lifetime
from ecdcompiler.experiments.gkp.round_search import tuned
from ecdcompiler.experiments.gkp.slow_decay import SlowDecay
from ecdcompiler.noise.model import NoiseModel, coherence_time_ns
from ecdcompiler.noise.notes import extrapolation_note, floor_is_unknown, floor_note, noise_notes
from ecdcompiler.numerics.threads import one_blas_thread
from ecdcompiler.physics.operators import trimmed
from ecdcompiler.physics.states import gkp_words
from ecdcompiler.program.gates import Reset
from ecdcompiler.program.model import Program, Repeat
from ecdcompiler.progress import Progress, quiet, takes_progress
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.simulation.channel.scenarios import Scenario

_SLOWEST_RATE = 1e-7  # per round; below it a decay is not resolved
_ESCAPING = 1e-3  # the weight at the truncation's edge
_NO_LOSS = {"kappa_khz": 0.0, "t1_us": None, "t2_us": None, "thermal_population": None}
_AT_THE_CAP, _TURNING = 0.97, 1.03
_MOST_FLOORS, _NEAR_ENOUGH = 5, 0.4


@takes_progress
def lifetime(
    device: GivenCalibration,
    code: str,
    *,
    dimension: int = 2,
    small: Sequence[float] | None = None,
    wait_ns: float = 0,
    tune: bool = False,
    budget: bool = True,
    awg: GivenAWG = None,
    progress: Progress = quiet,
    **options: Any,
) -> Lifetime:
    """The logical lifetimes under sBs error correction, from the compiled round's samples.

    Args:
        device: As `compile` takes it. It needs a [readout] section.
        code: The code and its envelope Δ, as "gkp:0.34".
        dimension: Of the logical qudit.
        small: |β| of the first and the last ECD. By default they follow from Δ.
        wait_ns: Idle time after each reset.
        tune: Search from here for the Δ, small amplitudes and α with the longest lifetime. It
            raises α only if the device says what that costs.
        budget: Also find the lifetime without each kind of decoherence.
        awg: An AWG profile or its file.
        progress: True for a bar, or a function of a task's name and the fraction done.
        options: The options of `compile`, such as `alpha`. `optimize` tunes for the code space.

    >>> import ecdcompiler as ecd
    >>> found = ecd.lifetime("sivak", "gkp:0.45", budget=False)
    >>> list(found.lifetimes_us), found.dimension
    (['x', 'y', 'z'], 2)
    """
    protocol = protocol_of(code, dimension=dimension, small=small, wait_ns=wait_ns)
    chosen, awg = options_of(**options), as_awg(awg)
    progress("Calibrating", 0)
    chip = as_calibrated(device)
    with one_blas_thread():
        return lifetime_of(protocol, chip, chosen, awg, tune, budget, progress)


def lifetime_of(
    protocol: Protocol,
    chip: CalibratedDevice,
    options: Options,
    awg: AWG | None,
    tune: bool,
    budget: bool,
    progress: Progress = quiet,
) -> Lifetime:
    """`lifetime`, once its arguments are read."""
    times_for(Reset(), chip.device)
    chip = chip.lossless if options.lossless else chip

    def round_of(protocol: Protocol, options: Options, chip: CalibratedDevice = chip) -> Schedule:
        inputs = (_code_space(protocol), "g") if options.optimize else None
        loop = Repeat(2, tuple(protocol.gates()))
        return compiled(Program((loop,)), chip, options, awg, progress, inputs)

    def rate_of(protocol: Protocol, alpha: float | None) -> float:
        memory = roomy_memory(protocol, round_of(protocol, _capped(plain, alpha)))
        return SlowDecay(memory).rate / memory.stage.duration_ns

    def without_loss() -> Memory:
        lossless = chip.for_device(chip.device.replace(resonator=_NO_LOSS))
        same = _capped(options, _peak_alpha(schedule) if options.auto_alpha else None)
        return Memory(protocol, round_of(protocol, same, lossless), memory.fock)

    held: list[str] = []
    if tune:
        plain = options.replace(optimize=False)  # which would take many seconds for each trial
        reached = _peak_alpha(round_of(protocol, plain))
        alpha = None if options.gate_time_ns else reached
        highest, why = _highest_alpha(chip, reached)
        protocol, alpha = tuned(protocol, alpha, rate_of, progress, highest)
        options, held = _capped(options, alpha), [why] * ((alpha or 0) > _AT_THE_CAP * highest)
    schedule = round_of(protocol, options)
    progress("Simulating the round", 0)
    memory, counts = roomy_memory(protocol, schedule), paulis(protocol.dimension)
    slow = SlowDecay(memory)
    decays: dict[Pauli, Decay] = {}
    for pauli in counts:
        progress("Following the decays", len(decays) / len(counts))
        decays[pauli] = memory.decay(slow.signal(pauli))
    rates = logical_rates(decays, protocol.dimension)
    round_us, rate = memory.stage.duration_ns / 1e3, mean_rate(rates, protocol.dimension)

    def in_us(rate: float) -> float:
        return math.inf if rate <= _SLOWEST_RATE else round_us / rate

    names = {pauli: _name(pauli, protocol.dimension) for pauli in counts}
    unprotected = fock_rate(chip.noise, protocol.dimension)
    without = _rates_without(memory, slow, rate, without_loss, progress) if budget else {}
    steady, notes = slow.steady, [*held, *schedule.notes, *memory.channel.doubts, *slow.doubts]
    notes += filter(None, [extrapolation_note(chip.noise, _peak_alpha(schedule))])
    notes += [*noise_notes(chip.device, chip.noise), *_cautions(memory, decays, rate, steady)]
    if budget and chip.device.resonator.t2_us and floor_is_unknown(chip.device) and rate > 0:
        floor_ns = _doubling_floor_ns(memory, slow.rate)
        notes += filter(None, [floor_note(chip.device, floor_ns, "the rate of the decay")])
    return Lifetime(
        lifetimes_us=dict(sorted((names[p], in_us(each)) for p, each in rates.items())),
        lifetime_us=in_us(rate),
        fock_lifetime_us=1e-3 / unprotected if unprotected else math.inf,
        budget_us={
            key: in_us(without[key])
            for key in sorted(without, key=lambda k: np.fmin(without[k], np.inf))
        },
        round_ns=memory.stage.duration_ns,
        photons=steady.photons,
        probability_g=steady.probability_g,
        alpha=options.alpha or _peak_alpha(schedule),
        decays={names[p]: (decay.rounds * round_us, decay.signal) for p, decay in decays.items()},
        notes=tuple(dict.fromkeys(notes)),
        fock=memory.fock,
        device=schedule.device,
        _protocol=protocol,
    )


def _rates_without(
    memory: Memory,
    slow: SlowDecay,
    rate: float,
    without_loss: Callable[[], Memory],
    progress: Progress,
) -> dict[str, float]:
    """The mean rate per round with each cause alone taken away, and with all of them.

    The pulses make up for the photon loss, so without it they are compiled again. Slow noise
    adds the same rate to every row.
    """
    noise, resonator = memory.noise, memory.schedule.device.resonator
    lossless = without_loss() if noise.loss else memory
    left = {key: noise.without(key) for key in noise.keys} | {EVERYTHING: NoiseModel()}
    found, added = dict[str, float](), slow.rates_by_key()
    # The rows follow all Paulis at once, which differs a little, or by a logical rotation.
    turning = rate - slow.rate if rate > _TURNING * slow.rate else 0.0
    scale = rate / slow.rate if 0 < slow.rate / _TURNING <= rate <= _TURNING * slow.rate else 1.0
    # The slow noise's own rows share one run, which takes none of it.
    resolved = functools.cache(
        lambda rest: (memory if rest.loss else lossless).resolved_rate(rest, turning)
    )
    for key, rest in left.items() if noise else ():
        progress("Finding the budget", len(found) / len(left))
        if key == "resonator.t1_us" and resonator.t1_us is None:
            key = "resonator.kappa_khz"
        by_slow_noise = sum(added[part.keys[0]] for part in rest.slow)
        found[key] = resolved(replace(rest, slow=())) + by_slow_noise
    return {key: scale * each for key, each in found.items()}


def fock_rate(noise: NoiseModel, dimension: int) -> float:
    """The mean decay rate of the Paulis of an idle qudit in the lowest Fock states.

    That is the mean rate of the density matrix's elements, each by its time to fall to 1/e.
    """
    pairs = itertools.product(range(dimension), repeat=2)
    exponents = (functools.partial(noise.ramsey_exponent, "resonator", m=m, n=n) for m, n in pairs)
    return sum(1 / coherence_time_ns(exponent) for exponent in exponents) / (dimension**2 - 1)


def _doubling_floor_ns(memory: Memory, rate: float) -> float | None:
    """The white noise that adds this rate, by secants: it adds about a power of its own."""
    spans = memory.schedule.spans[: len(memory.protocol.gates())]
    exposure_ns = sum(span.length * span.peak_alpha**2 for span in spans)
    floor_ns, power, earlier = exposure_ns * memory.schedule.signal.sample_ns / 1e-2, 1.3, None
    for _ in range(_MOST_FLOORS):
        noisier = [Scenario(memory.noise.with_a_floor(floor_ns))]
        signals = memory.signals(noisier, list(paulis(memory.protocol.dimension)))
        if not (added := memory.rate_of(signals) - memory.rate) > 0:
            return None
        if earlier:
            power = np.clip(math.log(added / earlier[1]) / math.log(earlier[0] / floor_ns), 0.5, 4)
        earlier, floor_ns = (floor_ns, added), floor_ns * (added / rate) ** (1 / power)
        if abs(math.log(added / rate)) < _NEAR_ENOUGH:
            return floor_ns
    return None


def _highest_alpha(chip: CalibratedDevice, given: float) -> tuple[float, str]:
    """How far the tuning may raise α, and why no further."""
    noise = chip.noise
    if noise.under_photons:
        return max(measured_alpha(noise), given), capped_note(noise)
    if noise.rate("a†a") or not noise:
        return math.inf, ""
    return given, (
        f"The tuning did not raise α past {given:.3g}, because the device states nothing that a "
        "larger one would cost. Give qubit.t1_under_photons or resonator.noise.white_us, or start "
        "from a larger alpha."
    )


def _capped(options: Options, alpha: float | None) -> Options:
    return options if alpha is None else options.replace(alpha=alpha, auto_alpha=False)


def _code_space(protocol: Protocol) -> list[Any]:
    import qutip

    words = trimmed(gkp_words(protocol.delta, protocol.dimension)[:, None], 1e-9)[:, 0]
    return list(map(qutip.Qobj, words))


def _peak_alpha(schedule: Schedule) -> float:
    return max(span.peak_alpha for span in schedule.spans)


def _name(pauli: Pauli, dimension: int) -> str:
    if (pauli, dimension) == ((1, 1), 2):
        return "y"
    factors = zip("xz", pauli, strict=True)
    return "".join(f"{axis}{power if power != 1 else ''}" for axis, power in factors if power)


def _cautions(
    memory: Memory, decays: dict[Pauli, Decay], rate: float, steady: Steady
) -> Iterator[str]:
    remedy = "Shorten the round, or improve the coherence that the budget names."
    if not is_a_pauli_channel(decays, memory.protocol.dimension):
        yield (
            "No lifetime is resolved: the displacements decay at rates that no logical errors can "
            f"cause, so the rounds do not hold the code. {remedy}"
        )
    elif math.isnan(rate):
        yield (
            "A lifetime is unresolved where the signal fades within two turns of the frame, or "
            f"decays at no steady rate. {remedy}"
        )
    elif rate * memory.settling_rounds > 4:
        yield "The logical state fades before the code has settled, so the lifetimes are rough."
    if steady.edge > _ESCAPING:
        yield "The state escapes from the code, so its photon number is not steady. Lower Δ."
    if steady.rough:
        yield (
            "The 1/f or tabulated noise is so strong that its share of the decay is rough: it is "
            "followed to second order only. simulate_rounds samples it for a few dozen rounds."
        )
