"""`carla-ssm study`"""

from pathlib import Path
from typing import Annotated

import typer

from carla_ssm.cli import options, scenario_options
from carla_ssm.cli.drive import Wheel


def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A study in YAML, or `example`.")],
    participant: Annotated[int, typer.Option(metavar="N", min=1, help="Their number, which decides their order.")],
    plan: Annotated[bool, typer.Option("--plan", help="List their trials in order, and drive none.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="One folder for all participants. Default: runs/study-NAME.")
    ] = None,
    tag: options.Tag = None,
    sim: scenario_options.Sim = "builtin",
    controller: Annotated[
        str | None, typer.Option(metavar="FILE.py:CLASS", help="For the conditions that have `assistance: own`.")
    ] = None,
    param: scenario_options.Param = None,
    wheel: Wheel = None,
    host: options.Host = "localhost",
    port: options.Port = 2000,
) -> None:
    """Take one participant through a study's practice and trials. Ctrl+Q stops it, and the same command resumes."""
    from carla_ssm.drive.study.session import StudySession
    from carla_ssm.drive.study.study import load_study
    from carla_ssm.runlog.tags import parse_tags
    from carla_ssm.scenario import parse_parameters
    from carla_ssm.testing import Setup
    from carla_ssm.testing.suite.display import say
    from carla_ssm.testing.watchdog import ControllerError

    setup = Setup(controller, parse_parameters(param), sim=sim, host=host, port=port, tags=parse_tags(tag))
    session = StudySession(load_study(file, out), participant, setup)
    try:
        for line in session.plan() if plan else session.run(wheel):
            say(line)
    except ControllerError as error:
        say(f"error: {error}", stderr=True)
        raise typer.Exit(1) from None
