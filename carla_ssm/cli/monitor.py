"""`carla-ssm monitor`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from carla_ssm.cli import options

Duration = Annotated[float | None, typer.Option(min=0, metavar="S", help="Stop after this many simulated seconds.")]
Expect = Annotated[Path | None, typer.Option(metavar="FILE", help="Expectations in YAML. Exit 1 if one fails.")]
UntilEgoLeaves = Annotated[bool, typer.Option("--until-ego-leaves", help="Stop once an ego has come and gone.")]
NoSensors = Annotated[bool, typer.Option("--no-sensors", help="Spawn nothing: no collision sensor and no camera.")]
Telemetry = Annotated[
    bool, typer.Option("--telemetry", help="Measure the ego's wheel torque (0.9.16). Unsafe if its physics is off.")
]
ReadPhysics = Annotated[
    bool,
    typer.Option("--read-physics", help="Ask for every vehicle's physics. Can crash the server if one's is off."),
]
Timeout = Annotated[
    float, typer.Option(min=1, max=86400, metavar="S", help="Give up on a server that is silent so long.")
]


def command(
    host: options.Host = "localhost",
    port: options.Port = 2000,
    ego: options.Ego = None,
    duration: Duration = None,
    until_ego_leaves: UntilEgoLeaves = False,
    out: options.Out = None,
    tag: options.Tag = None,
    expect: Expect = None,
    check: options.Check = None,
    junit: options.Junit = None,
    horizon: options.Horizon = None,
    model: options.Model = None,
    solver: options.Solver = None,
    edges: options.Edges = None,
    map_objects: options.MapObjects = None,
    policy: options.Policy = None,
    conflicts: options.Conflicts = None,
    hud: options.Hud = False,
    screenshot: options.Screenshot = None,
    video: options.Video = None,
    view: options.View = None,
    size: options.Size = None,
    no_sensors: NoSensors = False,
    telemetry: Telemetry = False,
    read_physics: ReadPhysics = False,
    timeout: Timeout = 20.0,
) -> None:
    """Watch a running CARLA world that another client ticks. It changes nothing; Ctrl-C ends it."""
    from carla_ssm.cli.watch import judge_of, watch
    from carla_ssm.risk.monitor import Monitor
    from carla_ssm.runlog.tags import parse_tags
    from carla_ssm.sources.carla.live.link import connect
    from carla_ssm.sources.carla.live.source import LiveSource

    tags = parse_tags(tag)
    judge = judge_of(expect, check, junit, live=True, whole=duration is not None or until_ego_leaves)
    monitor = Monitor(
        **options.settings(
            model,
            horizon=horizon,
            solver=solver,
            edges=edges,
            map_objects=map_objects,
            policy=policy,
            conflicts=conflicts,
        )
    )
    connect(host, port)  # A missing server is reported before the wait for compiling.
    monitor.warm_up()  # Before frames start to queue, and again below for the map's kernels.
    source = LiveSource(
        host,
        port,
        ego,
        duration=duration,
        until_ego_leaves=until_ego_leaves,
        sensors=not no_sensors,
        telemetry=telemetry,
        read_physics=read_physics,
        timeout=timeout,
    )
    with closing(source):
        monitor.reset(source.road)
        monitor.warm_up()
        watch(
            source,
            monitor,
            out=out,
            tags=tags,
            hud=hud,
            screenshot=screenshot,
            video=video,
            view=view,
            size=size,
            judge=judge,
            junit=junit,
        )
