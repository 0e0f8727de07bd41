"""`carla-ssm test`"""

from contextlib import closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from carla_ssm.cli import options, scenario_options
from carla_ssm.errors import InputError

if TYPE_CHECKING:
    from carla_ssm.testing import Setup


def command(
    suite: Annotated[
        list[str], typer.Argument(help="YAML or .xosc files, recorded runs, folders, or names from `list`.")
    ],
    controller: scenario_options.Controller = None,
    param: scenario_options.Param = None,
    overrides: scenario_options.Set = None,
    ego: scenario_options.Ego = None,
    map: scenario_options.Map = None,
    start: scenario_options.From = None,
    end: scenario_options.To = None,
    expect: scenario_options.Expect = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. A stopped suite resumes here.")
    ] = None,
    check: options.Check = None,
    junit: options.Junit = None,
    baseline: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An earlier results.json. Only a regression then fails.")
    ] = None,
    against: Annotated[
        str | None, typer.Option(metavar="CONTROLLER", help="Run each case with this one too, such as careful.")
    ] = None,
    min_points: Annotated[
        float | None, typer.Option(metavar="N", help="Pass a suite that gives points, such as ncap-2026, on those.")
    ] = None,
    search: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=LOW:HIGH[:STEP]", help="Find where passing ends, in place of the grids."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=LOW:HIGH[:STEP]",
            help="Draw cases in place of the grids: evenly, or by normal:MEAN:SD or lognormal:MEAN:SD. Repeatable.",
        ),
    ] = None,
    samples: Annotated[int | None, typer.Option(metavar="N", help="How many cases to draw. Default: 100.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The seed of that draw. Default: 0.")] = None,
    worst: Annotated[bool, typer.Option("--worst", help="Spend the samples on seeking the worst case.")] = False,
    tag: options.Tag = None,
    jobs: Annotated[int, typer.Option(metavar="N", help="How many local processes.")] = 1,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    sim: scenario_options.Sim = "builtin",
    server: Annotated[
        list[str] | None, typer.Option(metavar="HOST:PORT", help="A CARLA server. Repeat it for a worker on each.")
    ] = None,
    host: options.Host = "localhost",
    port: options.Port = 2000,
    poses: scenario_options.Poses = False,
    step_timeout: scenario_options.StepTimeout = 5.0,
) -> None:
    """Run scenarios over their parameter grids, or over ranges, and judge them."""
    from carla_ssm.runlog.tags import parse_tags
    from carla_ssm.scenario import parse_parameters
    from carla_ssm.testing import Setup
    from carla_ssm.testing.junit import begin_junit
    from carla_ssm.testing.suite.display import run_with_progress, say, show
    from carla_ssm.testing.suite.journal import SuiteJournal
    from carla_ssm.testing.suite.ranges import parse_ranges
    from carla_ssm.testing.suite.runner import Suite, Workers
    from carla_ssm.testing.suite.sampling import sampling_of

    setup = Setup(
        controller, parse_parameters(param), {}, sim, host, port, poses, step_timeout, parse_tags(tag), check or ()
    )
    sampling = sampling_of(parse_ranges(vary or (), "--vary"), samples, seed, worst)
    changes = scenario_options.cut(map, start, end) | scenario_options.overrides_of(suite, overrides, ego, expect)
    if search:
        if len(search) > 1:
            raise InputError("--search takes one parameter. For several, give --vary for each, and --worst")
        if junit or baseline or against or scheduler or server or vary or jobs != 1 or min_points is not None:
            others = "--vary, --junit, --baseline, --against, --min-points, --jobs, --server and --scheduler"
            raise InputError(f"--search runs alone: drop {others}")
        _search(suite, setup, changes, parse_ranges(search, "--search"), out)
        return
    if junit:
        begin_junit(junit)
    workers = Workers(jobs, server or (), scheduler)
    prepared = Suite(suite, setup, changes, workers, baseline, out, sampling, min_points, against)
    for note in prepared.notes:
        say(f"note: {note}", stderr=True)
    journal = SuiteJournal(out, prepared.name)
    result = run_with_progress(prepared, journal)
    show(result, journal.folder)
    if junit:
        result.write_junit(junit)
    raise typer.Exit(2 if result.has_refusals else int(not result))


def _search(
    suite: list[str], setup: "Setup", overrides: dict[str, Any], ranges: dict[str, list[str]], out: Path | None
) -> None:
    from carla_ssm.runlog.folder import claim_folder, replace_file
    from carla_ssm.testing import find_boundaries
    from carla_ssm.testing.suite.display import say
    from carla_ssm.testing.suite.search import Boundaries

    ((parameter, span),) = ranges.items()
    ends: dict[str, Any] = dict(zip(("low", "high", "step"), span, strict=False))
    with closing(claim_folder(out)) if out else nullcontext():
        found = find_boundaries(suite, parameter=parameter, overrides=overrides, **ends, **vars(setup))
        say(*map(str, found))
        if out:
            replace_file(out / "boundaries.json", Boundaries(boundaries=found).model_dump_json(indent=1).encode())
    if not all(boundary.passing for boundary in found):
        raise typer.Exit(1)
