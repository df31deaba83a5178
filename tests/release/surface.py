"""All that a user's program can name. Run as a script, it prints that as JSON, to pin a release."""

import dataclasses
import inspect
import json
import tempfile
from pathlib import Path

import typer.main
from pydantic import BaseModel

import ecdcompiler as ecd
from ecdcompiler.cli.app import app

SAMPLES = Path(__file__).parents[1] / "samples"


def parameters(function):
    """Name, kind and default of each. A default that is no plain value only counts as one."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, str | float | int | None) else "optional"

    listed = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, default(p.default)] for p in listed]


def members(kind):
    """A class's own fields, properties and methods, and the arguments of the last."""
    names = {name for name in dir(kind) if not hasattr(BaseModel, name)}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    names |= set(getattr(kind, "model_fields", ()))
    return {
        name: parameters(member) if inspect.isroutine(member) and callable(member) else []
        for name in sorted(names)
        if not name.startswith("_")
        for member in [getattr(kind, name, None)]
    }


def returned_classes():
    """Those that have no public name, but that public functions hand out."""
    schedule = ecd.compile([ecd.Rotation(1)], "device1", awg=AWG)
    found = ecd.calibrate("device1", method="out-and-back", max_photons=16)
    tolerances = ecd.sensitivity(schedule)
    with tempfile.TemporaryDirectory() as folder:
        exported = ecd.export(schedule, "generic", folder)
    transmon = ecd.load_device("transmon")
    objects = {
        "export": exported,
        "sweep": ecd.sweep([ecd.Wait(1)], "device1", {"alpha": [9]}, verify=False, workers=1),
        "sensitivity": tolerances,
        "curve": tolerances.curves["chi"],
        "polynomial": ecd.calibrate("device1").polynomial(2),
        "return_map": found.return_map,
        "branches": found.branches,
        "segment": schedule.segments[0],
        "span": schedule.spans[0],
        "fluxonium": schedule.device.qubit,
        "flat_top": schedule.device.qubit.pulse,
        "resonator": schedule.device.resonator,
        "gaussian": schedule.device.resonator.pulse,
        "transmon": transmon.qubit,
        "dispersion": transmon.dispersion,
        "resonator_channel": schedule.awg.resonator,
        "qubit_channel": schedule.awg.qubit,
    }
    sivak = ecd.load_device("sivak").replace(trims={})
    looped = ecd.compile([ecd.Repeat(2, [ecd.Reset()])], sivak)
    objects |= {
        "readout": sivak.readout,
        "trims": sivak.trims,
        "drag": sivak.qubit.pulse,
        "window": looped.readouts[0],
        "loop": looped.loops[0],
        "promise": ecd.load_schedule(SAMPLES / "v2" / "tuned.npz").promise,
        "waveform": ecd.load_scan(SAMPLES / "v1" / "scan.npz").waveforms[0],
        "target_error": ecd.verify(looped, target="fock:0", dissipation=False).target,
    }
    slower = ecd.predict, ecd.verify_scan, ecd.fit_calibration, ecd.reconstruct
    annotated = {f.__name__: inspect.signature(f).return_annotation for f in slower}
    return {name: type(value) for name, value in objects.items()} | annotated


def flags(command):
    return [
        [
            "argument" if p.param_type_name == "argument" else sorted(p.opts + p.secondary_opts),
            "required" if p.required else repr(p.default),
        ]
        for p in command.params
    ]


def surface():
    public = {name: getattr(ecd, name) for name in ecd.__all__}
    classes = {name: value for name, value in public.items() if inspect.isclass(value)}
    del classes["InputError"]
    models = {name: kind for name, kind in classes.items() if issubclass(kind, BaseModel)}
    group = typer.main.get_command(app)
    return {
        "names": sorted(public),
        "calls": {name: parameters(f) for name, f in public.items() if inspect.isfunction(f)}
        | {
            # A model takes its fields in order, too.
            name: [
                [key, "POSITIONAL_OR_KEYWORD", "required" if field.is_required() else "optional"]
                for key, field in kind.model_fields.items()
            ]
            for name, kind in models.items()
        },
        "members": {name: members(kind) for name, kind in (classes | returned_classes()).items()},
        "commands": {name: flags(c) for name, c in {"": group, **group.commands}.items()},
    }


AWG = ecd.AWG({"full_scale_mhz": 800}, {"full_scale_mhz": 250}, "generic")

if __name__ == "__main__":
    parts = (
        f'"{part}": {json.dumps(content)}'
        if part == "names"
        else f'"{part}": {{\n'
        + ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in content.items())
        + "\n}"
        for part, content in surface().items()
    )
    print("{" + ",\n".join(parts) + "}")
