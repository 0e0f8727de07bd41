"""Files written for CARLA's scenario_runner, which departs from the standard."""

import pytest
from pytest import approx

from carla_ssm import Command, InputError, run_scenario
from tests.scenario.openscenario import writing as x

TESLA = x.vehicle("vehicle.tesla.model3")


def criterion(name, value=""):
    return x.by_value("Parameter", name=f"criteria_{name}Test", parameterRef="", value=value, rule="lessThan")


def carla_file(init, *acts, **more):
    return x.scenario(init, *acts, bodies=dict.fromkeys(init, TESLA), description="CARLA:Mine", **more)


def test_coordinates_are_left_handed_and_the_blueprint_gives_the_box(play):
    init = {
        "hero": [x.teleport(x.world(100, 1.75, 0.1))],
        "by_road": [x.teleport(x.position("Road", roadId=1, s=150, t=2))],
        "by_lane": [x.teleport(x.lane(200, 1, offset=0.5))],
        "beside": [x.teleport(x.position("RelativeLane", entityRef="by_lane", dLane=-1, ds=20))],
    }
    run = play(carla_file(init), duration=0.05)
    expected = [(100, -1.75), (150, -2), (200, 2.25), (180, -1.75)]
    assert [run.point(name, 0, 0) for name in init] == [approx(each, abs=0.01) for each in expected]
    assert (run.actor("hero", 0).heading, run.actor("hero", 0).shape.length) == (approx(-0.1), approx(4.8, abs=0.05))
    assert run.scenario.actors["hero"].blueprint == "vehicle.tesla.model3"


def test_conditions_latch_a_step_lasts_and_the_run_ends_with_the_story(play):
    at_zero = x.by_value("SimulationTime", value=0, rule="equalTo", edge="rising")
    begun = [at_zero, x.by_entity("TraveledDistance", value=5, who=["hero"], edge="rising")]
    events = (
        x.event(x.speed(4, "step", 8, "distance"), name="go"),
        x.event(x.speed(0, "step", 3), x.state("action", "go0", "endTransition", edge="rising")),
    )
    run = play(carla_file({"hero": x.start(100, 5), "lead": x.start(200)}, x.act("lead", *events, start=begun)))
    assert (run.started("go"), run.started(), run.end) == approx((1, 3, 6), abs=0.051)


class Swerve:
    def step(self, scene, risk):
        return Command(steer=0.02 * (scene.time < 2))


@pytest.mark.parametrize(
    ("name", "value", "controller", "passed"),
    [
        ("DrivenDistance", 39, None, True),
        ("DrivenDistance", 41, None, False),
        ("AverageVelocity", 11, None, False),
        ("MaxVelocity", 11, None, True),
        ("MaxVelocity", 9, None, False),
        *((name, "", None, True) for name in ("KeepLane", "WrongLane", "OnSidewalk", "Collision")),
        *((name, "", Swerve, False) for name in ("KeepLane", "WrongLane", "OffRoad")),
    ],
)
def test_criteria_are_expectations(save, name, value, controller, passed):
    path = save(carla_file({"hero": x.start(100, 10)}, stop=[criterion(name, value)]))
    assert run_scenario(path, controller, overrides={"duration": 4, "dt": 0.2}).passed == passed


def test_a_criterion_that_is_not_known_is_refused(save):
    with pytest.raises(InputError, match=r"line \d+: <Condition>: this is not supported: the criteria are"):
        x.load_scenario(save(carla_file({"hero": x.start(100)}, stop=[criterion("Comfort")])))


def test_an_activated_controller_is_the_autopilot(play):
    autopilot = x.nested("PrivateAction ActivateControllerAction", longitudinal=True)
    init = {"hero": x.start(160), "behind": [*x.start(100), autopilot], "leaving": [*x.start(1470), autopilot]}
    run = play(carla_file(init), duration=20)
    assert run.actor("behind", 6).speed == approx(30 / 3.6, abs=1.5)
    assert (run.actor("behind", 20).speed, 150 < run.actor("behind", 20).x < 155, len(run.scene(20))) == (0, True, 2)
