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
) -> None:
    """Write an HTML page, which needs no network, on a run, a suite's results, two of either, or many runs."""
    from carla_ssm.report.writing import write_report

    typer.echo(write_report(runs, out, ego, by or ()))
