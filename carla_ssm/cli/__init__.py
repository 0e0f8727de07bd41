"""The `carla-ssm` command: arguments in, exit code out.

Command modules import the rest of the package inside their functions, which keeps `--help` quick.
"""

import gc
import sys
from importlib import import_module
from typing import Annotated

import typer

from carla_ssm import __version__, plugins, precompile
from carla_ssm.errors import InputError, SimulatorError, is_interrupt
from carla_ssm.interrupts import handle_stop_signals

COMMANDS = (
    "monitor",
    "analyze",
    "run",
    "test",
    "drive",
    "study",
    "replay",
    "report",
    "export",
    "map",
    "paper",
    "list",
    "doctor",
)
_ASSESSING = ("monitor", "analyze", "run", "test", "drive", "study", "paper")

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _name in COMMANDS:
    app.command(_name)(import_module(f"{__name__}.{_name}").command)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"carla-ssm {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    context: typer.Context,
    _version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Time to first contact with vehicles, walkers, obstacles and road edges, for CARLA.

    Exit codes: 0 done, 1 an expectation failed, 2 bad input, 3 the simulator is unreachable or was lost.
    """
    if context.invoked_subcommand in _ASSESSING:
        precompile.start_if_cold()


def main() -> None:
    handle_stop_signals()
    gc.set_threshold(50_000)  # numba and pydantic make many objects, and searching them for cycles slows the start.
    precompile.allow()
    try:
        app(prog_name="carla-ssm")
    except (InputError, SimulatorError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(3 if isinstance(error, SimulatorError) else 2)
    except SystemError as error:
        if not is_interrupt(error):
            raise
        sys.exit(130)  # as for any other Ctrl-C
    finally:
        if not plugins.loaded_references:  # A user's object may close its file only when it is collected.
            gc.freeze()  # Python's last search for garbage would take a second.
