"""The averages over noise, against an average over traces that shares no code with them."""

import dataclasses
import functools
import math

import numpy as np
import pytest
from noise import traces
from noise.player import Player
from pytest import approx

import ecdcompiler as ecd

slow = pytest.mark.slow

QUIET = ecd.Device(
    qubit={"kind": "transmon", "ej_ghz": 23, "ec_ghz": 0.2},
    resonator={"frequency_ghz": 4.5, "kappa_khz": 0},
    dispersion={"chi_khz": -60, "chi_prime_hz": 0, "kerr_hz": 0},
    readout={"measure_ns": 200, "reset_ns": 400},
    unusual=["qubit.noise.static_khz"],
)
CODE, ROUNDS, FOCK = "gkp:0.4", 20, 64
PROGRAMS = {
    "gate": [ecd.ECD(2)],
    "circuit": [
        *(ecd.Rotation(1.2, 0.3), ecd.ECD(1.5j), ecd.Rotation(2, 1), ecd.ECD(-1 + 0.5j)),
        *(ecd.Wait(60), ecd.Rotation(1.6, 2), ecd.ECD(1.2), ecd.Rotation(0.8, -1)),
    ],
    "rounds": ecd.sbs_program(CODE, ROUNDS),
}
SHAPES = {
    "smooth": ([1e3, 1e5, 1e6, 1e7], [3, 1, 0.05, 1e-4]),
    "peak": ([2e5, 1e6, 2e6, 8e6], [0.01, 1, 1, 0.01]),
}
# In kHz, µs or Hz²/Hz, for the gate, the circuit and the rounds.
STRENGTHS = {
    ("resonator", "white"): (4000, 4000, 20000),
    ("resonator", "static"): (60, 40, 8),
    ("resonator", "pink"): (5, 5, 1.5),
    ("resonator", "smooth"): (700, 700, 100),
    ("resonator", "peak"): (20, 20, 10),
    ("qubit", "white"): (6, 6, 4),
    ("qubit", "static"): (2000, 1000, 4500),
    ("qubit", "pink"): (150, 150, 200),
    ("qubit", "smooth"): (7e5, 7e5, 1.5e6),
    ("qubit", "peak"): (2e4, 2e4, 6e4),
}
AGREEMENT, OWN_ERROR = 0.05, 0.015


def section(line, kind, name):
    strength = STRENGTHS[line, kind][list(PROGRAMS).index(name)]
    if kind not in SHAPES:
        return {"white_us" if kind == "white" else f"{kind}_khz": strength}
    frequencies, shape = SHAPES[kind]
    densities = [strength * share for share in shape]
    return {"spectrum": {"frequency_hz": frequencies, "psd_hz2_per_hz": densities}}


@functools.cache
def compiled(name):
    return ecd.compile(PROGRAMS[name], QUIET, alpha=15)


@functools.cache
def player_of(name):
    return Player(compiled(name), FOCK if name == "rounds" else 32)


def with_noise(schedule, **sections):
    changes = {line: {"noise": noise} for line, noise in sections.items()}
    return dataclasses.replace(schedule, device=schedule.device.replace(**changes))


def in_levels(state, fock):
    ket = state.full().reshape(2, -1)[:, :fock]
    return np.pad(ket, [(0, 0), (0, fock - ket.shape[1])])


def silence(player, count=1):
    return {"qubit": np.zeros((count, len(player.times_ns)))}


def mean_and_error(batches):
    return np.mean(batches, axis=0), np.std(batches, axis=0, ddof=1) / math.sqrt(len(batches))


def gate_infidelity(name, phases):
    """One minus the average gate fidelity on |g,0> and |e,0>, averaged over the traces."""
    player, inputs = player_of(name), np.eye(64)[[0, 32]].reshape(2, 2, 32)
    ideal = [in_levels(ecd.ideal_state(PROGRAMS[name], qubit=level), 32) for level in "ge"]
    outputs = [player.play(ket, phases) for ket in inputs]
    overlaps = np.einsum("iqn,jtqn->tij", np.conj(ideal), outputs)
    on_the_inputs, trace = (np.abs(overlaps) ** 2).sum(axis=(1, 2)), np.einsum("tii->t", overlaps)
    return 1 - np.mean(on_the_inputs + np.abs(trace) ** 2) / 6


def cost_by_traces(name, line, noise):
    player, rng = player_of(name), np.random.default_rng(1)
    modes = traces.fewest(traces.modes(noise, player.times_ns))
    if len(modes) == 1:
        draws = (traces.stratified(4000, np.ones(1), rng) @ modes for _ in range(4))
    else:
        draws = (traces.balanced(1000, len(modes), rng) @ modes for _ in range(4))
    mean, error = mean_and_error([gate_infidelity(name, {line: phases}) for phases in draws])
    return mean - gate_infidelity(name, silence(player)), error


QUICK = {("gate", "resonator", "pink"), ("circuit", "qubit", "static")}


@pytest.mark.parametrize(
    ("name", "line", "kind"),
    [
        pytest.param(name, *case, marks=[slow] * ((name, *case) not in QUICK))
        for name in ("gate", "circuit")
        for case in STRENGTHS
    ],
)
def test_the_noises_part_of_the_total_is_the_average_over_traces(name, line, kind):
    noise = section(line, kind, name)
    expected, error = cost_by_traces(name, line, noise)
    report = ecd.verify(with_noise(compiled(name), **{line: noise}))
    assert error < OWN_ERROR * expected and expected > 30 * report.control_infidelity
    assert report.total_infidelity - report.control_infidelity == approx(expected, rel=AGREEMENT)


@functools.cache
def undisturbed():
    """The start, and the state after each quiet round while every outcome is g."""
    start = in_levels(ecd.ideal_state([ecd.VirtualZ(0)], state=f"{CODE}:+z", qubit="g"), FOCK)
    player, kets = player_of("rounds"), []
    player.play(start, silence(player), watch=lambda outcomes: kets.append(outcomes[0][0]))
    return start, [ket / np.linalg.norm(ket) for ket in kets]


def fidelities_by_traces(phases, rng):
    """To the undisturbed state, of shape (traces, rounds)."""
    (start, references), found = undisturbed(), []

    def watch(outcomes):
        reference = references[len(found)].conj().ravel()
        found.append(sum(np.abs(kets.reshape(len(kets), -1) @ reference) ** 2 for kets in outcomes))

    player_of("rounds").play(start, phases, rng, watch)
    return np.transpose(found)


def fidelities_by_the_product(schedule):
    numbers = range(1, ROUNDS + 1)
    history = ecd.simulate_rounds(schedule, state=f"{CODE}:+z", states=numbers, fock=FOCK)
    kets = (ket.ravel() for ket in undisturbed()[1])
    states = (history.states[number].full() for number in numbers)
    return np.array([(k.conj() @ state @ k).real for k, state in zip(kets, states, strict=True)])


def losses_by_traces(sections):
    """One minus the fidelity after the last round, and its mean over all, with their errors."""
    player, rng = player_of("rounds"), np.random.default_rng(2)
    modes = {line: traces.modes(noise, player.times_ns) for line, noise in sections.items()}
    modes = {line: each.astype(np.float32) for line, each in modes.items()}
    quiet, batches = figures_of(quiet_fidelities()[0]), []
    while len(batches) < 100:
        phases = {
            line: rng.permutation(traces.stratified(250, each[:, -1], rng) @ each)
            for line, each in modes.items()
        }
        batches.append(quiet - figures_of(fidelities_by_traces(phases, rng).mean(axis=0)))
        if len(batches) >= 16 and all(np.divide(*mean_and_error(batches)) > 1 / OWN_ERROR):
            break
    return mean_and_error(batches)


def figures_of(fidelities):
    return np.array([fidelities[-1], np.mean(fidelities)])


@functools.cache
def quiet_fidelities():
    """By traces, and by the product."""
    silent = silence(player_of("rounds"), 4000)
    own = fidelities_by_traces(silent, np.random.default_rng(3)).mean(axis=0)
    return own, fidelities_by_the_product(compiled("rounds"))


@slow
@pytest.mark.parametrize(("line", "kind"), STRENGTHS)
def test_twenty_rounds_lose_what_the_average_over_traces_loses(line, kind):
    sections = {line: section(line, kind, "rounds")}
    expected, error = losses_by_traces(sections)
    quiet = figures_of(quiet_fidelities()[1])
    assert all(error < OWN_ERROR * expected) and all(expected > 5 * (1 - quiet))
    noisy = figures_of(fidelities_by_the_product(with_noise(compiled("rounds"), **sections)))
    assert quiet - noisy == approx(expected, rel=AGREEMENT)


def under_a_trace(schedule, phases):
    """The quiet device feels the same if each line's samples turn by the trace's phase instead.

    A line's phases are at the middle of each sample, and then at the end.
    """
    changes = {}
    for line, phase in phases.items():
        changes[line] = schedule.lines[line].samples * np.exp(1j * phase[:-1])
        changes[f"{line}_frame_rad"] = schedule.lines[line].frame_rad - phase[-1]
    return dataclasses.replace(schedule, **changes)


def sample_times(schedule):
    return np.append(np.arange(schedule.duration_ns) + 0.5, schedule.duration_ns)


def test_the_small_solver_plays_a_trace_as_the_quiet_device_does():
    schedule, player = compiled("circuit"), player_of("circuit")

    def phases(times):
        return {"resonator": 0.01 * np.sin(times / 70), "qubit": 0.5 * np.sin(times / 40)}

    turned = ecd.simulate(under_a_trace(schedule, phases(sample_times(schedule))))
    own = gate_infidelity("circuit", {k: v[None] for k, v in phases(player.times_ns).items()})
    assert own > 0.02 and own == approx(turned.infidelity, rel=0.005)


@pytest.mark.parametrize("time_ns", [100, 2000, 20000])
def test_the_traces_have_the_closed_forms_of_one_over_f_noise(time_ns):
    half, whole = traces.modes({"pink_khz": 10, "lowest_hz": 3}, [time_ns / 2, time_ns]).T
    scale = (math.tau * 10e3 * 1e-9 * time_ns) ** 2
    ramsey = 1.5 - np.euler_gamma - math.log(math.tau * 3 * 1e-9 * time_ns)
    assert whole @ whole == approx(scale * ramsey, rel=0.005)
    if time_ns > 1000:  # a shorter echo feels where the traces' spectrum ends
        assert np.sum((whole - 2 * half) ** 2) == approx(scale * math.log(2), rel=0.005)


@slow
def test_jumps_and_slow_noise_on_both_lines_act_together():
    jumpy = QUIET.replace(
        qubit={"t1_us": 10, "thermal_population": 0.1},
        resonator={"t1_us": 20, "thermal_population": 0.05},
    )
    schedule = ecd.compile(PROGRAMS["gate"], jumpy, alpha=15)
    sections = {
        "resonator": {"static_khz": 15, "pink_khz": 6},
        "qubit": {"static_khz": 1000, "pink_khz": 150},
    }
    kept, rng = 24, np.random.default_rng(4)  # the weaker modes hold under 1% of the cost
    draws = np.split(traces.balanced(4 * kept + 8, 2 * kept, rng), 2, axis=1)
    phases = [
        draw @ traces.fewest(traces.modes(noise, sample_times(schedule)))[:kept]
        for draw, noise in zip(draws, sections.values(), strict=True)
    ]

    def total(schedule):
        return ecd.simulate(schedule, dissipation=True).infidelity

    each = (dict(zip(sections, pair, strict=True)) for pair in zip(*phases, strict=True))
    expected = np.mean([total(under_a_trace(schedule, trace)) for trace in each])
    jumps = total(schedule)
    assert 0.02 < jumps < 0.6 * expected
    assert total(with_noise(schedule, **sections)) - jumps == approx(
        expected - jumps, rel=AGREEMENT
    )
