"""Colours and points from made-up verdicts, against Euro NCAP's calculator. No case is run."""

import csv
import itertools
import math

import pytest

from carla_ssm.paths import shipped
from carla_ssm.scenario.loading import load_templates
from carla_ssm.testing.measuring.measures import Measures
from carla_ssm.testing.rating.protocol import read_protocol
from carla_ssm.testing.rating.results import COLOURS
from carla_ssm.testing.rating.scorer import Scorer
from carla_ssm.testing.rating.scoring import colour_of, points_of
from carla_ssm.testing.suite.cases import grid_points, grids_of
from carla_ssm.testing.suite.results import CaseResult, SuiteResult
from carla_ssm.testing.verdict import Check, Verdict

RULES = read_protocol(shipped("scenarios") / "ncap-2026").rating
TEMPLATES = {template.name: template for template in load_templates("ncap-2026")}
CLEAR = Verdict.of([], Measures())


def hit(kmh, **measures):
    return Verdict.of([], Measures(collision=True, impact_speed=kmh / 3.6, **measures))


def rated(verdict_of=lambda name, point: CLEAR, min_points=None):
    """The suite's result, with a case for each point that is given a verdict."""
    cases = [
        CaseResult(**verdict.stored(), scenario=name, parameters=point, units={})
        for name, template in TEMPLATES.items()
        for point in grid_points(grids_of(template))
        if (verdict := verdict_of(name.partition("/")[2], point)) is not None
    ]
    result = SuiteResult(suite="ncap-2026", controller="made up", passed=all(cases), cases=cases)
    Scorer(list(TEMPLATES.values()), {}, min_points).apply(result, TEMPLATES)
    return result


@pytest.fixture(scope="module")
def whole():
    return rated()


def table(data, name):
    with (data / "oracles" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_every_case_is_one_cell_and_the_points_add_up(whole):
    rating = whole.rating
    assert len(whole.cases) == rating.cells == rating.cells_run == 1154
    assert {case.colour for case in whole.cases} == {"green"}
    assert rating.points == rating.available == 67.5
    assert rating.available + sum(rating.not_assessed.values()) == rating.total == 100


def test_the_cells_are_the_calculators(whole, data):
    theirs = table(data, "ncap-2026-cells.csv")
    assert {row["scenario"] for row in theirs} == set(whole.rating.scenarios)
    for name, rows in itertools.groupby(theirs, lambda row: row["scenario"]):
        for row, cell in zip(rows, whole.rating.scenarios[name].cells, strict=True):
            case = whole.cases[cell.case]
            point = case.parameters
            assert (case.range, point["speed"]) == (row["range"], float(row["speed"])), row
            assert point.get("impact") == (float(row["impact_location"]) if row["impact_location"] else None), row
            assert point.get("drift") == (float(row["lateral_speed"]) if row["lateral_speed"] else None), row
            assert point.get("nearside", 0) == (row["turn"] == "Nearside"), row
            assert point.get("fcw", 0) == ("fcw" in point and not row["function"]), row
            if row["target_speed"]:
                target = TEMPLATES[case.scenario].scenario(point).actors["target"]
                speed = target.speed or next((step.arrive.speed for step in target.schedule), 0)
                assert 3.6 * speed == pytest.approx(float(row["target_speed"])), row


def test_the_points_of_the_calculators_102_grids(whole, data):
    grids = table(data, "ncap-2026-points.csv")
    assert len(grids) == 102
    by_initial = {colour[0].upper(): colour for colour in COLOURS}
    for grid in grids:
        pairs = zip(whole.rating.scenarios[grid["scenario"]].cells, grid["colours"], strict=True)
        cells = [cell.model_copy(update={"colour": by_initial[initial]}) for cell, initial in pairs]
        earned = points_of(RULES, RULES.scenarios[grid["scenario"]], cells)
        assert earned == pytest.approx((float(grid["standard"]), float(grid["extended"])), abs=1e-4), grid


@pytest.mark.parametrize(
    ("speed", "initials"), [(10, "rrrrrrr"), (20, "rrrrrrr"), (30, "bbrrrrr"), (40, "oobbrrr"), (130, "yyoobbr")]
)
def test_the_impact_speeds_bands_go_by_the_test_speed(speed, initials):
    impacts = (0, 9.99, 9.996, 19.99, 20, 29.99, 30)
    colours = [colour_of(RULES, RULES.scenarios["CCRm"], {"speed": speed}, hit(impact)) for impact in impacts]
    assert "".join(colour[0] for colour in colours) == initials


BROKEN_HOLD = Check(name="hold_speed", limit=0.5, value=3, margin=-2.5, passed=False, text="")


@pytest.mark.parametrize(
    ("scenario", "point", "verdict", "colour"),
    [
        ("CCFhos", {}, hit(90, ego_impact_speed=40 / 3.6), "red"),
        ("CCFhos", {}, hit(80, ego_impact_speed=30 / 3.6), "orange"),
        ("CCFhos", {}, hit(79, ego_impact_speed=29 / 3.6), "green"),
        ("CCFhos", {}, hit(50, ego_impact_speed=0), "green"),
        ("CCFhos", {}, hit(50, ego_impact_speed=math.nan), "red"),
        ("CCCscp", {}, hit(1), "red"),
        ("CBLA", {"fcw": 0}, hit(5, warning_time=2), "yellow"),
        ("CBLA", {"fcw": 1}, hit(30, warning_time=1.7), "green"),
        ("CBLA", {"fcw": 1}, hit(5, warning_time=1.69), "red"),
        ("CBLA", {"fcw": 1}, CLEAR, "green"),
        ("ELK RE", {}, Verdict.of([], Measures(edge_overrun=0.09)), "green"),
        ("ELK RE", {}, Verdict.of([], Measures(edge_overrun=0.1)), "red"),
        ("ELK RE", {}, Verdict.of([], Measures(edge_overrun=math.nan)), "red"),
        ("CCRs", {}, hit(math.nan), "red"),
        ("CCRs", {}, Verdict.of([BROKEN_HOLD], Measures()), "red"),
        ("CCRs", {}, Verdict.of([], Measures(), "the controller raised"), "red"),
        ("CCRs", {}, CLEAR.without_test("the target crashed", invalid=True), "red"),
        ("CCRs", {}, Verdict(passed=False, error="the process died"), "red"),
    ],
)
def test_each_scale(scenario, point, verdict, colour):
    assert colour_of(RULES, RULES.scenarios[scenario], {"speed": 50, **point}, verdict) == colour


@pytest.mark.parametrize(
    ("file", "cell", "points"),
    [
        ("ccrs", {"speed": 20, "impact": 0}, 13.5),
        ("cpna", {"night": 1, "speed": 10, "impact": 75}, 13.5),
        ("ccrs", {"speed": 20, "impact": 125}, 67.5 - 0.15 / 4),
        ("cpna", {"night": 0, "speed": 10, "impact": 50}, 67.5 - 0.5 / 18),
    ],
)
def test_one_required_cell_forfeits_the_frontal_points(file, cell, points):
    rating = rated(lambda name, point: hit(5) if (name, point) == (file, cell) else CLEAR).rating
    assert rating.points == pytest.approx(points)
    assert (rating.forfeited > 53) == ("forfeited" in rating.notes[0]) == (points == 13.5)


def test_a_part_earns_only_its_own_points_and_says_so():
    result = rated(lambda name, point: CLEAR if name == "ccrm" and point["speed"] == 50 else None, min_points=1)
    rating = result.rating
    assert list(rating.scenarios) == ["CCRm"]
    assert rating.points == rating.available == pytest.approx(2.4 * 5 / 55)
    assert "in the part that was run" in str(rating) and "any could forfeit" in rating.notes[0]
    assert all(result.cases) and not result
