"""Commented files for a lab to start from. A line that starts with "# key =" is optional."""

from ecdcompiler.device.instruments import INSTRUMENTS, InstrumentName, OutputName

_OPENING = """\
# These are EXAMPLE values: replace each with your own, and remove the lines that you do not know.
# A key's name gives its unit, and any other unit works as well, as in kappa_hz or t1_ms.
# Frequencies are ordinary ones, never angular.
format_version = 1
name = "example {kind}"
"""
_QUBIT_DECAY = """\
t1_us = 200
t2_us = 150  # the echo time
# t2_ramsey_us = 60  # what it adds to the echo's decay is static noise
# thermal_population = 0.01  # of e
# t1_under_photons = {photons = [100, 400], t1_us = [180, 90]}  # or a CSV file's name
"""
_RESONATOR = """\
t1_us = 400  # or kappa_khz, which is κ/2π
# t2_us = 600  # the Ramsey time. What nothing else explains of it is static noise
# thermal_population = 0.01  # mean photons
# max_drive_mhz = 800  # the largest |ε| that the line delivers

[resonator.pulse]  # a Gaussian, lowered to start at zero
sigma_ns = 6
chop = 4  # its whole length, in σ

# Noise in its frequency. Each kind replaces what the T2s imply of it, as in [qubit.noise] too.
# [resonator.noise]
# white_us = 150000  # the pure dephasing time of white noise, which a large α amplifies
# static_khz = 0.2  # the standard deviation from shot to shot
# pink_khz = 0.02  # A, in the one-sided spectrum A²/f
# lowest_hz = 1  # where that starts
# Or name a measured one: spectrum = "psd.csv", with the columns frequency_hz and psd_hz2_per_hz.
"""
_READOUT = """\
# For programs that measure or reset the qubit:
# [readout]
# measure_ns = 1400
# reset_ns = 2400  # the whole reset, its measurement included
# error_g = 0.01  # the probability of reading e from g
# error_e = 0.01
# flip_g = 0.001  # the probability that a readout leaves g in e
# flip_e = 0.005
# leak_g = 0.0001  # and that it leaves g in a higher level
# leak_e = 0.002
# leak_us = 80  # the mean time that the qubit stays there
"""
_DEVICES = {
    "fluxonium": f"""\
[qubit]  # H/h = 4 E_C N² - E_J cos(φ - 2π flux) + E_L φ²/2
kind = "fluxonium"
ej_ghz = 2.7562
ec_ghz = 0.8568
el_ghz = 0.3018
flux = 0.5  # in flux quanta
{_QUBIT_DECAY}
[qubit.pulse]  # a flat top between two cosine edges
flat_ns = 14
edge_ns = 4

[resonator]
frequency_ghz = 4.146  # bare
coupling_mhz = 6.329  # g in i g N (a† - a). Tune it until `ecdcompiler calibrate` shows your χ
{_RESONATOR}""",
    "transmon": f"""\
[qubit]
kind = "transmon"
frequency_ghz = 6.5  # f_ge
anharmonicity_mhz = -200  # f_ef - f_ge
{_QUBIT_DECAY}
[qubit.pulse]  # a Gaussian with DRAG
sigma_ns = 6
chop = 4  # its whole length, in σ

[resonator]
frequency_ghz = 5.2  # with the qubit in g
{_RESONATOR}
[dispersion]  # H/h = χ a†a |e><e| - K a†²a² - χ′ a†²a² |e><e|
chi_khz = -33  # f_e - f_g, which ECD_control calls +33
# Left out, these two are estimated from the circuit.
# chi_prime_hz = -1.5
# kerr_hz = 0.6  # if your H/h has (K/2) a†²a², give -K/2
""",
}
KINDS = tuple(_DEVICES)

PROGRAM = """\
{"format_version": 1, "name": "first gate", "gates": [
  {"gate": "rotation", "theta": "pi/2", "phi": 0},
  {"gate": "ecd", "beta": [1, 0]}
]}
"""


def device_text(kind: str) -> str:
    return "\n".join([_OPENING.format(kind=kind), _DEVICES[kind], _READOUT])


def profile_text(kind: str, name: InstrumentName) -> str:
    instrument = INSTRUMENTS[name]
    limits = instrument.limits
    fixed = (
        "" if instrument.rates_ghz else f"# granularity_samples = {limits.granularity_samples}\n"
    )
    return f"""\
# These are EXAMPLE values: replace each with your own calibration.
format_version = 1
instrument = "{name}"  # one of {", ".join(INSTRUMENTS)}
# The instrument supplies its limits. To state others:
# sample_rate_ghz = {limits.sample_rate_ghz:g}
# bandwidth_mhz = {limits.bandwidth_mhz:g}  # of the whole output path, at 3 dB
# dac_bits = {limits.dac_bits}
{fixed}
[resonator]
{_line(name, "resonator", mixed=True)}
[qubit]
{_line(name, "qubit", mixed=kind == "transmon")}"""


def _line(name: InstrumentName, channel: str, mixed: bool) -> str:
    outputs = INSTRUMENTS[name].outputs
    chosen: OutputName | None = next(iter(outputs))
    output, lines = outputs[chosen], []
    if kinds := ", ".join(filter(None, outputs)):
        first = next(filter(None, outputs))
        lines.append(f'{"" if chosen else "# "}output = "{first}"  # one of {kinds}')
    unit = "as a fraction of full scale" if output.full_scale == 1 else "in volts"
    if channel == "resonator":
        amplitude = f"unit_displacement_amplitude = {0.016 * output.full_scale:g}"
        lines.append(f"# The peak, {unit}, of the pulse that displaces the vacuum by 1:")
    else:
        amplitude = f"pi_amplitude = {0.62 * output.full_scale:g}"
        lines.append(f"# The peak, {unit}, of a π pulse:")
    lines += [
        amplitude,
        "# If that pulse was not the device file's own, describe it. Any shape but a Gaussian",
        "# takes pulse_area_ns, its area over its peak, in place of these two.",
        "# sigma_ns = 10",
        "# chop = 4",
    ]
    if output.has_plain_dacs and mixed:
        lines.append("if_mhz = 100  # the carrier less the local oscillator; or give lo_ghz")
        lines.append("# iq_sign = -1  # if raising the intermediate frequency lowers the tone")
    elif output.has_plain_dacs:
        lines.append("direct = true  # no mixer. Behind one, give if_mhz in its place")
        lines.append("slope_db_per_ghz = 0  # measure how the line's gain changes at the carrier")
    return "\n".join([*lines, "# delay_ns = 0  # plays this line later, to match the other", ""])
