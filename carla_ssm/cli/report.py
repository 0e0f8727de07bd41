"""`carla-ssm report`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN [OTHER]", help="A run folder or a suite's results, or two to compare.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write, or an .html file. Default: in the last RUN.")
    ] = None,
    ego: Annotated[int | None, typer.Option(metavar="ID", help="Whom to chart. Default: the one most at risk.")] = None,
) -> None:
    """Write one HTML file, which needs no network, on a run, a suite's results, or two of either."""
    from carla_ssm.report.writing import write_report

    typer.echo(write_report(runs, out, ego))
