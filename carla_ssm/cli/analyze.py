"""`carla-ssm analyze`."""

from pathlib import Path
from typing import Annotated

import typer

from carla_ssm.cli import options

_LONG_READ = 20_000_000  # bytes, which take seconds to look through before the first tick


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CARLA recording, a trajectory file or a run folder.")],
    map: Annotated[
        str | None, typer.Option(metavar="XODR", help="The OpenDRIVE map, for road edges and grade.")
    ] = None,
    ego: options.Ego = None,
    out: options.Out = None,
    tag: options.Tag = None,
    expect: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Expectations in YAML. Exit 1 if one fails.")
    ] = None,
    check: options.Check = None,
    junit: options.Junit = None,
    horizon: options.Horizon = None,
    model: options.Model = None,
    solver: options.Solver = None,
    edges: options.Edges = None,
    policy: options.Policy = None,
    conflicts: options.Conflicts = None,
    hud: options.Hud = False,
    screenshot: options.Screenshot = None,
    video: options.Video = None,
    view: options.View = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="FIELD=NAME[:UNIT]", help="Tables: a column, as in time=stamp:ms.")
    ] = None,
    frame: Annotated[str | None, typer.Option(metavar="NAME", help="Tables: carla or right-handed.")] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="NAME", help="Tables: positions are of the centre or the front.")
    ] = None,
    rate: Annotated[float | None, typer.Option(metavar="HZ", help="Tables with no time: frames per second.")] = None,
    smoothing: Annotated[float | None, typer.Option(metavar="S", help="Tables: more, for noisy positions.")] = None,
    types: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="SUMO: a file that defines vTypes.")] = None,
) -> None:
    """Assess a CARLA recording, trajectories (SUMO, NGSIM, highD, inD, INTERACTION, any CSV) or a stored run.

    A file with no hero has every vehicle assessed. A stored run keeps its own settings, but for those given here.
    """
    from carla_ssm.analysis import monitor_for
    from carla_ssm.cli.watch import judge_of, watch
    from carla_ssm.runlog.tags import parse_tags
    from carla_ssm.sources.files import open_file

    tags = parse_tags(tag)
    judge = judge_of(expect, check, junit)
    hints = options.given(
        columns=column or None, frame=frame, reference=reference, rate=rate, smoothing=smoothing, types=types or None
    )
    if file.is_file() and file.stat().st_size > _LONG_READ:
        typer.echo(f"Reading {file}...", err=True)
    source = open_file(file, map, ego, hints)
    monitor = monitor_for(
        source, options.settings(model, horizon=horizon, solver=solver, edges=edges, policy=policy, conflicts=conflicts)
    )
    watch(
        source,
        monitor,
        out=out,
        tags=tags,
        hud=hud,
        screenshot=screenshot,
        video=video,
        view=view,
        judge=judge,
        junit=junit,
    )
