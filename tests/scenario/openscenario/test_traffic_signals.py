"""Signal controllers, actions and conditions, and scenario_runner's criteria on signals."""

import pytest

from carla_ssm import InputError, run_scenario
from tests.scenario.openscenario import writing as x
from tests.scenario.openscenario.test_scenario_runner import criterion

STOP = x.speed(0)


def controller(name, light, **more):
    phases = [
        x.tag("Phase", x.tag("TrafficSignalState", trafficSignalId=light, state=state), name=phase, duration=duration)
        for phase, state, duration in (("go", "off;off;on", 2), ("clear", "false;true;false", 1), ("wait", "RED", 3))
    ]
    return x.tag("TrafficSignalController", *phases, name=name, **more)


def action(kind, **attributes):
    return x.nested(f"GlobalAction InfrastructureAction TrafficSignalAction TrafficSignal{kind}Action", **attributes)


def file(*acts, controllers=(), map="junction-lights", **more):
    text = x.scenario({"Ego": x.start(200, 14)}, *acts, map=map, **more)
    return text.replace("</RoadNetwork>", x.tag("TrafficSignals", *controllers) + "</RoadNetwork>")


def shown(run, light, *times):
    return [run.scene(time).signals[light] for time in times]


def test_controllers_go_through_their_phases_each_after_its_delay(play):
    run = play(file(controllers=[controller("a", 1), controller("b", 2, reference="a", delay=3)]))
    assert shown(run, "1", 0, 1.95, 2, 3, 6) == ["green", "green", "yellow", "red", "green"]
    assert shown(run, "2", 0, 2.95, 3, 5) == ["red", "red", "green", "yellow"]
    assert shown(run, "3", 0) == ["off"]


def test_an_action_starts_a_phase_and_the_cycle_goes_on_from_there(play):
    jump = x.event(action("Controller", trafficSignalControllerRef="a", phase="wait"), x.after(1))
    run = play(file(x.act("Ego", jump), controllers=[controller("a", 1)]))
    assert shown(run, "1", 0.9, 1.1, 3.9, 4.1) == ["green", "red", "red", "green"]


@pytest.mark.parametrize(
    "condition",
    [
        x.by_value("TrafficSignal", name_="1", state="yellow"),
        x.by_value("TrafficSignalController", trafficSignalControllerRef="a", phase="clear"),
    ],
)
def test_a_condition_comes_true_as_the_light_changes(play, condition):
    assert play(file(x.act("Ego", x.event(STOP, condition)), controllers=[controller("a", 1)])).started() == 2


def test_a_condition_sees_the_lights_that_the_signals_key_runs(play):
    turns = x.event(STOP, x.by_value("TrafficSignal", name_="1", state="yellow"))
    assert play(file(x.act("Ego", turns)), signals="cycle", duration=11).started() == 10


@pytest.mark.parametrize("name", ["1", "id=1", "pos=-12,4"])
@pytest.mark.parametrize(("state", "passed"), [("red", False), ("GREEN", True), ("mauve", False)])
def test_the_red_light_criterion_is_judged(save, name, state, passed):
    text = file(globals=action("State", name_=name, state=state), stop=[criterion("RunningRedLight")])
    assert run_scenario(save(text), overrides={"duration": 5, "dt": 0.2}).passed == passed


def test_the_stop_sign_criterion_is_judged(save):
    path = save(file(map="junction-stop", stop=[criterion("RunningStop")]))
    assert "stop signs run 1" in run_scenario(path, overrides={"duration": 5, "dt": 0.2}).reason


def test_a_light_that_the_map_lacks_is_noted_and_a_phase_that_the_file_lacks_is_refused(play):
    assert "the map has no light 77" in play(file(globals=action("State", name_=77, state="red")), duration=0.1).notes
    with pytest.raises(InputError, match="has no phase goo; did you mean go"):
        play(
            file(
                globals=action("Controller", trafficSignalControllerRef="a", phase="goo"),
                controllers=[controller("a", 1)],
            )
        )
