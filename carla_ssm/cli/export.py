"""`carla-ssm export`."""

from pathlib import Path
from typing import Annotated

import typer

from carla_ssm.cli import options, scenario_options


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="NAME", help="parquet, csv, mcap or xosc. Default: the first three."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. Default: RUN/export.")] = None,
    ego: Annotated[str | None, typer.Option(metavar="ID|ROLE", help="For xosc. Default: the hero.")] = None,
    start: scenario_options.From = None,
    end: scenario_options.To = None,
) -> None:
    """Write a run as Parquet tables, every actor's states as CSV, MCAP for Foxglove, or OpenSCENARIO."""
    from carla_ssm.report.export import export
    from carla_ssm.runlog import load_run

    stored = load_run(run)
    cut = options.given(ego=ego) | scenario_options.cut(None, start, end)
    for path in export(stored, out or stored.folder / "export", formats or (), cut):
        typer.echo(path)
