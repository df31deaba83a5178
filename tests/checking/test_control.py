"""What the control infidelity counts, and the advice that follows a failure."""

import dataclasses
import math

import numpy as np
import pytest

import ecdcompiler as ecd
from ecdcompiler.schedule.tuned_inputs import Promise

GATE = [ecd.ECD(math.sqrt(math.tau))]
CAT = [ecd.Rotation("pi/2"), ecd.ECD(3), ecd.Rotation("pi/2"), ecd.ECD(0.5j), ecd.Rotation("pi/2")]


@pytest.fixture(scope="module")
def lossy(device1):
    return device1.replace(resonator={"kappa_khz": 160})


@pytest.mark.parametrize("model", ["full", "effective"])
@pytest.mark.parametrize("options", [{}, {"repump": True}])
def test_a_gate_that_is_right_under_loss_scores_as_a_lossless_one(lossy, model, options):
    report = ecd.verify(ecd.compile(GATE, lossy, **options), model=model, dissipation=False)
    assert report.passed and report.control_infidelity < 1e-4


def test_a_states_own_decay_is_no_control_error(lossy):
    schedule = ecd.compile([*GATE, ecd.Rotation(1), ecd.ECD(1j)], lossy)
    assert ecd.simulate(schedule, model="effective", state="fock:0,3").infidelity < 5e-4


@pytest.mark.parametrize(
    "spoil",
    [
        lambda s: {"resonator": 1.15 * s.resonator},
        lambda s: {"resonator": 0.85 * s.resonator},
        lambda s: {"qubit_frame_rad": s.qubit_frame_rad + 0.3},
        lambda s: {"resonator_frame_rad": s.resonator_frame_rad + 0.15},
        lambda s: {"device": s.device.lossless()},
    ],
)
def test_a_spoilt_lossy_gate_fails(lossy, spoil):
    schedule = ecd.compile(GATE, lossy)
    spoilt = dataclasses.replace(schedule, **spoil(schedule))
    assert not ecd.verify(spoilt, model="effective", dissipation=False).passed


def test_a_direct_lines_slope_counts_unless_the_export_corrects_it(device1):
    def report(**line):
        qubit = {"full_scale_mhz": 250, **line}
        awg = ecd.AWG({"full_scale_mhz": 800}, qubit, "generic")
        return ecd.verify(ecd.compile([ecd.ECD(2.5)], device1, awg=awg, lossless=True))

    sloped = report(direct=True)
    # What holding and filtering the exported real samples gives.
    assert sloped.control_infidelity == pytest.approx(2.4e-3, rel=0.1)
    assert "qubit.slope_db_per_ghz = -15.5" in sloped.notes[0]
    assert report(direct=True, slope_db_per_ghz=-15.5).control_infidelity < 5e-5
    assert report().control_infidelity < 5e-5


def strong(sigma_ns):
    pulses = {"qubit": {"pulse": {"sigma_ns": sigma_ns}}, "resonator": {"pulse": {"sigma_ns": 45}}}
    return ecd.load_device("transmon").replace(dispersion={"chi_khz": -256}, **pulses)


ADVISED = {
    "Shorten qubit.pulse": (
        lambda: ecd.compile([ecd.ECD(2.5)], strong(40), alpha=2),
        lambda: ecd.compile([ecd.ECD(2.5)], strong(20), alpha=2),
    ),
    "Give each its qubit's level": (
        lambda: ecd.compile([ecd.ECD(3), ecd.Wait(2000)], "device1"),
        lambda: ecd.compile([ecd.ECD(3), ecd.Wait(2000, qubit="e")], "device1"),
    ),
    "Lengthen qubit.pulse": (
        lambda: ecd.compile(CAT, strong(1.2), alpha=2),
        lambda: ecd.compile(CAT, strong(3), alpha=2),
    ),
    "method refined": (
        lambda: ecd.compile(GATE, "device1", method="standard"),
        lambda: ecd.compile(GATE, "device1"),
    ),
    "Lower alpha": (
        lambda: ecd.compile([ecd.ECD(4)], kerr(), alpha=30),
        lambda: ecd.compile([ecd.ECD(4)], kerr(), alpha=10),
    ),
}


def kerr():
    return ecd.load_device("transmon").replace(dispersion={"kerr_hz": 60})


@pytest.mark.parametrize("words", ADVISED)
def test_following_the_advice_helps(words):
    before, after = (
        ecd.verify(make(), model="effective", qubit="g", dissipation=False, max_infidelity=1e-3)
        for make in ADVISED[words]
    )
    assert words in before.notes[-1]
    assert after.control_infidelity < before.control_infidelity / 2


@pytest.mark.parametrize("frame", ["qubit_frame_rad", "resonator_frame_rad"])
def test_an_edited_frame_is_not_blamed_on_the_device(device1, frame):
    schedule = ecd.compile(CAT, device1)
    setattr(schedule, frame, getattr(schedule, frame) + 0.5)
    assert "edited" in ecd.verify(schedule, model="effective", dissipation=False).notes[-1]


class TestPromises:
    @pytest.fixture
    def schedule(self, device1):
        """Samples that flip the qubit and displace it by 0.5, under gates that say otherwise."""
        schedule = ecd.compile([ecd.Wait(4), ecd.ECD(1)], device1, lossless=True)
        outputs = ecd.ideal_state([ecd.ECD(1)]).full().reshape(1, 2, -1)
        promise = Promise("the vacuum in g", np.array([[[1], [0]]], complex), outputs)
        program = ecd.Program([ecd.Wait(4), ecd.ECD(1.5)])
        return dataclasses.replace(schedule, program=program, promise=promise)

    @pytest.mark.parametrize("inputs", [{}, {"state": "fock:0", "qubit": "g"}])
    def test_the_promise_stands_in_for_the_gates(self, schedule, tmp_path, inputs):
        schedule.save(tmp_path / "tuned.npz")
        assert ecd.verify(tmp_path / "tuned.npz", **inputs).control_infidelity < 1e-4
        schedule.resonator *= 1.3
        assert not ecd.verify(schedule, **inputs).passed

    def test_other_inputs_are_told_so(self, schedule):
        report = ecd.verify(schedule, qubit="e")
        assert not report.passed and "tuned for other inputs (the vacuum in g)" in report.notes[-1]
