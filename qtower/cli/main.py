"""The entry point: the commands, and how each kind of failure ends."""

import gc
import os
import sys
from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup, TyperOption

import qtower
from qtower.cli.doubts import collecting_doubts
from qtower.cli.output import write_json
from qtower.cli.progress_bars import ProgressDisplay
from qtower.cli.registry import PANELS
from qtower.support import progress
from qtower.support.errors import InputError, NotFoundError
from qtower.support.files import guarding_inputs
from qtower.support.notices import sending_warnings_to, warn

_NOT_FOUND, _BAD_INPUT = 1, 2
_INTERRUPTED, _PIPE_CLOSED = 130, 141  # as a shell reports SIGINT and SIGPIPE


def _with_bare_flags(parameters: list[Any]) -> list[Any]:
    """typer's help would show a flag as if it took a value, <bool>."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_flags(super().get_params(ctx))


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_flags(super().get_params(ctx))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """The parser keeps only the last value of an option that takes one. Say so."""
        values, _, seen = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(seen).items():
            if count > 1 and isinstance(option, TyperOption) and not (option.multiple or option.is_flag):
                last = values[str(option.name)]
                warn(f"{option.opts[0]} takes one value and was given {count}: only the last, {last}, is used")
        return super().parse_args(ctx, args)


app = typer.Typer(
    cls=_Group,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for panel, commands in PANELS.items():
    for name, command in commands.items():
        app.command(name, cls=_Command, rich_help_panel=panel)(command)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"qtower {qtower.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Build, simulate and verify magic-state distillation. Start with: qtower verify 15-to-1"""


def _say(message: str) -> None:
    print("qtower:", "".join(c if c.isprintable() else " " for c in message), file=sys.stderr)


def _say_warning(message: str) -> None:
    _say(f"warning: {message}")


def _fail(message: str, status: int) -> int:
    _say(message)
    return status


def main(arguments: Sequence[str]) -> int:
    """Run one command. The status is 0 if fine, 1 for a failed check or a thing not found, and 2 for bad input."""
    try:
        with (
            progress.shown_on(ProgressDisplay()),
            guarding_inputs(),
            sending_warnings_to(_say_warning),
            collecting_doubts(),
        ):
            return int(app(list(arguments) or ["--help"], prog_name="qtower", standalone_mode=False) or 0)
    except InputError as error:
        return _fail(str(error), _BAD_INPUT)
    except NotFoundError as error:
        if "--json" in arguments:
            write_json({"ok": False, "reason": str(error)})
        return _fail(str(error), _NOT_FOUND)
    except MemoryError:
        return _fail("this input needs more memory than the machine has", _BAD_INPUT)
    except (KeyboardInterrupt, typer.Abort):
        return _fail("interrupted", _INTERRUPTED)
    except Exception as error:
        if not hasattr(error, "format_message"):  # the parser's own errors have it; its classes are private
            raise
        return _fail(error.format_message(), _BAD_INPUT)


def run() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        status = main(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:  # as in `qtower ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = _PIPE_CLOSED
    gc.freeze()  # or Python sweeps all that the compiler made before it exits
    sys.exit(status)
