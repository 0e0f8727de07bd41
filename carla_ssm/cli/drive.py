"""`carla-ssm drive`"""

from pathlib import Path
from typing import Annotated

import typer

from carla_ssm.cli import options, scenario_options

Wheel = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A steering wheel's axes. Default: ./wheel_config.ini.")
]


def command(
    scenario: Annotated[
        str, typer.Argument(help="A YAML or .xosc file, a recorded run, or a name from `list`.")
    ] = "demo/loop",
    sim: scenario_options.Sim = "builtin",
    controller: scenario_options.Controller = None,
    param: scenario_options.Param = None,
    overrides: scenario_options.Set = None,
    ego: scenario_options.Ego = None,
    map: scenario_options.Map = None,
    start: scenario_options.From = None,
    end: scenario_options.To = None,
    wheel: Wheel = None,
    view: options.View = None,
    size: options.Size = None,
    full_screen: Annotated[bool, typer.Option("--full-screen", help="Fill the screen. F11 switches.")] = False,
    video: options.Video = None,
    out: options.Out = None,
    tag: options.Tag = None,
    horizon: options.Horizon = None,
    model: options.Model = None,
    edges: options.Edges = None,
    policy: options.Policy = None,
    conflicts: options.Conflicts = None,
    host: options.Host = "localhost",
    port: options.Port = 2000,
) -> None:
    """Drive the ego by keyboard, gamepad or wheel, and log your reaction to each warning. H shows the keys."""
    from carla_ssm.drive.attempts import Presentation, drive
    from carla_ssm.runlog.tags import parse_tags
    from carla_ssm.scenario import load_scenario, parse_parameters
    from carla_ssm.testing import Setup

    changes = scenario_options.cut(map, start, end) | scenario_options.overrides_of(scenario, overrides, ego)
    loaded = load_scenario(scenario, changes)
    settings = options.settings(model, horizon=horizon, edges=edges, policy=policy, conflicts=conflicts)
    setup = Setup(controller, parse_parameters(param), settings, sim, host, port, tags=parse_tags(tag))
    for attempt in drive(loaded, setup, Presentation(view, size, full_screen, video), out=out, wheel=wheel):
        typer.echo(attempt)
