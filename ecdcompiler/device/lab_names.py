"""The names by which labs note a device, and what each is in a device file."""

from ecdcompiler.files.spelling import squashed
from ecdcompiler.files.units import split_field

SECTIONS = {
    name: section
    for section, others in {
        "qubit": "transmon fluxonium ancilla qubitparams",
        "resonator": "cavity storage oscillator cavityparams storageparams",
        "dispersion": "",
        "readout": "measurement",
    }.items()
    for name in (section, *others.split())
}
OWNERS = dict.fromkeys(("qubit", "q", "transmon"), "qubit") | dict.fromkeys(
    ("resonator", "cavity", "cav", "storage"), "resonator"
)
"""Words that say whose a value is, as in T1_cavity_us."""

ECHO = ("t2e", "t2echo")
RAMSEY = ("t2r", "t2ramsey", "t2star", "t2*", "t2s")
KERR = ("kerr", "k", "ks", "kc", "selfkerr")
ANGULAR = ("omega", "w", "omega01", "w01", "omegage", "wq", "wc", "omegac", "omegas", "omegar")
_THERMAL = "nth nthermal thermalpop"
_NOISE = {
    "white_us": "whitenoise tphiwhite",
    "static_khz": "staticnoise quasistatic",
    "pink_khz": "pinknoise oneoverf 1/f flicker",
    "lowest_hz": "lowestfrequency fmin flow fir ircutoff",
    "spectrum": "noisespectrum psd",
}
PARTS = {"pulse": "pulse", "displace": "pulse"} | dict.fromkeys(
    ("noise", "frequencynoise", "dephasing"), "noise"
)
"""The sections within the qubit's and the resonator's."""

# Each key, with the other names of its quantity. A name may carry any unit.
_NAMES = {
    "qubit.kind": "type",
    "qubit.ej_ghz": "",
    "qubit.ec_ghz": "",
    "qubit.el_ghz": "",
    "qubit.flux": "phiext fluxext externalflux",
    "qubit.frequency_ghz": f"f freq fq f01 fge freq01 freqge {' '.join(ANGULAR[:6])}",
    "qubit.anharmonicity_mhz": "anharm alpha eta",
    "qubit.offset_charge": "ng",
    "qubit.t1_us": "",
    "qubit.t2_us": " ".join(ECHO),
    "qubit.t2_ramsey_us": " ".join(RAMSEY),
    "qubit.t1_under_photons": "t1vsphotons t1vsnbar",
    "qubit.thermal_population": f"{_THERMAL} pe pth excitedpopulation",
    "qubit.max_drive_mhz": "omegam omegamax",
    "qubit.pulse.sigma_ns": "",
    "qubit.pulse.cut_sigmas": "chop",
    "qubit.pulse.flat_ns": "",
    "qubit.pulse.edge_ns": "",
    "resonator.frequency_ghz": f"f freq fc fs fr omega w {' '.join(ANGULAR[6:])}",
    "resonator.coupling_mhz": "g",
    "resonator.kappa_khz": "linewidth",
    "resonator.t1_us": "lifetime",
    "resonator.t2_us": " ".join(RAMSEY + ECHO),
    "resonator.thermal_population": f"{_THERMAL} thermalphotons",
    "resonator.max_drive_mhz": "epsilonm epsilonmax epsmax",
    "resonator.pulse.sigma_ns": "",
    "resonator.pulse.cut_sigmas": "chop",
    "dispersion.chi_khz": "dispersiveshift",
    "dispersion.chi_prime_hz": "chip chi'",
    "dispersion.kerr_hz": " ".join(KERR),
    "dispersion.chi_convention": "",
    "readout.measure_ns": "measurement measuretime measurementtime",
    "readout.reset_ns": "resettime",
    "readout.leak_g": "leakageg",
    "readout.leak_e": "leakagee",
    "readout.leak_us": "leaktime leakagetime leakagelifetime",
    **{
        f"{section}.noise.{key}": others
        for section in ("qubit", "resonator")
        for key, others in _NOISE.items()
    },
}
WITHOUT_A_UNIT = {
    "qubit.ej_ghz": (0.5, 100),
    "qubit.ec_ghz": (0.05, 10),
    "qubit.el_ghz": (0.02, 10),
    "qubit.frequency_ghz": (1, 15),
    "qubit.anharmonicity_mhz": (50, 600),
    "qubit.t1_us": (5, 2000),
    "qubit.t2_us": (5, 2000),
    "qubit.t2_ramsey_us": (5, 2000),
    "qubit.pulse.sigma_ns": (1, 200),
    "resonator.frequency_ghz": (1, 15),
    "resonator.t1_us": (50, 5000),
    "resonator.t2_us": (50, 5000),
    "resonator.pulse.sigma_ns": (1, 200),
}
"""Where a bare number fits its key's own unit, and no other."""

NOT_OF_THE_DEVICE = {
    "unitamp": "it calibrates the AWG, whose profile takes it with sigma and chop",
    "maxdac": "give the largest drive as max_drive_mhz",
    "detune": "the compiler tunes each pulse's detuning itself",
    **dict.fromkeys(("cutoff", "ncut", "truncateddim"), "the compiler chooses its own truncation"),
}
TO_WORK_OUT = {
    "tphi": (
        "If its decay is exponential, give it as noise.white_us, or give t2_us: 1/T2 = 1/(2 T1) + "
        "1/Tφ. If it is a Ramsey decay exp(-t²/Tφ²), give noise.static_khz = 225 / (Tφ in µs)"
    ),
    "q": "Give resonator.kappa_khz in its place: the frequency in kHz, over the loaded Q",
    "chi": "If it is the storage resonator's, move it under [dispersion]",
}


def keys_for(quantity: str, section: str) -> list[str]:
    """What a squashed name may be, in this section or, with none, anywhere."""
    homes = ("resonator", "dispersion") if section == "resonator" else (section,)
    prefixes = tuple(f"{home}." if home else "" for home in homes)
    return [key for key in _KEYS.get(quantity, ()) if key.startswith(prefixes)]


def quantity_of(key: str) -> str:
    return squashed(split_field(key.rpartition(".")[2])[0])


_KEYS: dict[str, list[str]] = {}
for _key, _others in _NAMES.items():
    for _name in dict.fromkeys([quantity_of(_key), *_others.split()]):
        _KEYS.setdefault(_name, []).append(_key)
