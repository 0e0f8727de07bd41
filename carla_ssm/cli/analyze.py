"""`carla-ssm analyze`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from carla_ssm.cli import options
from carla_ssm.errors import InputError

_LONG_READ = 20_000_000  # bytes, which take seconds to look through before the first tick


def command(
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="FILE|FOLDER...", help="CARLA recordings, trajectory files, runs, or folders of them."),
    ],
    map: Annotated[
        str | None,
        typer.Option(metavar="XODR|DIR", help="The OpenDRIVE map, for road edges and grade, or a folder of maps."),
    ] = None,
    ego: options.Ego = None,
    out: options.Out = None,
    tag: options.Tag = None,
    tag_pattern: Annotated[
        str | None, typer.Option(metavar="PATTERN", help="Tags from each file's name, as in '{town}_{driver}'.")
    ] = None,
    tag_table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Tags from a CSV table with a row for each file.")
    ] = None,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="How many local processes.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    expect: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Expectations in YAML. Exit 1 if one fails.")
    ] = None,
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
    column: Annotated[
        list[str] | None, typer.Option(metavar="FIELD=NAME[:UNIT]", help="Tables: a column, as in time=stamp:ms.")
    ] = None,
    frame: Annotated[str | None, typer.Option(metavar="NAME", help="Tables: carla or right-handed.")] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="NAME", help="Tables: positions are of the centre, front or rear-axle.")
    ] = None,
    rate: Annotated[float | None, typer.Option(metavar="HZ", help="Tables with no time: frames per second.")] = None,
    smoothing: Annotated[
        float | None, typer.Option(metavar="S", help="Tables: the lag of the causal filter, as a live monitor has.")
    ] = None,
    smooth_window: Annotated[
        float | None,
        typer.Option(metavar="S", help="Tables: smooth from both sides; 0 for not. Default: to suit the noise."),
    ] = None,
    fill_gaps: Annotated[
        float | None, typer.Option(metavar="S", help="Tables: the longest gap to fill from both sides. Default: 1.")
    ] = None,
    types: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="SUMO: a file that defines vTypes.")] = None,
) -> None:
    """Assess CARLA recordings, trajectories (SUMO, NGSIM, highD, inD, INTERACTION, Argoverse 2, CSV, Parquet) or runs.

    A file with no hero has every vehicle assessed. A stored run keeps its own settings, but for those given here.
    Many inputs give a run folder each, runs.csv and conflicts.csv; repeating the command resumes it.
    """
    from carla_ssm.analysis.inputs import is_many
    from carla_ssm.analysis.read_ahead import ReadAhead
    from carla_ssm.analysis.single import Analysis, inherited_tags
    from carla_ssm.analysis.tagging import Tagger
    from carla_ssm.cli.watch import judge_of, watch
    from carla_ssm.pool import check_jobs
    from carla_ssm.runlog.tags import parse_tags

    judge = judge_of(expect, check, junit)
    check_jobs(jobs)
    tagger = Tagger(parse_tags(tag), tag_pattern, tag_table)
    hints = options.given(columns=column or None, frame=frame, reference=reference, rate=rate, types=types or None)
    hints |= options.given(smoothing=smoothing, smooth_window=smooth_window, fill_gaps=fill_gaps)
    settings = options.given(
        model=model,
        horizon=horizon,
        solver=solver,
        edges=edges,
        map_objects=map_objects,
        policy=policy,
        conflicts=conflicts,
    )
    analysis = Analysis(map, ego, hints, settings)
    if is_many(inputs) or jobs or scheduler:
        from carla_ssm.analysis.batch import AnalysisBatch
        from carla_ssm.cli.analyze_many import analyze_many, judged

        if hud or screenshot or video or view or size:
            raise InputError("the HUD shows one input: analyze them without it, then `carla-ssm replay` a run")
        analysis = judged(analysis, expect, check or []) if judge else analysis
        with closing(AnalysisBatch(inputs, analysis, tagger, out, junit)) as batch:
            analyze_many(batch, jobs, scheduler, junit)
        return
    file = inputs[0]
    tagger.check(inputs)
    if file.is_file() and file.stat().st_size > _LONG_READ:
        typer.echo(f"Reading {file}...", err=True)
    source, monitor = analysis.open(file)
    watch(
        source if hud or screenshot or video or view or size else ReadAhead(source, monitor),
        monitor,
        out=out,
        tags=inherited_tags(source, tagger.tags(file)),
        hud=hud,
        screenshot=screenshot,
        video=video,
        view=view,
        size=size,
        judge=judge,
        junit=junit,
    )
