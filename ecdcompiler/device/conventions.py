"""Questions about names that labs define in more than one way. Each gives every reading."""

import math

from ecdcompiler.device.lab_names import ANGULAR

MEANINGS = {
    "kappa_khz": ". It is κ/2π",
    "chi_khz": '. It is f_e - f_g: for f_g - f_e, add chi_convention = "g-e"',
    "chi_prime_hz": ". It stands under [dispersion], and means -χ′ a†²a² |e><e| in H/h",
    "kerr_hz": ". It stands under [dispersion], and means -K a†²a² in H/h",
    "static_khz": ". It is the frequency's standard deviation",
    "pink_khz": ". It is A in the frequency's one-sided spectrum A²/f",
    "leak_us": ". It is how long the qubit stays leaked: a probability is leak_g or leak_e",
}
"""What a message about such a key adds, to spare the user a second one."""


def question(quantity: str, key: str, value: float, in_its_section: bool) -> str | None:
    """What to ask, if the squashed name hides a convention. The value is in the key's unit."""
    name = key.rpartition(".")[2]
    if not value:
        return None
    if key == "dispersion.kerr_hz" and not (in_its_section and quantity == "kerr"):
        return f"hides a sign and a factor of 2. {_readings(name, value, 'K', 'a†²a²')}"
    if key == "dispersion.chi_prime_hz" and not (in_its_section and quantity == "chiprime"):
        return f"hides a sign and a factor of 2. {_readings(name, value, 'χ′', 'a†²a² |e><e|')}"
    if quantity in ANGULAR:
        return (
            f"may include 2π. Write {name} = {value:.10g} if it is ω/2π, or "
            f"{name} = {value / math.tau:.10g} if it is ω"
        )
    if quantity == "g":
        return (
            f"may include a matrix element. Write {name} = {value:g} if H/h has i g N (a† - a). "
            "If it has g (a σ+ + a† σ-), first divide by the qubit's |<g|N|e>|"
        )
    if key == "qubit.max_drive_mhz" and quantity != "maxdrive":
        return (
            f"may include a matrix element. Write {name} = {value:g} if it drives the charge N. "
            "If it is half the Rabi frequency, first divide by the qubit's |<g|N|e>|"
        )
    if key == "qubit.flux" and quantity != "flux":
        return (
            f"may be in flux quanta or in radians. Write flux = {value:.10g} for the first, or "
            f"flux = {value / math.tau:.10g} for the second"
        )
    return None


def chi_readings(chi_khz: float) -> str:
    """How to state the sign of a χ that was given as this number."""
    return (
        "Other tools define χ as f_g - f_e: if yours does, as ECD_control does, add "
        f'chi_convention = "g-e", and e moves the resonator by {-chi_khz:+.4g} kHz. If it truly '
        f'moves it by {chi_khz:+.4g} kHz, add chi_convention = "e-g"'
    )


def _readings(name: str, value: float, symbol: str, term: str) -> str:
    return (
        f"In its place write, under [dispersion], {name} = {value:g} if your H/h has "
        f"-{symbol} {term}, as ECD_control's does, or {name} = {-value / 2:g} if it has "
        f"+({symbol}/2) {term}. For the other sign of either term, change the value's sign"
    )
