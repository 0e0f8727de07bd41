"""`carla-ssm export`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    formats: Annotated[
        list[str] | None, typer.Option("--format", metavar="NAME", help="parquet, csv or mcap. Default: all three.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. Default: RUN/export.")] = None,
) -> None:
    """Write a run as Parquet tables, every actor's states as CSV, and MCAP for Foxglove."""
    from carla_ssm.report.export import export
    from carla_ssm.runlog import load_run

    stored = load_run(run)
    for path in export(stored, out or stored.folder / "export", formats or ()):
        typer.echo(path)
