"""Generated storyboards give the same outcome whatever the tick, and the order of things that start at once."""

import random

import pytest
from pytest import approx

from tests.scenario.openscenario import writing as x

LANES = {"Ego": -3, "A": -4, "B": -5}
END = 4


def action(rng, name):
    other = rng.choice([each for each in LANES if each != name])
    shape = rng.choice(["step", "linear", "cubic"])
    ahead = x.position("RelativeRoad", entityRef=other, ds=rng.uniform(30, 60), dt=3.5 * (LANES[name] - LANES[other]))
    return {
        "speed": rng.choice(
            [
                x.speed(rng.uniform(5, 30), shape, rng.uniform(5, 40), "distance"),
                x.speed(rng.choice([0, rng.uniform(5, 30)]), shape, rng.uniform(4, 9), "rate"),
                x.speed(rng.uniform(0, 5), shape, rng.uniform(0.3, 2), entityRef=other),
            ]
        ),
        "place": x.teleport(ahead),
        "aside": x.change_lane(LANES[name], shape, rng.uniform(0.5, 2), targetLaneOffset=rng.uniform(-0.6, 0.6)),
    }


def condition(rng, earlier):
    name, other = rng.sample(list(LANES), 2)
    timing = {
        "edge": rng.choice(["none", "rising", "rising", "falling"]),
        "delay": rng.choice([0, rng.uniform(0, 0.5)]),
    }
    rule = rng.choice(["lessThan", "greaterThan"])
    apart = {"entityRef": other, "relativeDistanceType": "longitudinal", "freespace": False}
    options = [
        x.after(rng.choice([0, 1, rng.uniform(0, 0.05), rng.uniform(1, 1.05)]), edge="rising"),
        x.after(rng.choice([1, rng.uniform(0, 3)])),
        x.by_entity("TraveledDistance", who=[name, other], value=rng.uniform(1, 40), **timing),
        x.by_entity("Speed", who=[name], value=rng.uniform(8, 25), rule=rule, **timing),
        x.by_entity("RelativeSpeed", who=[name], entityRef=other, value=rng.uniform(-5, 5), rule=rule, **timing),
        x.by_entity("RelativeDistance", who=[name], value=rng.choice([0.05, 3]), rule=rule, **apart, **timing),
    ]
    states = ["completeState", "runningState", "endTransition", "startTransition"]
    return rng.choice(options + [x.state("event", each, rng.choice(states), **timing) for each in earlier[-2:]])


def storyboard(seed, order=None):
    """`order` shuffles the entities, the acts, the events and the actions."""
    rng = random.Random(seed)

    def shuffled(items):
        return random.Random(order).sample(items, len(items)) if order else items

    init = {"Ego": x.start(100, rng.uniform(10, 25), -3)}
    for name, other in (("A", "Ego"), ("B", "A")):
        place = x.position("RelativeLane", entityRef=other, dLane=-1, ds=rng.uniform(-8, 8))
        init[name] = [x.teleport(place), x.speed(rng.uniform(-4, 6), entityRef=other)]
    acts = []
    earlier = []
    for name in LANES:
        events = []
        for kinds in rng.choice([[("speed", "place"), ("aside",)], [("speed", "aside"), ("place",)], [("speed",)]]):
            actions = action(rng, name)
            conditions = [condition(rng, earlier) for _ in range(rng.choice([1, 1, 1, 2]))]
            earlier.append(f"{name}-{kinds[0]}")
            events.append(x.event(shuffled([actions[kind] for kind in kinds]), *conditions, name=earlier[-1]))
        late = x.after(rng.uniform(1.5, 3))  # At no time that another speed action has.
        events.append(x.event(action(rng, name)["speed"], late, name=f"{name}-late", priority="override"))
        start = x.after(rng.choice([0, 1, rng.uniform(0, 0.05)]))
        acts.append(x.act(name, *shuffled(events), start=[start], name=name))
    init = {name: shuffled(init[name]) for name in shuffled(list(init))}
    return x.scenario(init, *shuffled(acts), map="motorway")


def outcome(run):
    """Which events started, and each entity's place and speed at the end."""
    started = {event.detail for event in run.events if event.detail.endswith(" started") and event.time < END + 1e-3}
    return started, [value for name in LANES for value in (*run.point(name, END), run.actor(name, END).speed)]


@pytest.mark.parametrize("priority", ["override", "skip"])
@pytest.mark.parametrize("order", [1, -1])
def test_events_that_start_together_do_not_stop_each_other(play, priority, order):
    actions = {"faster": x.speed(20, "linear", 1), "aside": x.change_lane(1, value=1)}
    events = [x.event(action, x.after(1), name=name, priority=priority) for name, action in actions.items()]
    run = play(x.scenario({"Ego": x.start(100, 10)}, x.act("Ego", *events[::order])), duration=2.5)
    assert (run.actor("Ego", 2).speed, run.point("Ego", 2.5)[1]) == approx((20, 1.75), abs=0.05)


@pytest.mark.parametrize("seed", range(24))
def test_neither_the_tick_nor_the_order_changes_the_outcome(play, seed):
    started, states = outcome(play(storyboard(seed), duration=END))
    assert outcome(play(storyboard(seed), duration=END, dt=0.01)) == (started, approx(states, abs=0.1))
    assert outcome(play(storyboard(seed, order=seed + 1), duration=END)) == (started, approx(states, abs=1e-4))


def ahead_of_ego(**gap):
    sides = {"entityRef": "Ego", "freespace": False, "displacement": "leadingReferencedEntity"}
    return x.nested("PrivateAction LongitudinalAction LongitudinalDistanceAction", **sides, **gap)


def own(dx):
    return x.position("RelativeObject", entityRef="A", dx=dx, dy=0)


@pytest.mark.parametrize("dt", [0.05, 0.01])
@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (x.change_lane(-3, "linear", 2), x.speed(20), {"y": -11 + 3.5 * 0.99}),
        (x.change_lane(-3, "linear", 2), x.change_lane(-5, "linear", 1), {"y": -11 + 1.75 * 0.51}),
        (x.change_lane(-4, "linear", 2), ahead_of_ego(distance=60), {"y": -11 + 1.75 * 0.99}),
        (x.speed(20), ahead_of_ego(timeGap=2), {"x": 100 + 10 * 0.51 + 4 * 0.51**2 + 14.08 * 2.49}),
        (x.speed(0, "linear", 2, entityRef="Ego", continuous=True), None, {"speed": 20 - 20 * 0.99 / 2}),
    ],
)
def test_an_action_between_two_ticks_is_played_from_its_own_time(play, dt, first, second, expected):
    """The ego speeds up, and stops dead at 0.81 s."""
    ego = x.event(x.speed(30, "linear", 8, "rate"), name="on"), x.event(x.speed(0), x.after(0.81), name="off")
    events = x.event(first, x.after(0.01)), x.event(second, x.after(0.51), name="f") if second else ""
    acts = x.act("Ego", *ego), x.act("A", *events, name="a")
    run = play(
        x.scenario({"Ego": x.start(100, 10, -3), "A": x.start(200, 20, -5)}, *acts, map="motorway"), dt=dt, duration=1
    )
    state = dict(zip("xy", run.point("A", 1), strict=True), speed=run.actor("A", 1).speed)
    assert {key: state[key] for key in expected} == approx(expected, abs=0.03)


def test_the_way_travelled_on_a_timed_trajectory_counts_from_its_start(play):
    line = x.follow(x.polyline(own(0), own(40), times=(0, 1)), {"domainAbsoluteRelative": "relative"})
    stop = x.event(x.speed(0), x.by_entity("TraveledDistance", who=["A"], value=20), name="stop")
    story = x.act("A", x.event(line, x.after(0.01)), stop)
    run = play(x.scenario({"Ego": x.start(10), "A": x.start(100, 10)}, story), duration=1)
    assert run.point("A", 1)[0] == approx(120, abs=0.03)
