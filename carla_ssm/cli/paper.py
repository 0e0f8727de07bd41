"""carla-ssm paper"""

from pathlib import Path
from typing import Annotated

import typer


def command(out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("runs/paper")) -> None:
    """Reproduce the paper: redraw its figures, and print its numbers beside ours."""
    from rich.console import Console

    from carla_ssm.report.paper.experiments import Experiments, results
    from carla_ssm.report.paper.figures import figures
    from carla_ssm.report.paper.table import for_terminal, write_csv

    out.mkdir(parents=True, exist_ok=True)
    with Console(stderr=True).status("Running the experiments"):
        experiments = Experiments.play()
        table = results(experiments)
        write_csv(table, out / "results.csv")
        for name, figure in figures(experiments):
            figure.savefig(out / f"{name}.png", dpi=130)
    Console(width=100).print(for_terminal(table))
    typer.echo(f"\nThe figures and results.csv are in {out}")
