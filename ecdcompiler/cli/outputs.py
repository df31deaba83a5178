"""The options that name what a command writes. All are checked before the command starts."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import typer

from ecdcompiler.errors import InputError

_GIVEN = "ecdcompiler.outputs"


class Destination(NamedTuple):
    suffixes: tuple[str, ...]
    """A folder has none."""
    required: bool = False
    """Whether the suffix chooses the format, so that no other will do."""

    def option(self, metavar: str, text: str, *flags: str, panel: str | None = None) -> Any:
        """By default it is -o."""

        def remember(ctx: typer.Context, param: typer.CallbackParam, path: Path | None) -> Any:
            if path:
                ctx.meta.setdefault(_GIVEN, {})[param.name] = path, self
            return path

        names = flags or ("--output", "-o")
        return typer.Option(
            *names, metavar=metavar, help=text, rich_help_panel=panel, callback=remember
        )


FOLDER = Destination(())
WAVEFORMS = Destination((".npz",))
TABLE = Destination((".csv",))
DOCUMENT = Destination((".json", ".toml"), required=True)


def check_outputs(ctx: Any) -> None:
    """Any other argument that names a file counts as an input, which no output may replace."""
    from ecdcompiler.files.destinations import check_suffix, check_writable

    outputs = ctx.meta.get(_GIVEN, {})
    taken = {_identity(path) for path in _inputs(ctx.params, outputs)} if outputs else set()
    for path, _ in outputs.values():
        if _identity(path) in taken:
            raise InputError(
                f"The output {path} would replace another file of this command. Give it a name "
                "of its own."
            )
        taken.add(_identity(path))
    for path, kind in outputs.values():
        check_writable(path, folder=not kind.suffixes)
        if kind.suffixes:
            check_suffix(path, *kind)


def _inputs(arguments: dict[str, Any], outputs: dict[str, Any]) -> list[str | Path]:
    named = [value for name, value in arguments.items() if name not in outputs]
    if (device := arguments.get("device")) and not device.lower().endswith(".npz"):
        from ecdcompiler.device.columns import tables_of

        named += tables_of(Path(device))
    # A word such as a target's name may also be that of the folder to write into.
    texts = (name for name in named if isinstance(name, str | Path))
    return [name for name in texts if Path(name).suffix or os.path.isfile(name)]  # noqa: PTH113


def _identity(path: str | Path) -> str:
    return os.path.normcase(os.path.realpath(path))
