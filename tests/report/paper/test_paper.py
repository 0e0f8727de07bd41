"""The paper's experiments against results from an adaptive integrator and bisection."""

import csv
import math
from pathlib import Path

import pytest

from carla_ssm.contact.sextic import sextic_contact
from carla_ssm.report.paper.experiments import Experiments, results
from carla_ssm.report.paper.table import cells


@pytest.fixture(scope="module")
def experiments():
    return Experiments.play()


@pytest.mark.parametrize(
    ("name", "nonlinear", "linear", "ttc"),
    [
        ("lane_change", 5.258, 5.526, None),
        ("bend", 5.610, 5.745, None),
        ("following", 6.287, 6.285, 17.400),
        ("merging", 3.884, 3.775, 21.609),
    ],
)
def test_at_the_start(experiments, name, nonlinear, linear, ttc):
    exact, numerical, analytical = (getattr(experiments, name).risk(solver) for solver in ("exact", "rk4", "linear"))
    assert (exact.t_c, analytical.t_c) == pytest.approx((nonlinear, linear), abs=0.002)
    assert numerical.t_c == pytest.approx(exact.t_c, abs=0.001)
    assert ttc is None or exact.ttc == pytest.approx(ttc, abs=0.002)


def test_the_sextic(experiments):
    assert sextic_contact(*experiments.lane_change.at(0), radii=2.8) == pytest.approx(5.526, abs=0.001)


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        (1, {"obstacle": 9.057}),
        (4, {"obstacle": 6.057}),
        (6, {"vehicle": 9.709, "road_left": 8.572}),
        (9, {"vehicle": 6.709, "road_left": 5.572}),
        (11, {"road_right": 9.418}),
        (14, {"road_right": 6.418}),
        (16, {}),
        (19, {"road_right": 9.769}),
    ],
)
def test_experiment_4(experiments, time, expected):
    exact, numerical = (
        {each.kind: each.t_c for each in experiments.combined.risk(solver, time).threats} for solver in ("exact", "rk4")
    )
    assert exact == pytest.approx(expected, abs=0.01) and numerical == pytest.approx(exact, abs=0.001)


def test_the_docs_hold_the_table_that_the_code_gives(experiments):
    page, table = (Path(__file__).parents[3] / "docs" / "paper.md").read_text(encoding="utf-8"), results(experiments)
    assert [each.exact for each in table if "error of 1D" in each.quantity] == pytest.approx([0.170, 0.274], abs=0.002)
    rows = [
        [cell.strip() for cell in line.strip("|").split("|")]
        for line in page.splitlines()
        if line[:3] in ("| 1", "| 2", "| 3", "| 4")
    ]

    def numbers(row):
        return [math.inf if cell == "none" else float(cell or -1) for cell in row[3:]]

    for row, result in zip(rows, table, strict=True):
        assert [cell.replace("\\", "") for cell in row[:3]] == cells(result)[:3] and numbers(row) == pytest.approx(
            numbers(cells(result)), abs=0.002
        )


def test_the_command_draws_every_figure(cli, tmp_path):
    done = cli("paper", "--out", "out")
    assert done.returncode == 0 and "5.258" in done.stdout and "17.38" in done.stdout
    assert len(list((tmp_path / "out").glob("experiment-*.png"))) == 8
    with (tmp_path / "out" / "results.csv").open(encoding="utf-8") as file:
        assert next(csv.DictReader(file))["linear"] == "5.526"
