"""The GKP memories of Sivak et al. and Brock et al., from their published figures."""

import functools
import math
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import ecdcompiler as ecd

MEASURED = tomllib.loads(Path(__file__).with_name("measured.toml").read_text(encoding="utf-8"))
# Our names of each Pauli's powers. One stands for its inverse too, which decays alike.
POWERS = {
    2: {"X": ["x"], "Y": ["y"], "Z": ["z"]},
    3: {"X": ["x"], "Z": ["z"], "XZ": ["xz"], "X²Z": ["x-1z"]},
    4: {
        "X": ["x", "x2", "x"],
        "Z": ["z", "z2", "z"],
        "XZ": ["xz", "x2z2", "xz"],
        "X²Z": ["x2z", "z2", "x2z"],
        "X³Z": ["x-1z", "x2z2", "x-1z"],
        "XZ²": ["xz2", "x2", "xz2"],
    },
}


class Memory(NamedTuple):
    lab: str
    device: ecd.Device
    measured: dict[str, Any]

    @property
    def name(self) -> str:
        return f"{self.lab.title()}, d = {self.measured['dimension']}"

    def predict(
        self, alpha: float | None = None, wider: float = 0, budget: bool = False, **changes: Any
    ) -> ecd.Lifetime:
        """The textbook round, with a wait that gives it the published length."""
        device, lab = self.device.replace(**changes), MEASURED[self.lab]
        code, dimension = f"gkp:{lab['delta'] + wider:g}", self.measured["dimension"]
        alpha = alpha or published_alpha()
        program = ecd.sbs_program(code, 8, dimension=dimension)
        first, second, *_ = ecd.compile(program, device, alpha=alpha).readouts
        wait_ns = lab["round_ns"] - (second.start - first.start)
        return ecd.lifetime(
            device, code, dimension=dimension, alpha=alpha, wait_ns=wait_ns, budget=budget
        )

    def without_static_noise(self) -> "Memory":
        """This is several times quicker. The Fock lifetime then lacks a part of T2."""
        quiet = self.device.replace(qubit={"t2_ramsey_us": None}, resonator={"t2_us": None})
        return Memory(self.lab, quiet, self.measured)


SIVAK, *BROCK = MEMORIES = [
    Memory(lab, ecd.load_device(lab), code)
    for lab in ("sivak", "brock")
    for code in MEASURED[lab]["codes"]
]


@functools.cache
def published_alpha() -> float:
    """That which gives Sivak's big layer its length. Brock states none, so it serves there too."""
    rotation = ecd.compile([ecd.Rotation("pi/2")], "sivak").spans[0]
    gate_time_ns = MEASURED["sivak"]["big_layer_ns"] - rotation.length
    big = ecd.compile([ecd.ECD(math.sqrt(math.tau))], "sivak", gate_time_ns=gate_time_ns)
    return round(big.spans[0].peak_alpha, 2)


def eigenstates_us(found: ecd.Lifetime, pauli: str) -> float:
    """An eigenstate's projector is the mean of the Pauli's powers, so it has their mean rate."""
    powers = POWERS[found.dimension][pauli]
    return len(powers) / sum(1 / found.lifetimes_us[power] for power in powers)


def floor_of(white_us: float) -> dict[str, Any]:
    return {"resonator": {"noise": {"white_us": white_us}}}


def fit_the_floor(without: ecd.Lifetime) -> tuple[float, ecd.Lifetime]:
    """The cavity's white_us that gives Sivak's mean lifetime, by secants in the two rates."""
    wanted = 1 / SIVAK.measured["lifetime_us"]
    if 1 / without.lifetime_us >= wanted:
        raise RuntimeError("The lifetime is too short already, so no white floor fits.")
    earlier, white_us = (0.0, 1 / without.lifetime_us), 200_000.0
    for _ in range(8):
        found = SIVAK.predict(**floor_of(white_us))
        latest = 1 / white_us, 1 / found.lifetime_us
        if math.isclose(latest[1], wanted, rel_tol=1e-3):
            return white_us, found
        slope = (latest[1] - earlier[1]) / (latest[0] - earlier[0])
        earlier, white_us = latest, 1 / (latest[0] + (wanted - latest[1]) / slope)
    raise RuntimeError("The fit of the white floor does not converge.")
