"""carla-ssm doctor"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from carla_ssm.cli import options
from carla_ssm.errors import InputError, SimulatorError

Out = Annotated[Path, typer.Option(metavar="FILE", help="Where to write the findings, as JSON.")]


def command(host: options.Host = "localhost", port: options.Port = 2000, out: Out = Path("doctor.json")) -> None:
    """Check a CARLA server: its version, what we read of a car, its starting speed and brakes, and props' boxes.

    It takes the clock for about twenty simulated seconds, so stop other clients first. Exits with 1 if a check fails.
    """
    from carla_ssm.sim.carla.doctor import Finding, examine, write_findings

    if out.is_dir() or not out.parent.is_dir():
        raise InputError(f"cannot write {out}: --out takes a file in a folder that exists")
    lines: list[str | Finding] = []
    try:
        for line in examine(host, port):
            lines.append(line)
            _say(str(line))
    except (InputError, SimulatorError) as error:
        write_findings(out, lines, str(error))
        raise
    write_findings(out, lines)
    _say(f"The findings are in {out}. Send that file with any report of a fault.")
    raise typer.Exit(0 if all(line.passed for line in lines if isinstance(line, Finding)) else 1)


def _say(text: str) -> None:
    """A map's name or a server's message may hold what the console cannot print."""
    encoding = sys.stdout.encoding or "ascii"
    typer.echo(text.encode(encoding, "replace").decode(encoding))
