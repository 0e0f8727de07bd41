"""carla-ssm doctor"""

import typer

from carla_ssm.cli import options


def command(host: options.Host = "localhost", port: options.Port = 2000) -> None:
    """Check a CARLA server: versions, then a short drive that compares what we read with how the car moves.

    It takes the clock for eight simulated seconds, so stop other clients first. Exits with 1 if a check fails.
    """
    from carla_ssm.sim.carla.doctor import Finding, examine

    passed = True
    for line in examine(host, port):
        typer.echo(str(line))
        passed = passed and (not isinstance(line, Finding) or line.passed)
    raise typer.Exit(0 if passed else 1)
