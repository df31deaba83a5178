"""From a device as a lab notes it to the sections and keys of a device file."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ecdcompiler.device import lab_names
from ecdcompiler.device.conventions import MEANINGS, question
from ecdcompiler.files.keys import Unread, choice
from ecdcompiler.files.model import Model
from ecdcompiler.files.refusals import BadValue, Mistake
from ecdcompiler.files.spelling import nearest, spelt_out, squashed, unit_of
from ecdcompiler.files.text import quoted
from ecdcompiler.files.units import (
    converts,
    in_unit_of,
    real_or_none,
    split_field,
    split_key,
    unit_in_text,
)

_KINDS = ("fluxonium", "transmon")
_NO_KIND = (
    'qubit.kind is missing. Write kind = "fluxonium", with ej_ghz, ec_ghz, el_ghz and flux, or '
    'kind = "transmon", with frequency_ghz and anharmonicity_mhz'
)
_FLAT_TOP = (
    "describes a Gaussian, but a fluxonium is driven by a flat top. Remove it and its chop, or "
    "give flat_ns and edge_ns. The Gaussian of a gain calibration belongs in the AWG profile"
)
_CAVITY_T2 = "resonator.t2_us"
_ECHO_ALONE = (
    "is taken as the Ramsey time, which understates the noise. Give the Ramsey time, and any white "
    "noise as resonator.noise.white_us."
)
_OVER_2PI = re.compile(r"(/|[\s_]*over)[\s_(]*2[\s_]*(pi|π)\)?", re.IGNORECASE)
_LONG_CUT_SIGMAS = 4


@dataclass
class Translation:
    """The content under the file's own names. A value in doubt is there as Unread."""

    content: dict[Any, Any] = field(default_factory=dict)
    mistakes: list[Mistake] = field(default_factory=list)
    _remarks: list[str] = field(default_factory=list)
    _renamed: list[str] = field(default_factory=list)
    _typed: dict[str, str] = field(default_factory=dict)
    _as_ecd_control: bool = False
    _cavity_t2s: list[tuple[bool, str, Callable[[], None]]] = field(default_factory=list)

    @property
    def notes(self) -> list[str]:
        renamed = f"The device's names are read as: {', '.join(self._renamed)}."
        return [renamed] * bool(self._renamed) + self._remarks

    def settle_kind(self) -> None:
        """Find the qubit's kind from its keys if need be, so that the rest can be checked."""
        qubit = self.content.setdefault("qubit", {})
        if not isinstance(qubit, dict):
            return
        if "kind" in qubit:
            kind = choice(qubit["kind"], _KINDS)
            if isinstance(kind, str) and kind not in _KINDS and (meant := nearest(kind, _KINDS)):
                words = f" = {quoted(kind)} is not known. Did you mean {meant}?"
                self.mistakes.append(Mistake(".qubit.kind", words))
                qubit["kind"] = meant
        elif "el_ghz" in qubit:
            qubit["kind"] = "fluxonium"
        elif "anharmonicity_mhz" in qubit or "qubit.pulse.sigma_ns" in self._typed:
            qubit["kind"] = "transmon"
            self._remarks.append("The qubit names no kind, and is read as a transmon.")
        else:
            self.content["qubit"] = Unread(Mistake(None, _NO_KIND))
        if squashed(qubit.get("kind")) == "fluxonium" and "qubit.pulse.sigma_ns" in self._typed:
            self.mistakes.append(
                Mistake(None, f"{self._typed['qubit.pulse.sigma_ns']} {_FLAT_TOP}")
            )
            del qubit["pulse"]

    def _take_section(self, typed: str, section: str, values: Any) -> None:
        if squashed(typed) != section:
            self._renamed.append(f"[{typed}] → [{section}]")
        if section in self._typed:
            self.mistakes.append(_twice(self._typed[section], typed, f"the {section}"))
            return
        self._typed[section] = typed
        if not isinstance(values, dict):
            self.content[section] = values
            return
        self.content.setdefault(section, {})
        for key, value in values.items():
            if (part := lab_names.PARTS.get(squashed(key))) and isinstance(value, dict):
                for entry in value.items():
                    self._take(f"{section}.{part}", f"{typed}.{key}", *entry)
            else:
                self._take(section, typed, key, value)
        if squashed(typed) in _KINDS:
            self.content[section].setdefault("kind", squashed(typed))

    def _take(self, home: str, place: str, typed: Any, value: Any) -> None:
        section = home.partition(".")[0]
        shown = f"{place}.{typed}".lstrip(".")
        quantity, _, keys = _meanings(str(typed), section)
        keys = [key for key in keys if home == section or key.startswith(home)]
        if section and squashed(typed) in lab_names.NOT_OF_THE_DEVICE:
            reason = lab_names.NOT_OF_THE_DEVICE[squashed(typed)]
            self._remarks.append(f"{shown} is not used: {reason}.")
        elif len(keys) > 1:
            homes = " or ".join(f"[{key.partition('.')[0]}]" for key in keys)
            self.mistakes.append(Mistake(None, f"{quoted(typed)} must stand under {homes}"))
        elif not keys and (remedy := lab_names.TO_WORK_OUT.get(squashed(split_key(typed)[0]))):
            self.mistakes.append(Mistake(None, f"{shown} is not a known key. {remedy}"))
        elif not keys:
            self._put(home, typed, value, shown)
        else:
            take = functools.partial(self._take_as, keys[0], home, typed, value, shown)
            if keys[0] == _CAVITY_T2 and quantity != "t2":
                self._cavity_t2s.append((quantity in lab_names.ECHO, shown, take))
            else:
                take()

    def _take_as(self, key: str, home: str, typed: Any, value: Any, shown: str) -> None:
        section = home.partition(".")[0]
        quantity, unit, _ = _meanings(str(typed), section)
        destination, _, name = key.rpartition(".")
        try:
            value = self._value(key, quantity, unit, value, shown, key.startswith(f"{section}."))
        except BadValue as error:
            value = Unread(Mistake(None, f"{shown} = {quoted(value)} {error}"))
        self._put(destination, name, value, shown)
        bare = not unit and split_field(name)[1]
        if quantity not in ("chop", lab_names.quantity_of(key)) or bare or destination != home:
            half = "2 × " * (quantity == "chop")
            self._renamed.append(f"{typed} → {half}{key}")

    def _take_a_cavity_t2(self) -> None:
        """It is the Ramsey time, so an echo time gives way to any other."""
        for is_echo, shown, take in sorted(self._cavity_t2s, key=lambda entry: entry[0]):
            if given := self._typed.get(_CAVITY_T2):
                self._remarks.append(f"{shown} is not used, since {given} is given.")
                continue
            take()
            self._remarks += [f"{shown} {_ECHO_ALONE}"] * is_echo

    def _value(
        self, key: str, quantity: str, unit: str, typed: Any, shown: str, at_home: bool
    ) -> Any:
        """In the key's own unit and convention."""
        name = key.rpartition(".")[2]
        try:
            value = in_unit_of(name, typed, unit)
        except BadValue as error:
            raise BadValue(f"is unclear: {error}") from None
        if (number := real_or_none(value)) is None:
            return value
        if number and split_field(name)[1] and not (unit or converts(unit_in_text(typed), name)):
            low, high = lab_names.WITHOUT_A_UNIT.get(key, (0, 0))
            if not low <= abs(number) <= high:
                raise BadValue(
                    f"names no unit. Call it {name} if it is in {unit_of(name)}, or end its name "
                    f"in the unit that it has{MEANINGS.get(name, '')}"
                )
        if key == "dispersion.chi_prime_hz" and self._as_ecd_control and not at_home:
            self._remarks.append(f"{shown} is read as in ECD_control: H/h has -χ′ a†²a² |e><e|.")
        elif asked := question(quantity, key, number, at_home):
            raise BadValue(asked)
        if name == "anharmonicity_mhz" and number > 0:
            self._remarks.append(f"{shown} is read as negative, as a transmon's f_ef - f_ge is.")
            return -number
        if quantity == "cutsigmas" and number >= _LONG_CUT_SIGMAS:
            self._remarks.append(
                f"{shown} counts the σ on each side of the peak. For the whole length, use chop."
            )
        if quantity == "chop" and not 2 <= number <= 12:
            raise BadValue("must be from 2 to 12: it is the pulse's whole length in σ")
        return number / 2 if quantity == "chop" else value

    def _put(self, home: str, name: Any, value: Any, shown: str) -> None:
        section = self.content
        for part in filter(None, home.split(".")):
            inner = section.get(part)
            if not isinstance(inner, dict | Model | None):
                return  # the section itself is refused
            section[part] = dict(inner or {})
            section = section[part]
        key = f"{home}.{name}"
        if key in self._typed or isinstance(section.get(name), dict):
            value = Unread(_twice(self._typed.get(key, "its keys"), shown, key))
        self._typed[key], section[name] = shown, value


def translated(content: dict[Any, Any]) -> Translation:
    """What has no other name stays as it is, for the models to read or to refuse."""
    translation = Translation(_as_ecd_control=_states_ecd_controls_sign(content))
    sections = {key: lab_names.SECTIONS.get(squashed(key)) for key in content}
    # What is no section of keys comes first, so that a key that moves there finds it in place.
    for typed in sorted(content, key=lambda k: (not sections[k], isinstance(content[k], dict))):
        if section := sections[typed]:
            translation._take_section(str(typed), section, content[typed])
        else:
            translation._take("", "", typed, content[typed])
    translation._take_a_cavity_t2()
    return translation


@functools.lru_cache(maxsize=1024)
def _meanings(typed: str, section: str) -> tuple[str, str, list[str]]:
    """The squashed quantity, its unit as typed, and the keys that it may stand for."""
    text = _OVER_2PI.sub(" ", typed[:100])
    for stem, unit in ((text, ""), split_key(text)):
        words = re.split(r"[\s_]+", spelt_out(stem).strip())
        owner = next((word for word in words if word in lab_names.OWNERS), "")
        guesses = [(squashed(stem), section)]
        if owner and section in ("", lab_names.OWNERS[owner]):
            rest = squashed("".join(word for word in words if word != owner))
            guesses.append((rest, lab_names.OWNERS[owner]))
        for quantity, home in guesses:
            keys = lab_names.keys_for(quantity, home)
            if keys := [key for key in keys if not unit or converts(unit, key)]:
                ordinary = quantity in lab_names.ANGULAR and text != typed
                return "f" if ordinary else quantity, unit, keys
    return "", "", []


def _states_ecd_controls_sign(content: dict[Any, Any]) -> bool:
    sections = [content, *(value for value in content.values() if isinstance(value, dict))]
    return any(
        squashed(key) == "chiconvention" and squashed(value) == "ge"
        for section in sections
        for key, value in section.items()
    )


def _twice(first: str, second: str, meaning: str) -> Mistake:
    return Mistake(None, f"{meaning} is given twice, as {first} and as {second}. Remove one")
