"""`carla-ssm report`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    runs: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="A run or a suite's results, two to compare, or folders of many runs."),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write, or an .html file. Default: in the last PATH.")
    ] = None,
    ego: Annotated[int | None, typer.Option(metavar="ID", help="Whom to chart. Default: the one most at risk.")] = None,
    by: Annotated[
        list[str] | None, typer.Option(metavar="KEY", help="Group many runs by this tag, and compare the groups.")
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(metavar="GROUP", help="Compare the others with this one. Default: the first by name.")
    ] = None,
    paired_by: Annotated[
        str | None, typer.Option(metavar="KEY", help="Compare runs that share this tag in pairs. Default: participant.")
    ] = None,
    charts: Annotated[str, typer.Option(metavar="pdf|svg", help="Also save each chart, in a folder beside it.")] = "",
) -> None:
    """Write an HTML page, which needs no network, on a run, a suite's results, two of either, many runs or a study."""
    from carla_ssm.comparison.design import Design
    from carla_ssm.report.writing import write_report

    typer.echo(write_report(runs, out, ego, Design(by or (), baseline, paired_by), charts))
