"""Files as other people write them. Each kind has one from cases/files, and one of another shape."""

import math
from pathlib import Path

import pytest
from pytest import approx

from tests.scenario.openscenario import writing as x

FILES = Path(__file__).parent / "cases" / "files"
THREE_LANES = FILES / "three-lanes.xodr"
NOTHING = x.nested("PrivateAction ActivateControllerAction")
ABSOLUTE = {"domainAbsoluteRelative": "absolute"}


def played(name, **overrides):
    return x.Played(FILES / f"{name}.xosc", **overrides)


def collisions(run):
    return [event.time for event in run.events if event.kind == "collision"]


def assign(*places):
    return x.nested("PrivateAction RoutingAction AssignRouteAction", x.route(*places))


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("runner-goal", [5.0]),
        ("early-rising-edge", [2.96]),
        ("narrow-window", [3.91]),
        ("bridge-ends-run", [7.6]),
        ("placed-by-trajectory", [3.0]),
        ("init-order", []),
        ("standing-jitter", []),
        ("gantry", []),
        ("route-lane", []),
    ],
)
def test_a_file_collides_when_it_should(name, times):
    assert collisions(played(name)) == approx(times, abs=0.03)


@pytest.mark.parametrize(
    ("name", "entity", "time", "expected"),
    [
        ("ahead-on-route", "A", 0, {"x": -42.08, "y": 1.75}),
        ("init-order", "A", 1, {"speed": 18}),
        ("abort-lane-change", "A", 7, {"y": -8.75}),
        ("route-lane", "Ego", 7, {"y": -5.25}),
        ("clear-lane-missing", "A", 3, {"speed": 20}),
        ("clear-lane-box", "A", 3, {"speed": 0}),
        ("who-triggered", "A", 4, {"speed": 10}),
        ("who-triggered", "B", 4, {"speed": 0}),
        ("ds-lane-facing", "A", 0, {"x": 140}),
        ("start-part-way", "A", 2, {"x": 100}),
        ("waypoints-in-junction", "A", 8, {"x": -41.3, "y": 1.75}),
        ("wait-command", "A", 4, {"x": 110}),
        ("timing-without-times", "A", 2, {"x": 70}),
    ],
)
def test_a_file_has_its_entity_where_it_should(name, entity, time, expected):
    actor = played(name, duration=time + 0.05).actor(entity, time)
    assert {key: getattr(actor, key) for key in expected} == approx(expected, abs=0.1)


def test_in_scenario_runner_a_route_lasts_to_its_last_waypoint(play):
    story = x.act("Ego", x.event(assign(x.lane(230), x.lane(220, 1, 4))))
    run = play(x.scenario({"Ego": x.start(230, 10)}, story, map="junction", description="CARLA:route"))
    goal = play(x.scenario({"Ego": x.start(220, 0, 1, 4)}, map="junction"), duration=0.05).point("Ego", 0)
    assert run.point("Ego", run.end) == approx(goal, abs=0.6)


@pytest.mark.parametrize(
    ("condition", "time"),
    [
        (x.by_entity("TraveledDistance", value=20.7, edge="rising"), 1.05),
        (x.by_entity("TraveledDistance", value=20.1, edge="rising"), None),  # Before the act.
        (x.by_value("SimulationTime", value=1.03, rule="lessThan", edge="falling"), 1.05),
        (x.state("act", "act", "runningState", edge="rising"), 1.05),
    ],
)
def test_an_edge_counts_from_the_moment_when_its_act_starts(play, condition, time):
    story = x.act("Ego", x.event(NOTHING, condition), start=[x.after(1.01)])
    assert play(x.scenario({"Ego": x.start(100, 20)}, story), duration=2).started() == time


def abreast(value, rule, **more):
    along = {"relativeDistanceType": "longitudinal", "freespace": False}
    return x.by_entity("RelativeDistance", entityRef="A", value=value, rule=rule, **along, **more)


@pytest.mark.parametrize(
    ("conditions", "time"),
    [
        ([abreast(0.05, "lessThan")], 2.55),
        ([abreast(0.05, "greaterThan", edge="rising", delay=1)], 3.55),
        ([abreast(50.7, "lessThan"), abreast(50.6, "greaterThan")], 1.3),
        (
            [
                x.by_entity(
                    "TimeHeadway", entityRef="A", value=0.02, rule="lessThan", relativeDistanceType="longitudinal"
                )
            ],
            2.55,
        ),
        ([x.after(1.01), x.by_value("SimulationTime", value=1.02, rule="lessThan")], 1.05),
        ([x.after(1.02), x.by_value("SimulationTime", value=1.01, rule="lessThan")], None),
        ([x.after(1.01, edge="rising"), x.after(1.03)], None),
    ],
)
def test_what_holds_only_between_two_ticks_fires(play, conditions, time):
    init = {"Ego": x.start(100, 20), "A": x.start(201, 20, 1)}
    assert play(x.scenario(init, x.act("Ego", x.event(NOTHING, *conditions))), duration=4).started() == time


def test_a_car_on_a_bridge_is_not_near_the_one_beneath(play):
    near = x.by_entity("RelativeDistance", entityRef="A", value=2, rule="lessThan", freespace=True)
    init = {"Ego": x.start(290, 10), "A": x.start(286, 10, -1, 2)}
    assert play(x.scenario(init, map="overpass", stop=[near]), duration=2).end == 2


@pytest.mark.parametrize(
    ("road", "place", "is_reached"),
    [
        (1, x.lane(298, -1, 2), False),
        (1, x.position("World", x=1.75, y=-1.75, z=7.3), False),
        (2, x.lane(298, -1, 2), True),
        (2, x.position("World", x=1.75, y=-1.75, z=0), True),  # The height is left at 0.
    ],
)
def test_a_place_on_a_bridge_is_not_reached_from_beneath(play, road, place, is_reached):
    reached = x.by_entity("ReachPosition", place, tolerance=2)
    run = play(x.scenario({"Ego": x.start(290, 10, -1, road)}, map="overpass", stop=[reached]), duration=2)
    assert (run.end < 2) == is_reached


def hung(z=None, centre=0.5, more=()):
    box = x.tag("BoundingBox", x.tag("Center", x=0, y=0, z=centre), x.tag("Dimensions", length=1, width=9, height=1))
    init = {"Ego": x.start(100, 10), "A": [x.teleport(x.position("World", x=120, y=0, z=z)), *more]}
    touched = x.by_entity("Collision", x.reference("A"))
    return x.scenario(init, bodies={"A": x.tag("MiscObject", box, name="sign", mass=90)}, stop=[touched])


@pytest.mark.parametrize(("file", "is_hit"), [(hung(centre=5), False), (hung(z=2), False), (hung(z=1), True)])
def test_an_object_is_hit_only_if_it_hangs_low_enough(play, file, is_hit):
    run = play(file, duration=3)
    assert (bool(collisions(run)), run.end < 2, "A hangs" in run.notes) == (is_hit, is_hit, not is_hit)


@pytest.mark.parametrize(("heights", "is_hit"), [((5, 0), True), ((0, 5), False)])
def test_a_trajectory_lowers_and_raises_an_object(play, heights, is_hit):
    line = x.polyline(*(x.position("World", x=120, y=0, z=z) for z in heights), times=(0, 1))
    run = play(hung(heights[0], more=[x.follow(line, ABSOLUTE)]), duration=3)
    assert (bool(collisions(run)), run.notes.count("A hangs")) == (is_hit, 1)


def test_an_object_does_not_hang_in_a_file_whose_ground_is_higher(play):
    file = hung(z=40).replace(x.lane(100), x.position("World", x=100, y=0, z=40))
    assert collisions(play(file, duration=3))


@pytest.mark.parametrize("kind", ["Road", "Lane"])
@pytest.mark.parametrize(
    ("ego", "ds", "expected"), [(x.lane(230, -1, 2), 70, (-42, 1.75)), (x.lane(230, 1, 1), 70, (1.75, -42))]
)
def test_a_relative_position_follows_the_route_ahead_and_behind(play, kind, ego, ds, expected):
    place = x.position(f"Relative{kind}", entityRef="Ego", ds=ds, **({"dLane": 0} if kind == "Lane" else {"dt": 0}))
    init = {"A": [x.teleport(place)], "Ego": [assign(x.lane(0, -1, 2), x.lane(100, 1, 1)), x.teleport(ego)]}
    assert play(x.scenario(init, map="junction"), duration=0.05).point("A", 0) == approx(expected, abs=0.2)


def test_entities_that_only_the_story_places_appear_when_it_does(play):
    def replay(name, *places, times):
        return x.act(name, x.event(x.follow(x.polyline(*places, times=times), ABSOLUTE), x.after(0)), name=name)

    acts = (
        replay("Ego", x.world(100, -2), x.world(150, -2), times=(0, 5)),
        replay("A", x.world(105, -2), x.world(115, -2), times=(2, 4)),
        x.act("B", x.event([x.speed(5), x.follow(x.polyline(x.world(50, 2), x.world(90, 2)))], x.after(1))),
    )
    run = play(x.scenario({"Ego": [], "A": [x.speed(0)], "B": []}, *acts), duration=3)
    assert [len(run.scene(time)) for time in (0, 1.5, 2)] == [1, 2, 3]
    assert [run.point(name, 3)[0] for name in ("Ego", "A", "B")] == approx([130, 110, 60], abs=0.05)


def test_a_standing_polyline_keeps_its_heading():
    run = played("standing-jitter")
    assert {round(abs(frame.scene[2].heading), 2) for frame in run.frames} == {3.14}


@pytest.mark.parametrize("heading", [0, None])
def test_a_recorded_car_does_not_spin_while_it_waits(play, heading):
    noise = [(0.03 * math.sin(7 * tick), 0.03 * math.cos(11 * tick)) for tick in range(60)]
    ahead = [min(tick, 20) / 2 + max(tick - 40, 0) / 2 for tick in range(60)]
    places = [x.world(100 + run + dx, dy - 2, heading) for run, (dx, dy) in zip(ahead, noise, strict=True)]
    line = x.polyline(*places, times=[tick / 10 for tick in range(60)])
    run = play(x.scenario({"Ego": [x.follow(line, ABSOLUTE)]}), duration=5.5)
    assert max(abs(frame.scene[1].heading) for frame in run.frames) < 0.2
    assert [run.point("Ego", time)[0] for time in (3, 5)] == approx([110, 115], abs=0.15)


def test_a_standing_polyline_with_no_headings_leaves_the_entity_as_it_faces(play):
    line = x.polyline(x.world(150, 1.75), x.world(150.04, 1.7), x.world(149.98, 1.8), times=(0, 1, 2))
    run = play(x.scenario({"Ego": [*x.start(150, 0, 1), x.follow(line, ABSOLUTE)]}), duration=1.5)
    assert abs(run.actor("Ego", 1.5).heading) == approx(math.pi)


def test_a_walker_turns_on_the_spot_and_then_crosses(play):
    places = x.world(120, -5, 0), x.world(120, -5, 0), x.world(120, -5, math.pi / 2), x.world(120, 1, math.pi / 2)
    init = {"Ego": x.start(10), "A": [x.follow(x.polyline(*places, times=(0, 1, 2, 6)), ABSOLUTE)]}
    run = play(x.scenario(init, bodies={"A": x.pedestrian()}), duration=4)
    assert [run.actor("A", time).heading for time in (0.5, 1.5, 3)] == approx([0, math.pi / 4, math.pi / 2], abs=0.03)
    assert run.point("A", 4, 0) == approx((120, -2), abs=0.1)


@pytest.mark.parametrize(("stopped", "y"), [(2, -8.75), (4, -5.25)])
def test_after_a_lane_change_is_stopped_the_entity_belongs_to_the_lane_that_it_is_in(play, stopped, y):
    change = x.act("Ego", x.event(x.change_lane(-2, value=4), x.after(1)), stop=[x.after(stopped)])
    parts = x.tag("LaneOffsetActionDynamics", dynamicsShape="cubic", maxLateralAcc=3)
    parts += x.nested("LaneOffsetTarget AbsoluteTargetLaneOffset", value=0)
    centre = x.event(x.nested("PrivateAction LateralAction LaneOffsetAction", parts), x.after(4.5))
    run = play(
        x.scenario({"Ego": x.start(50, 20, -3)}, change, x.act("Ego", centre, name="b"), map=THREE_LANES), duration=7
    )
    assert run.point("Ego", 7)[1] == approx(y, abs=0.02)


@pytest.mark.parametrize("y", [-1.75, -5.25])
def test_a_goal_in_the_worlds_coordinates_picks_the_lane_too(play, y):
    goal = x.nested("PrivateAction RoutingAction AcquirePositionAction", x.world(200, y))
    run = play(x.scenario({"Ego": [*x.start(30, 20), goal]}, map=FILES / "fork.xodr"), duration=4)
    assert run.point("Ego", 4)[1] == approx(y, abs=0.05)


@pytest.mark.parametrize(
    ("lanes", "offset", "is_boxed", "fires"),
    [
        ({"from_": 1, "to": 1}, 0, True, False),  # There is none.
        ({"from_": -1, "to": 1}, 0, True, False),
        ({"from_": -1, "to": -1}, 0, True, True),
        ({"from_": -1, "to": -1}, 1, True, False),
        ({"from_": -1, "to": -1}, 1, False, True),
        ({"from_": -1}, 0, True, True),
        ({"to": 0}, 0, True, False),
    ],
)
def test_a_lane_is_clear_if_it_is_there_and_nobody_is_in_it(play, lanes, offset, is_boxed, fires):
    area = {"oppositeLanes": False, "freeSpace": is_boxed, "distanceForward": 30}
    clear = x.by_entity("RelativeClearance", x.tag("RelativeLaneRange", **lanes), **area)
    init = {"Ego": x.start(50), "A": [x.teleport(x.lane(60, -3, offset=offset))]}
    run = play(x.scenario(init, x.act("Ego", x.event(NOTHING, clear)), map=THREE_LANES), duration=0.1)
    assert (run.started() is not None) == fires


def test_a_strip_of_shoulder_is_no_clear_lane(play):
    left = x.tag("RelativeLaneRange", from_=1, to=1)
    clear = x.by_entity("RelativeClearance", left, oppositeLanes=False, freeSpace=True)
    story = x.act("Ego", x.event(NOTHING, clear))
    assert play(x.scenario({"Ego": x.start(500, 0, 3)}, story, map="motorway"), duration=0.1).started() is None


@pytest.mark.parametrize("goal", [-1, -2])
def test_a_waypoint_that_needs_a_lane_change_gets_a_note(play, goal):
    init = {"Ego": [*x.start(50), assign(x.lane(50), x.lane(200, goal))]}
    assert ("not lead to lane -2" in play(x.scenario(init, map=THREE_LANES), duration=0.1).notes) == (goal == -2)


def test_the_actors_are_those_who_made_the_edge_however_long_its_delay(play):
    first = x.by_entity("TraveledDistance", value=30, who=("Ego", "A"), edge="rising", delay=2)
    init = {"Ego": x.start(100, 10), "A": x.start(200, 20)}
    run = play(x.scenario(init, x.act(None, x.event(x.speed(3)), start=[first], select=True)), duration=4)
    assert [run.actor(name, 4).speed for name in init] == [10, 3]


def test_ds_lane_behind_an_entity_that_faces_against_its_lane(play):
    place = x.position("RelativeLane", entityRef="Ego", dLane=0, dsLane=-30)
    init = {"Ego": [x.teleport(x.lane(100, -1, 1, x.turned(math.pi)))], "A": [x.teleport(place)]}
    assert play(x.scenario(init), duration=0.05).point("A", 0)[0] == approx(130)


def test_a_trajectory_that_starts_part_way_waits_there_for_its_time(play):
    line = x.polyline(x.world(50, -2), x.world(70, -2), x.world(170, -2), times=(0, 4, 9))
    run = play(x.scenario({"Ego": [x.follow(line, {**ABSOLUTE, "offset": 1}, initialDistanceOffset=40)]}), duration=3)
    assert [run.point("Ego", time)[0] for time in (0, 0.9, 3)] == approx([90, 90, 130], abs=0.1)


def test_a_route_may_start_and_end_inside_a_junction(play):
    init = {
        "Ego": [x.teleport(x.world(1.75, -9, math.pi / 2)), x.speed(5), assign(x.world(1.75, -9), x.world(-9, 1.75))]
    }
    run = play(x.scenario(init, map="junction"), duration=6)
    assert (run.point("Ego", 6)[0] < -15, run.point("Ego", 6)[1]) == (True, approx(1.75, abs=0.1))


def test_a_wait_lasts_until_its_act_stops_and_no_command_is_run(play, tmp_path):
    wait = x.nested("UserDefinedAction CustomCommandAction", type="MW_WaitAction")
    command = x.nested("UserDefinedAction CustomCommandAction", f"touch {tmp_path / 'ran'}", type="python")
    then = x.act("Ego", x.event([command, x.speed(5)]), start=[x.state("act", "wait")])
    run = play(
        x.scenario({"Ego": x.start(100)}, x.act("Ego", x.event(wait, name="w"), stop=[x.after(2)], name="wait"), then),
        duration=3,
    )
    assert (run.point("Ego", 3)[0], "python does nothing" in run.notes) == (approx(105, abs=0.01), True)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "shape",
    [
        x.tag("Clothoid", x.world(100, 0, 0), curvature=0, curvaturePrime=0, length=40),
        x.polyline(x.world(100, 0), x.world(140, 0), times=("0", "0")),
    ],
)
def test_any_trajectory_with_no_times_is_followed_at_the_entitys_speed(play, shape):
    run = play(x.scenario({"Ego": [x.follow(shape, ABSOLUTE), x.speed(10)]}), duration=2)
    assert (run.point("Ego", 2)[0], "gives no times" in run.notes) == (approx(120, abs=0.01), True)
