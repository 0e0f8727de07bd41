"""Actions, against closed forms. On `straight`, x is s and lane −1 is at y = −1.75."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.special import fresnel

from carla_ssm import Command, InputError
from tests.scenario.openscenario import writing as x

SHAPES = {
    "linear": (lambda u: u, 1),
    "cubic": (lambda u: 3 * u**2 - 2 * u**3, 1.5),
    "sinusoidal": (lambda u: math.sin(math.pi * u / 2) ** 2, math.pi / 2),
}


def alone(actions, *conditions, pace=10, **more):
    return x.scenario({"Ego": x.start(100, pace)}, x.act("Ego", x.event(actions, *conditions)), **more)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("dimension", ["time", "distance", "rate"])
def test_a_speed_changes_in_every_shape_and_dimension(play, shape, dimension):
    formula, steepest = SHAPES[shape]
    value = {"time": 4, "distance": 60, "rate": -2.5 * steepest}[dimension]
    run = play(alone(x.speed(20, shape, value, dimension), x.after(1)), duration=6)
    expected = [10 + 10 * formula(min(time / 4, 1)) for time in range(6)]
    assert [run.actor("Ego", 1 + time).speed for time in range(6)] == approx(expected, abs=1e-6)
    assert run.point("Ego", 6)[0] == approx(100 + 10 + 60 + 20, abs=0.01)


def test_a_step_between_two_ticks_loses_no_distance(play):
    assert play(alone(x.speed(30), x.after(1.01))).point("Ego", 3)[0] == approx(100 + 10.1 + 30 * 1.99, abs=1e-3)


def test_performance_stretches_a_speed_change(play):
    run = play(alone(x.speed(20, "linear", 1), bodies={"Ego": x.vehicle(accel=2)}))
    assert [run.actor("Ego", time).speed for time in (1, 5)] == approx([12, 20])


def test_an_entity_stops_and_reverses_round_a_bend(play):
    story = x.act("Ego", x.event(x.speed(-5, "linear", 5, "rate")))
    run = play(x.scenario({"Ego": x.start(1400, 5)}, story, map="mountain"), duration=22)
    road = x.open_simulation(run.scenario).road
    frenet = road.to_frenet(*run.point("Ego", 22), heading=run.actor("Ego", 22).heading)
    assert (run.actor("Ego", 22).speed, frenet.e, frenet.heading_error) == approx((-5, 0, 0), abs=0.03)
    assert frenet.s == approx(1300, abs=3)


def test_a_continuous_relative_speed_follows_and_a_sampled_one_does_not(play):
    def follower(continuous):
        return x.speed(2, entityRef="Ego", speedTargetValueType="factor", continuous=continuous)

    init = {"Ego": x.start(100, 5), "A": [*x.start(300), follower(True)], "B": [*x.start(600), follower(False)]}
    run = play(x.scenario(init, x.act("Ego", x.event(x.speed(10, "linear", 2), x.after(1)))))
    assert [run.actor(name, time).speed for name in "AB" for time in (2, 4)] == approx([15, 20, 10, 10], abs=1e-6)


def profile(mode, *entries, **limits):
    written = (x.tag("SpeedProfileEntry", time=time, speed=speed) for time, speed in entries)
    names = "PrivateAction LongitudinalAction SpeedProfileAction"
    return x.nested(names, x.tag("DynamicConstraints", **limits), *written, followingMode=mode)


def test_a_speed_profile_joins_its_entries(play):
    run = play(alone(profile("position", (2, 14), (2, 14), (None, 8), maxDeceleration=3)))
    assert [run.actor("Ego", time).speed for time in (1, 3, 5, 7)] == approx([12, 14, 11, 8])


@pytest.mark.parametrize("entries", [[(5, 16)], [(0, 0), (2.5, 12), (2.5, 16)]])
def test_a_followed_speed_profile_keeps_to_its_jerk_and_its_time(play, entries):
    run = play(alone(profile("follow", *entries, maxAccelerationRate=2, maxDecelerationRate=2)), duration=6)
    accels = [0, *(frame.scene[1].accel for frame in run.frames)]
    assert np.abs(np.diff(accels)).max() / 0.05 == approx(2, abs=1e-3)
    assert run.actor("Ego", 4.9).speed < run.actor("Ego", 5).speed == approx(16)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("dimension", ["time", "distance", "rate"])
def test_a_lane_change_in_every_shape_and_dimension(play, shape, dimension):
    formula, steepest = SHAPES[shape]
    value = {"time": 4, "distance": 80, "rate": 3.5 / 4 * steepest}[dimension]
    run = play(alone(x.change_lane(1, shape, value, dimension), x.after(1), pace=20), duration=8)
    expected = [-1.75 + 3.5 * formula(min(time / 4, 1)) for time in range(7)]
    assert [run.point("Ego", 1 + time)[1] for time in range(7)] == approx(expected, abs=0.03)
    assert run.actor("Ego", 8).heading == approx(0, abs=1e-3)


def test_a_relative_lane_counts_from_the_way_that_the_other_faces(play):
    init = {"Ego": x.start(100, 20, -4), "Oncoming": x.start(900, 20, 4)}
    acts = [x.act(name, x.event(x.change_lane(1, "step", of=name, targetLaneOffset=0.5), x.after(1))) for name in init]
    run = play(x.scenario(init, *acts, map="motorway"), duration=2)
    assert [run.point(name, 2)[1] - run.point(name, 0)[1] for name in init] == approx([4, -3], abs=0.01)


def test_a_lane_change_waits_while_the_entity_stands(play):
    story = x.act("Ego", x.event(x.change_lane(1)), x.event(x.speed(10), x.after(3), name="go"))
    run = play(x.scenario({"Ego": x.start(100)}, story))
    assert [run.point("Ego", time)[1] for time in (3, 7)] == approx([-1.75, 1.75], abs=0.02)


def test_a_change_to_a_lane_that_is_not_there_names_the_line(play):
    with pytest.raises(InputError, match=r"mine.xosc, line \d+: <LaneChangeAction>: at 1.05 s, .* no lane -7"):
        play(alone(x.change_lane(-7), x.after(1)))


def test_a_lane_offset_takes_as_long_as_its_acceleration_allows(play):
    parts = x.tag("LaneOffsetActionDynamics", dynamicsShape="sinusoidal", maxLateralAcc=math.pi**2 / 32)
    parts += x.nested("LaneOffsetTarget AbsoluteTargetLaneOffset", value=1)
    offset = x.nested("PrivateAction LateralAction LaneOffsetAction", parts, continuous=False)
    run = play(alone(offset, stop=[x.state("event", "e")]))
    assert (run.point("Ego", 2)[1], run.point("Ego", 4)[1], run.end) == approx((-1.25, -0.75, 4), abs=0.01)


def keep(kind, *limits, **attributes):
    return x.nested(f"PrivateAction {kind}Action {kind}DistanceAction", *limits, entityRef="Ego", **attributes)


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"distance": 20, "freespace": False}, -20),
        ({"distance": 20, "freespace": True}, -24),
        ({"timeGap": 1.5, "freespace": True, "displacement": "leadingReferencedEntity"}, 19),
        ({"distance": 20, "freespace": True, "displacement": "any", "coordinateSystem": "road"}, 24),
    ],
)
def test_a_rigid_distance_is_taken_at_once(play, attributes, expected):
    init = {"Ego": x.start(100, 10), "A": [*x.start(300), keep("Longitudinal", continuous=True, **attributes)]}
    run = play(x.scenario(init), duration=2)
    assert [run.point("A", time)[0] - run.point("Ego", time)[0] for time in (0, 2)] == approx([expected] * 2, abs=0.05)


def test_a_limited_distance_is_approached_within_its_limits(play):
    limits = x.tag("DynamicConstraints", maxAcceleration=2, maxDeceleration=4, maxSpeed=14)
    init = {
        "Ego": x.start(100, 10),
        "A": [*x.start(50, 10), keep("Longitudinal", limits, distance=20, freespace=False)],
    }
    run = play(x.scenario(init), duration=15)
    followers = [frame.scene[2] for frame in run.frames]
    assert (max(each.accel for each in followers), max(each.speed for each in followers)) == approx((2, 14))
    assert run.point("Ego", 15)[0] - run.point("A", 15)[0] == approx(20, abs=1)


@pytest.mark.parametrize("limits", ["", x.tag("DynamicConstraints", maxAcceleration=2, maxDeceleration=2, maxSpeed=1)])
def test_a_lateral_distance_is_kept(play, limits):
    action = keep("Lateral", limits, distance=1, freespace=True, continuous=True, displacement="leftToReferencedEntity")
    run = play(x.scenario({"Ego": x.start(100, 10), "A": [*x.start(120, 10), action]}))
    assert run.point("A", 10)[1] == approx(-1.75 + 3, abs=0.03)


def synchronize(final=""):
    places = x.tag("TargetPositionMaster", x.lane(200).removeprefix("<Position>").removesuffix("</Position>\n"))
    places += x.nested("TargetPosition LanePosition", roadId=1, laneId=1, s=300)
    return x.nested("PrivateAction SynchronizeAction", places, final, masterEntityRef="Ego")


@pytest.mark.parametrize(("s", "pace", "final"), [(400, 0, None), (400, 20, 8), (310, 0, 5), (330, 10, 5), (500, 5, 5)])
def test_synchronised_entities_arrive_together_whatever_the_master_does(play, s, pace, final):
    written = x.nested("FinalSpeed AbsoluteSpeed", x.tag("TargetTimeSteadyState", time=1), value=final) if final else ""
    init = {"Ego": x.start(100, 20), "A": [*x.start(s, pace, 1), synchronize(written)]}
    run = play(x.scenario(init, x.act("Ego", x.event(x.speed(10), x.after(1)))))
    assert (run.point("Ego", 9)[0], run.point("A", 9)[0]) == approx((200, 300), abs=0.05)
    assert final is None or [run.actor("A", time).speed for time in (8.1, 9)] == approx([final] * 2, abs=0.01)


@pytest.mark.parametrize(("road", "heading"), [(4, 90), (3, 0), (2, -90)])
@pytest.mark.parametrize("kind", ["AssignRoute", "AcquirePosition"])
def test_a_route_is_followed_through_a_junction(play, road, heading, kind):
    goal = x.lane(200, 1, road)
    action = x.nested(
        f"PrivateAction RoutingAction {kind}Action", x.route(x.lane(0), goal) if "Route" in kind else goal
    )
    run = play(x.scenario({"Ego": [action, *x.start(230, 8)]}, map="junction"))
    assert math.degrees(run.actor("Ego", 10).heading) == approx(heading, abs=0.2)


def test_an_entity_stops_where_its_road_ends_and_can_be_put_back(play):
    back = x.event(x.teleport(x.lane(10)), x.by_entity("EndOfRoad", duration=1))
    run = play(x.scenario({"Ego": x.start(1480, 10)}, x.act("Ego", back)))
    assert (run.point("Ego", 2.5)[0], run.actor("Ego", 2.5).speed) == approx((1500, 0), abs=0.01)
    assert (run.started(), run.point("Ego", 5)[0]) == approx((3, 30), abs=0.06)


def test_a_pedestrian_takes_a_polylines_corners_and_a_closed_one_goes_round(play):
    square = x.polyline(x.world(50, 10), x.world(54, 10), x.world(54, 14), x.world(50, 14))
    init = {"Ego": x.start(100), "A": [x.speed(2), x.follow(square, closed=True, initialDistanceOffset=1)]}
    run = play(x.scenario(init, bodies={"A": x.pedestrian()}))
    expected = [(51, 10), (54, 11), (53, 14), (50, 13), (51, 10), (54, 11)]
    assert [run.point("A", time, 0) for time in range(0, 11, 2)] == [approx(each, abs=0.02) for each in expected]


@pytest.mark.parametrize(
    ("timing", "times"),
    [
        ({"domainAbsoluteRelative": "relative", "scale": 1, "offset": 0}, (1, 3, 7)),
        ({"domainAbsoluteRelative": "absolute", "scale": 1, "offset": 2}, (2, 4, 8)),
        ({"domainAbsoluteRelative": "relative", "scale": 0.5, "offset": 0}, (1, 2, 4)),
    ],
)
def test_a_timed_polyline_is_at_each_vertex_on_time(play, timing, times):
    line = x.polyline(x.world(100, -2), x.world(120, -2), x.world(140, 0), times=(0, 2, 6))
    run = play(alone(x.follow(line, timing), x.after(1), pace=0))
    assert [run.point("Ego", time) for time in times[1:]] == [approx(each, abs=0.25) for each in [(120, -2), (140, 0)]]


def test_a_timed_polyline_whose_headings_point_back_is_reversed_along(play):
    line = x.polyline(x.world(100, -2, 0), x.world(110, -2, 0), x.world(104, -2, 0), times=(0, 2, 5))
    run = play(alone(x.follow(line, {"domainAbsoluteRelative": "relative"}), pace=0))
    assert (run.point("Ego", 4)[0], run.actor("Ego", 4).speed, math.sin(run.actor("Ego", 4).heading / 2)) == approx(
        (106, -2, 0), abs=0.2
    )


def test_a_clothoid_is_the_fresnel_integrals(play):
    spiral = x.tag("Clothoid", x.world(100, 0, 0), curvature=0, curvaturePrime=math.pi / 900, length=40)
    sine, cosine = fresnel(1)
    assert play(alone(x.follow(spiral))).point("Ego", 3) == approx((100 + 30 * cosine, 30 * sine), abs=0.02)


def test_clothoids_that_start_from_the_entity_join_up(play):
    def arc(curvature):
        here = x.position("RelativeObject", entityRef="Ego", dx=0, dy=0)
        return x.follow(x.tag("Clothoid", here, curvature=curvature, curvaturePrime=0, length=15))

    story = x.act("Ego", x.event(arc(0.01), x.after(1.02)), x.event(arc(-0.01), x.state("event", "e"), name="back"))
    run = play(x.scenario({"Ego": x.start(100, 13)}, story))
    assert run.point("Ego", 8)[1] == approx(-1.75 + 200 * (1 - math.cos(0.15)), abs=0.06)


def test_a_nurbs_draws_its_circle(play):
    corners = [(100, 0, 1), (120, 0, math.sqrt(0.5)), (120, 20, 1)]
    points = (x.tag("ControlPoint", x.world(*corner[:2]), weight=corner[2]) for corner in corners)
    curve = x.tag("Nurbs", *points, *(x.tag("Knot", value=value) for value in (0, 0, 0, 1, 1, 1)), order=3)
    expected = (100 + 20 * math.sin(1), 20 - 20 * math.cos(1))
    assert play(alone(x.follow(curve))).point("Ego", 2) == approx(expected, abs=0.03)


def entity_action(name, kind, *children):
    return x.tag("GlobalAction", x.tag("EntityAction", x.tag(f"{kind}EntityAction", *children), entityRef=name))


def test_an_entity_is_added_and_deleted(play):
    events = (
        x.event([entity_action("A", "Add", x.lane(300)), x.speed(5)], x.after(1), count=2, name="add"),
        x.event(entity_action("A", "Delete"), x.after(2)),
        x.event(x.speed(9), x.after(3), name="late"),
    )
    run = play(x.scenario({"Ego": x.start(100), "A": []}, x.act("A", *events)), duration=4)
    assert [len(run.scene(time)) for time in (0, 1, 1.5, 2, 2.5)] == [1, 1, 2, 2, 1]
    assert run.actor("A", 2).speed == 5
    assert "<SpeedAction>: not done, as A is not in the scene" in run.notes


def test_the_ego_follows_its_storyboard_until_a_controller_acts(play):
    def brakes(time):
        return Command(accel=-4) if 2 <= time < 3 else None

    run = play(alone([x.speed(30, "linear", 2, "rate"), x.change_lane(1, value=6)]), brakes)
    assert [run.actor("Ego", time).speed for time in (2, 3, 8)] == approx([14, 10, 10])
    assert run.point("Ego", 8)[1] == approx(1.75, abs=0.02)


def test_a_weaker_request_to_brake_does_not_end_the_egos_own_braking(play):
    run = play(alone(x.speed(4, "linear", 8, "rate"), pace=20), lambda time: Command(accel=-1) if time > 0.5 else None)
    assert [run.actor("Ego", time).speed for time in (2, 3)] == approx([4, 3], abs=0.1)


def test_no_action_moves_an_ego_that_a_controller_holds(play):
    line = x.polyline(x.world(500, 0), x.world(600, 0))
    run = play(alone([x.speed(30), x.follow(line)], x.after(1)), lambda time: Command(accel=0, steer=0), duration=3)
    assert run.point("Ego", 3) == approx((130, -1.75))


def test_the_dynamic_plant_follows_the_storyboard_too(play):
    run = play(alone([x.speed(20, "linear", 2, "rate"), x.change_lane(1, value=4)]), plant="dynamic")
    assert run.actor("Ego", 3).speed == approx(16, abs=0.1)
    assert [run.point("Ego", time)[1] for time in (2, 8)] == approx([0, 1.75], abs=0.1)


def test_a_timed_polyline_with_no_headings_is_driven_forwards(play):
    line = x.polyline(x.world(100, 2), x.world(80, 2), times=(0, 2))
    run = play(alone(x.follow(line, {"domainAbsoluteRelative": "relative"}), pace=0), duration=2)
    assert (run.point("Ego", 1)[0], run.actor("Ego", 1).speed) == approx((90, 10), abs=0.01)


def test_an_entity_keeps_to_its_lane_through_a_turn_at_any_speed(play):
    turn = x.nested("PrivateAction RoutingAction AcquirePositionAction", x.lane(200, 1, 2))
    run = play(x.scenario({"Ego": [*x.start(200, 50), turn]}, map="junction"), duration=3)
    road = x.open_simulation(run.scenario).road
    assert max(abs(road.to_frenet(*run.point("Ego", tick / 20)).e) for tick in range(25, 60)) < 0.3


def test_with_no_map_entities_go_straight_ahead(play):
    run = play(x.scenario({"Ego": [x.teleport(x.world(1490, 0, 0.1)), x.speed(10)]}, map=""), duration=2)
    assert run.point("Ego", 2) == approx((1490 + 20 * math.cos(0.1), 20 * math.sin(0.1)))
    assert "it names no map" in run.notes
