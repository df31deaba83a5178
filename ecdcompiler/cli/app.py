"""The list of commands, and how their errors become exit statuses."""

import json
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from ecdcompiler.cli.calibrate import calibrate
from ecdcompiler.cli.common import switch
from ecdcompiler.cli.compile import compile
from ecdcompiler.cli.export import export
from ecdcompiler.cli.init import init
from ecdcompiler.cli.lifetime import lifetime
from ecdcompiler.cli.out_and_back import fit_return_map, out_and_back
from ecdcompiler.cli.outputs import check_outputs
from ecdcompiler.cli.reconstruct import reconstruct
from ecdcompiler.cli.scan_results import fit_calibration, predict, scan_point
from ecdcompiler.cli.scans import calibration_scan, scan, tomography
from ecdcompiler.cli.sweep import sweep
from ecdcompiler.cli.synthesize import synthesize
from ecdcompiler.cli.verify import filters, sensitivity, verify
from ecdcompiler.errors import InputError
from ecdcompiler.version import __version__


class _PlainHelp:
    def get_help_option(self, ctx: Any) -> Any:
        """Like every other switch, --help shows no type."""
        flag = super().get_help_option(ctx)  # type: ignore[misc]
        flag.metavar = ""
        return flag


class _Command(_PlainHelp, TyperCommand):
    def invoke(self, ctx: Any) -> Any:
        check_outputs(ctx)
        return super().invoke(ctx)


class _Group(_PlainHelp, TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        ctx.meta["json"] = "--json" in args
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        """A script that asked for JSON gets one object even if its input or a flag is refused."""
        try:
            return super().invoke(ctx)
        except Exception as error:
            usage = getattr(error, "format_message", None)
            if ctx.meta.get("json") and (usage or isinstance(error, InputError)):
                print(json.dumps({"passed": False, "error": usage() if usage else str(error)}))
            raise


app = typer.Typer(
    cls=_Group,
    help="Compile echoed conditional displacements into checked waveforms for lab AWGs.\n\n"
    "Exit status: 0 done, 1 the check failed, 2 bad input or an impossible request.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_COMMANDS = (
    init,
    synthesize,
    compile,
    verify,
    export,
    calibrate,
    sensitivity,
    filters,
    sweep,
    lifetime,
    out_and_back,
    fit_return_map,
    scan,
    tomography,
    predict,
    reconstruct,
    calibration_scan,
    fit_calibration,
    scan_point,
)
for command in _COMMANDS:
    app.command(cls=_Command)(command)


@app.callback(invoke_without_command=True)
def _options(version: Annotated[bool, switch("--version", "Print the version.")] = False) -> None:
    if version:
        print(__version__)
        raise typer.Exit


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and end by raising SystemExit."""
    for stream in (sys.stdout, sys.stderr):
        # A redirected stream on Windows has a legacy code page, which lacks α and χ.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        app(arguments, prog_name="ecdcompiler")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
