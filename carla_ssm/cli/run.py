"""`carla-ssm run`"""

from typing import Annotated

import typer

from carla_ssm.cli import options, scenario_options


def command(
    scenario: Annotated[str, typer.Argument(help="A YAML or .xosc file, a recorded run, or a name from `list`.")],
    sim: scenario_options.Sim = "builtin",
    controller: scenario_options.Controller = None,
    param: scenario_options.Param = None,
    overrides: scenario_options.Set = None,
    ego: scenario_options.Ego = None,
    map: scenario_options.Map = None,
    start: scenario_options.From = None,
    end: scenario_options.To = None,
    expect: scenario_options.Expect = None,
    check: options.Check = None,
    out: options.Out = None,
    tag: options.Tag = None,
    hud: options.Hud = False,
    screenshot: options.Screenshot = None,
    video: options.Video = None,
    view: options.View = None,
    size: options.Size = None,
    horizon: options.Horizon = None,
    model: options.Model = None,
    solver: options.Solver = None,
    edges: options.Edges = None,
    policy: options.Policy = None,
    conflicts: options.Conflicts = None,
    host: options.Host = "localhost",
    port: options.Port = 2000,
    poses: scenario_options.Poses = False,
    step_timeout: scenario_options.StepTimeout = 5.0,
) -> None:
    """Run one scenario, log its risk and check its expectations."""
    from carla_ssm.cli.watch import watch
    from carla_ssm.runlog.tags import parse_tags
    from carla_ssm.scenario import load_scenario, parse_parameters
    from carla_ssm.testing import Setup
    from carla_ssm.testing.running import staged
    from carla_ssm.testing.suite.display import say
    from carla_ssm.testing.watchdog import ControllerError

    changes = scenario_options.cut(map, start, end) | scenario_options.overrides_of(scenario, overrides, ego, expect)
    loaded = load_scenario(scenario, changes)
    settings = options.settings(model, horizon=horizon, solver=solver, edges=edges, policy=policy, conflicts=conflicts)
    setup = Setup(
        controller,
        parse_parameters(param),
        settings,
        sim,
        host,
        port,
        poses,
        step_timeout,
        parse_tags(tag),
        check or (),
    )
    setup.factory(loaded)
    with staged(loaded, setup) as (simulation, monitor, harness, judge):
        try:
            watch(
                simulation,
                monitor,
                out=out,
                tags=setup.tags,
                hud=hud,
                screenshot=screenshot,
                video=video,
                view=view,
                size=size,
                controller=harness,
                observers=[harness],
                seed=loaded.seed,
                judge=judge if judge.expects_something else None,
            )
        except ControllerError as error:
            say(f"error: {error}", stderr=True)
            raise typer.Exit(1) from None
