"""Conditions, edges, delays and priorities. The ego does 20 m/s from s = 100, and A 10 m/s from s = 200."""

import math

import pytest
from pytest import approx

from tests.scenario.openscenario import writing as x

PAIR = {"Ego": x.start(100, 20), "A": x.start(200, 10)}
NOTHING = x.nested("PrivateAction ActivateControllerAction")
TO_A = {"entityRef": "A", "rule": "lessThan"}
ALONG = {"relativeDistanceType": "longitudinal", "freespace": True}


def started(play, *conditions, init=PAIR, others=(), **more):
    return play(x.scenario(init, x.act("Ego", x.event(NOTHING, *conditions)), *others, **more)).started()


@pytest.mark.parametrize(
    ("condition", "time"),
    [
        (x.after(2, delay=1.5), 3.5),
        (x.by_value("SimulationTime", value=2.02, rule="equalTo"), 2.05),
        (x.by_value("SimulationTime", value=2, rule="lessThan", edge="falling"), 2),
        (x.by_value("SimulationTime", value=2, rule="lessThan", edge="rising"), None),
        (x.by_value("SimulationTime", value=2, rule="lessThan", edge="risingOrFalling", delay=1), 3),
        (x.by_entity("TraveledDistance", value=30), 1.5),
        (x.by_entity("TraveledDistance", value=30, who=("Ego", "A"), needs="all"), 3),
        (x.by_entity("RelativeDistance", value=50.1, freespace=False, **TO_A), 5),
        (x.by_entity("RelativeDistance", value=50.1, freespace=True, **TO_A), 4.6),
        (x.by_entity("RelativeDistance", value=50.1, coordinateSystem="road", **ALONG, **TO_A), 4.6),
        (x.by_entity("RelativeDistance", value=50.1, coordinateSystem="trajectory", **ALONG, **TO_A), 4.6),
        (x.by_entity("Distance", x.lane(200), value=20.1, freespace=True, rule="lessThan", alongRoute=True), 3.85),
        (x.by_entity("TimeHeadway", value=2.01, **ALONG, **TO_A), 5.6),
        (x.by_entity("TimeHeadway", value=99, who=("A",), entityRef="Ego", rule="lessThan", **ALONG), None),
        (x.by_entity("ReachPosition", x.lane(150.5), tolerance=0.1), 2.55),  # Between two ticks.
        (x.by_entity("ReachPosition", x.lane(150, 1), tolerance=3), None),
        (x.by_entity("RelativeSpeed", value=9, entityRef="A", rule="greaterThan"), 0),
        (x.by_entity("RelativeSpeed", value=1, entityRef="A", rule="greaterThan", direction="lateral"), None),
        (x.by_entity("Collision", x.reference("A")), 9.6),
        (x.by_entity("Collision", x.tag("ByType", type="pedestrian")), None),
        (x.by_entity("RelativeAngle", entityRef="A", angleType="heading", angle=6.28, angleTolerance=0.01), 0),
    ],
)
def test_a_condition_holds_when_it_should(play, condition, time):
    assert started(play, condition) == time


@pytest.mark.parametrize(("target", "time"), [(x.reference("A"), 6.6), (x.lane(200), 1.85)])
def test_time_to_collision(play, target, time):
    holder = x.tag("TimeToCollisionConditionTarget", target)
    assert started(play, x.by_entity("TimeToCollision", holder, value=3.01, rule="lessThan", freespace=True)) == time


@pytest.mark.parametrize(
    ("condition", "time"),
    [
        (x.by_entity("Speed", value=10.1, rule="lessThan"), 3),
        (x.by_entity("Speed", value=9.9, rule="equalTo"), 3.05),
        (x.by_entity("Acceleration", value=-4, rule="lessThan"), 1.05),
        (x.by_entity("StandStill", duration=2), 7),
    ],
)
def test_conditions_on_a_braking_entity(play, condition, time):
    brake = x.act("Ego", x.event(x.speed(0, "linear", 5, "rate"), x.after(1), name="brake"))
    assert started(play, condition, others=[brake]) == approx(time, abs=0.051 * ("Acceleration" in condition))


def test_offroad_and_clearance(play):
    across = {"Ego": [x.teleport(x.lane(100, -1, 1, x.turned(math.pi / 2))), x.speed(2)]}
    assert 3.6 <= started(play, x.by_entity("Offroad", duration=1), init=across) <= 4.2
    lanes = x.tag("RelativeLaneRange", from_=1, to=1)
    clear = x.by_entity("RelativeClearance", lanes, oppositeLanes=False, freeSpace=True, distanceBackward=10.1)
    beside = {"Ego": x.start(100, 20, -4), "A": x.start(100, 10, -3), "B": x.start(100, 20, -5)}
    assert started(play, clear, init=beside, map="motorway") == 1.45


def test_a_distance_along_the_road_goes_round_the_corner(play):
    init = {"Ego": x.start(240), "A": x.start(240, 0, 1, 4)}
    straight, along = (
        started(
            play, x.by_entity("RelativeDistance", value=35, freespace=False, **TO_A, **more), init=init, map="junction"
        )
        for more in ({}, {"relativeDistanceType": "longitudinal", "coordinateSystem": "road"})
    )
    assert (straight, along) == (0, None)


def test_a_group_needs_all_its_conditions_at_once(play):
    early = x.by_value("SimulationTime", value=1, rule="lessThan")
    assert started(play, early, x.after(2)) is None
    assert started(play, x.after(1, edge="rising"), x.after(2)) is None
    assert started(play, x.after(2, edge="rising"), x.after(1)) == 2.05


def test_a_chain_of_events_gathers_no_error(play):
    events = [x.event(x.speed(10), x.after(0.01), name="0")]
    events += [x.event(x.speed(10 + n), x.state("event", n - 1, delay=0.33), name=str(n)) for n in range(1, 10)]
    run = play(x.scenario({"Ego": x.start(100)}, x.act("Ego", *reversed(events))))
    assert run.point("Ego", 5)[0] == approx(100 + 0.33 * sum(range(10, 19)) + 19 * (5 - 0.01 - 9 * 0.33), abs=0.01)


@pytest.mark.parametrize(
    ("priority", "second", "speed"), [("parallel", 1.05, 30), ("override", 1.05, 22), ("skip", 5, 30)]
)
def test_priorities(play, priority, second, speed):
    events = x.event(x.speed(30, "linear", 5), name="first"), x.event(NOTHING, x.after(1), priority=priority)
    run = play(x.scenario({"Ego": x.start(100, 20)}, x.act("Ego", *events)))
    assert (run.started(), run.actor("Ego", 8).speed) == (second, approx(speed))


def test_an_action_stops_another_on_the_same_control(play):
    events = (
        x.event(x.speed(30, "linear", 5), name="first"),
        x.event(x.speed(5), x.after(1), name="second"),
        x.event(NOTHING, x.state("action", "first::first0", "stopTransition")),
    )
    run = play(x.scenario({"Ego": x.start(100, 20)}, x.act("Ego", *events)))
    assert (run.started(), run.actor("Ego", 8).speed) == (1.05, 5)


def test_events_and_groups_repeat_and_variables_count_them(play):
    add = x.tag("VariableAction", x.nested("ModifyAction Rule AddValue", value=1), variableRef="n")
    declared = x.nested("VariableDeclarations VariableDeclaration", name="n", variableType="int", value=0)
    counting = x.act(None, x.event(x.tag("GlobalAction", add), x.after(1), count=3, name="add"), count=2)
    reached = [x.by_value("Variable", variableRef="n", rule="equalTo", value=n) for n in (6, 7)]
    assert [started(play, each, others=[counting], before=declared) is None for each in reached] == [False, True]


def test_a_parameter_action_is_seen_by_its_condition(play):
    change = x.tag("GlobalAction", x.tag("ParameterAction", x.tag("SetAction", value="go"), parameterRef="mode"))
    setter = x.act(None, x.event(change, x.after(2), name="set"))
    condition = x.by_value("Parameter", parameterRef="mode", rule="equalTo", value="go", edge="rising", delay=1)
    assert started(play, condition, others=[setter], before=x.declare(mode="wait")) == 3


def test_an_acts_stop_trigger_stops_its_actions_and_the_storyboards_ends_the_run(play):
    story = x.act("Ego", x.event(x.speed(0, "linear", 10)), stop=[x.after(2)])
    run = play(x.scenario({"Ego": x.start(100, 20)}, story, stop=[x.state("act", "act", delay=3)]))
    assert (run.actor("Ego", 4).speed, run.end) == (approx(16), 5)


def test_a_stop_trigger_that_never_fires_is_noted(play):
    run = play(x.scenario(PAIR, x.act("A", x.event(NOTHING, x.after(99))), stop=[x.after(99)]), duration=1)
    assert "the stop trigger had not fired after 1 s" in run.notes
    assert "events that never started: e" in run.notes


def test_the_triggering_entities_can_be_the_actors(play):
    first = x.by_entity("TraveledDistance", value=30, who=("Ego", "A"))
    run = play(x.scenario(PAIR, x.act(None, x.event(x.speed(3)), start=[first], select=True)), duration=5)
    assert [run.actor(name, 5).speed for name in PAIR] == [3, 10]


def test_of_two_elements_with_one_name_the_nearest_is_meant(play):
    def two_steps(name, time):
        events = x.event(NOTHING, x.after(time), name="first"), x.event(x.speed(0), x.state("event", "first"))
        return x.act(name, *events, name=name)

    run = play(x.scenario(PAIR, two_steps("Ego", 1), two_steps("A", 3)), duration=4)
    assert [run.point(name, 4)[0] for name in PAIR] == approx([120, 230], abs=0.01)
