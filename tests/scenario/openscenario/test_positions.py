"""Positions. On `straight`, x is s and lanes ±1 are at y = ±1.75. The ego stands at s = 100."""

import math

import pytest
from pytest import approx

from carla_ssm import InputError
from carla_ssm.paths import shipped
from tests.scenario.openscenario import writing as x

PI = math.pi
ROUTE = x.tag("RouteRef", x.route(x.lane(200), x.lane(200, 1, 4)))
LINE = x.tag("TrajectoryRef", x.tag("Trajectory", x.tag("Shape", x.polyline(x.world(0, 0), x.world(30, 40)))))


def relative(kind, *children, **attributes):
    return x.position(f"Relative{kind}", *children, entityRef="Ego", **attributes)


def pose(play, place, ego=None, **more):
    """A is placed first in the file, so it has to wait for the ego."""
    run = play(x.scenario({"A": [x.teleport(place)], "Ego": [x.teleport(ego or x.lane(100))]}, **more), duration=0.05)
    return (*run.point("A", 0), math.remainder(run.actor("A", 0).heading - 1e-6, math.tau) % math.tau)


def close(x, y, heading):
    return approx((x, y, (heading - 1e-6) % math.tau), abs=0.01)


@pytest.mark.parametrize(
    ("place", "expected"),
    [
        (x.world(50, 3, 1), (50, 3, 1)),
        (x.lane(50, 1, offset=0.5), (50, 2.25, PI)),
        (x.lane(50, 1, 1, x.turned(0.3)), (50, 1.75, PI + 0.3)),
        (x.lane(50, 1, 1, x.turned(0.3, None)), (50, 1.75, 0.3)),
        (x.position("Road", roadId=1, s=50, t=20), (50, 20, 0)),
        (relative("World", x.turned(1), dx=-10, dy=2), (90, 0.25, 1)),
        (relative("Road", ds=-20, dt=3), (80, 1.25, 0)),
        (relative("Lane", dLane=1, ds=30, offset=0.25), (130, 2, 0)),
        (x.position("Trajectory", LINE, s=10, t=5), (2, 11, math.atan2(4, 3))),
    ],
)
def test_a_position(play, place, expected):
    assert pose(play, place) == close(*expected)


@pytest.mark.parametrize(
    ("place", "expected"),
    [
        (relative("Object", dx=10, dy=2), (90, -0.25, PI)),
        (relative("Lane", dLane=0, ds=30), (130, 1.75, PI)),
        (relative("Lane", dLane=0, dsLane=30), (70, 1.75, PI)),
    ],
)
def test_a_position_from_an_entity_that_faces_against_s(play, place, expected):
    assert pose(play, place, x.lane(100, 1)) == close(*expected)


def test_positions_go_on_through_a_junction(play):
    west = pose(play, x.lane(200), map="junction")
    assert pose(play, relative("Lane", dLane=0, ds=200), map="junction") == close(west[0] + 100, west[1], 0)
    on_route = x.position("Route", ROUTE, x.nested("InRoutePosition FromLaneCoordinates", pathS=150, laneId=1))
    east, north, heading = pose(play, on_route, map="junction")
    assert (east, heading, 80 < north < 100) == (approx(1.75, abs=0.01), approx(PI / 2, abs=0.01), True)


def test_t_counts_from_the_reference_line_under_a_lane_offset(play, save):
    shifted = '<lanes><laneOffset s="0" a="1" b="0.01" c="0" d="0"/>'
    text = (shipped("maps") / "straight.xodr").read_text(encoding="utf-8").replace("<lanes>", shifted)
    save(text.replace('id="1"', 'id="high street"', 1), "shifted.xodr")
    place = x.position("Road", roadId="high street", s=50, t=-1)
    assert pose(play, place, x.lane(100, -1, "high street"), map="shifted.xodr")[:2] == approx((50, -1), abs=0.02)


def test_a_place_that_is_not_on_the_map_is_refused_before_the_run(save):
    late = x.act("Ego", x.event(x.teleport(x.lane(9000)), x.after(5)))
    scenario = x.load_scenario(save(x.scenario({"Ego": x.start(100)}, late)))
    with pytest.raises(InputError, match=r"mine.xosc, line \d+: <LanePosition>: lane -1 of road 1 runs from s=0"):
        x.open_simulation(scenario)


def test_entities_placed_by_each_other_are_refused(play):
    with pytest.raises(InputError, match="<TeleportAction>: it needs an entity that Init does not place"):
        pose(play, relative("Object", dx=5, dy=0), x.position("RelativeObject", entityRef="A", dx=5, dy=0))
