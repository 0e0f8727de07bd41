"""Which edge is met: its side, its level, and where a junction has one."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
import shapely

import carla_ssm as ssm
from tests.road import made

CAR = ssm.Box(4.6, 1.9)


def edges_met(road, actor, horizon=10.0):
    threats = ssm.Monitor(horizon, road=road).assess(ssm.Scene([actor]), actor.id).threats
    return [(threat.kind, threat.t_c) for threat in threats]


@pytest.fixture(scope="module")
def crossroads():
    """Its arms have 2.5 m shoulders, out to 6 m from their axes. They end at the junction, 12 m from the origin."""
    return ssm.Road.from_text(ssm.Road.from_opendrive("junction").opendrive.replace('"sidewalk"', '"shoulder"'))


def test_a_junction_s_corner_is_as_wide_as_the_shoulders(crossroads):
    pieces = ssm.Road.from_opendrive("junction").outline
    lanes_edge = shapely.multilinestrings(np.array(pieces[["x0", "y0", "x1", "y1"]].tolist()).reshape(-1, 2, 2))
    corners = crossroads.outline[np.maximum(abs(crossroads.outline["x0"]), abs(crossroads.outline["y0"])) < 12]
    assert len(corners) > 40
    assert shapely.distance(lanes_edge, shapely.points(corners["x0"], corners["y0"])) == pytest.approx(2.5, abs=0.03)
    assert edges_met(crossroads, ssm.Actor(1, -30, -4.75, 0, 10, CAR)) == []


@pytest.mark.parametrize(
    ("beside", "room"), [("", [4.25, 3.75, 3.25]), (made.lane(-2, "sidewalk", 4), [1.75] * 3)], ids=["bare", "sidewalk"]
)
def test_a_corner_changes_evenly_between_unequal_shoulders_unless_it_is_a_sidewalk(beside, room):
    def arm(road_id, x, shoulder, link):
        lanes = made.section(made.lane(-1) + made.lane(-2, "shoulder", shoulder))
        inner = f'<link><{link} elementType="junction" elementId="9"/></link>'
        return made.road(road_id, made.geometry(x=x), lanes, inner=inner)

    ends = '<predecessor elementType="road" elementId="1" contactPoint="end"/>'
    ends += '<successor elementType="road" elementId="2" contactPoint="start"/>'
    lanes = made.section(made.lane(-1, inner='<link><predecessor id="-1"/><successor id="-1"/></link>') + beside)
    through = made.road(3, made.geometry(length=20, x=100), lanes, 20, "", f"<link>{ends}</link>", 'junction="9"')
    junction = """<junction id="9"><connection id="0" incomingRoad="1" connectingRoad="3" contactPoint="start">
        <laneLink from="-1" to="-1"/></connection></junction>"""
    road = made.load(arm(1, 0, 3, "successor"), arm(2, 120, 1, "predecessor"), through, junction)
    found = [road.to_frenet(x, -1.75) for x in (105, 110, 115)]
    assert [each.right for each in found] == pytest.approx(room, abs=0.05)
    assert [each.left for each in found] == pytest.approx([1.75] * 3, abs=0.01)


@pytest.mark.parametrize("direction", [1, -1], ids=["right", "left"])
@pytest.mark.parametrize("speed", [6, -2])
def test_a_car_that_cuts_a_corner_is_over_that_edge_alone(crossroads, direction, speed):
    rng = np.random.default_rng(0)
    expected = "road_right" if direction > 0 else "road_left"
    for angle, radius, skew in rng.uniform((0.1, 4.5, -0.4), (1.47, 6.8, 0.4), (100, 3)):
        x = -12 + radius * math.cos(angle)
        y = -12 + radius * math.sin(angle)
        ego = ssm.Actor(1, x, y, angle - direction * math.pi / 2 + skew, speed, CAR)
        assert edges_met(crossroads, ego, horizon=0.3) == [(expected, 0)]


@pytest.mark.parametrize("heading", [0.3, 0.8, 1.2, 1.5])
def test_a_steep_approach_meets_one_edge(heading):
    road = ssm.Road.from_opendrive("mountain")
    x, y, z, along = road.from_frenet(1, -1, 1090, e=1.75)
    for sign, kind in ((1, "road_left"), (-1, "road_right")):
        assert [each for each, _ in edges_met(road, ssm.Actor(1, x, y, along + sign * heading, 8, CAR, z=z))] == [kind]


def test_a_car_astride_a_narrow_median_is_over_its_left_edge():
    road = made.load(made.road(lanes=made.section(made.lane(-1), made.lane(1, "median", 0.4) + made.lane(2))))
    assert edges_met(road, ssm.Actor(1, 50, -0.3, 0, 0, CAR)) == [("road_left", 0)]


def test_a_load_wider_than_the_road_touches_both_edges():
    assert edges_met(made.load(made.road()), ssm.Actor(1, 50, -1.7, 0, 5, ssm.Box(8, 4))) == [
        ("road_left", 0),
        ("road_right", 0),
    ]


def test_the_corner_cut_in_town05(data):
    road = ssm.Road.from_opendrive(data / "maps" / "Town05.xodr")
    kinds = set()
    with (Path(__file__).parent / "cases" / "right-corner-town05.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            state = [float(row[name]) for name in ("x", "y", "heading", "speed")]
            kinds |= {kind for kind, _ in edges_met(road, ssm.Actor(1, *state, ssm.Box(4.9, 2.1)), horizon=0.5)}
    assert kinds == {"road_right"}


@pytest.mark.parametrize("slope", [0.15, 0.3, -0.3])
def test_the_edge_of_a_road_below_a_steep_ramp_does_not_count(slope):
    ramp = made.road(1, profile=made.elevation(3.5 - 50 * slope, slope))
    below = made.road(2, made.geometry(x=48.25, y=-50, heading=math.pi / 2))
    road = made.load(ramp, below)
    for x in (20, 23, 46, 50):
        assert edges_met(road, ssm.Actor(1, x, -1.75, 0, 25, CAR, z=3.5 + (x - 50) * slope)) == []
    assert edges_met(road, ssm.Actor(1, 50, -20, math.pi / 2, 10, CAR, z=0.001)) == []
    drifting = ssm.Actor(1, 40, -1.75, 0.1, 25, ssm.Circle(0.75), z=3.5 - 10 * slope)
    assert edges_met(road, drifting) == [("road_left", pytest.approx(1 / math.sin(0.1) / 25, abs=0.02))]


def test_a_tight_ramp_that_climbs_over_its_own_foot_keeps_its_edges():
    """A straight along y = 24, then three quarters of a turn that cross it 5 m up, all within one tile."""
    turn = 1.5 * math.pi * 8
    plan = made.geometry(length=30, y=24) + made.geometry('<arc curvature="0.125"/>', turn, 30, 24, s=30)
    plan += made.geometry(length=30, x=22, y=32, heading=-math.pi / 2, s=30 + turn)
    profile = made.elevation() + made.elevation(0, 5 / turn, 30) + made.elevation(5, 0, 30 + turn)
    road = made.load(made.road(1, plan, length=60 + turn, profile=profile))
    for z, heading in ((0, 0), (5, -math.pi / 2)):
        found = road.to_frenet(20.25, 22.25, z, heading)
        assert (found.left, found.right) == pytest.approx((1.75, 1.75), abs=0.01)


@pytest.mark.parametrize("shape", [CAR, ssm.Circle(1)], ids=["box", "circle"])
@pytest.mark.parametrize("heading", [0, 0.7, 2.9, -1.3])
def test_the_tip_of_an_island_is_hit_at_full_speed_whichever_way_its_sides_run(shape, heading):
    widening = '<width sOffset="50" a="0" b="0.2" c="0" d="0"/>'
    lanes = made.section(made.lane(-1) + made.lane(-2, "sidewalk", 0, widening) + made.lane(-3))
    road = made.load(made.road(1, made.geometry(heading=heading), lanes))
    start = complex(30, -3.5) * complex(math.cos(heading), math.sin(heading))
    ego = ssm.Actor(1, start.real, start.imag, heading, 10, shape)
    threat = ssm.Monitor(road=road).assess(ssm.Scene([ego]), 1).threats[0]
    assert threat.t_c == pytest.approx(1.9, abs=0.2)
    assert threat.closing_speed == pytest.approx(10, abs=0.1)
