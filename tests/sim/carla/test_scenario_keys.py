"""Nothing that a scenario sets is ignored in CARLA. These lists say what becomes of each key and each action there."""

from typing import get_args

from pydantic import BaseModel

from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.openscenario.actions import reader

HOW_TO_ADD = """
Decide what each of these does with `--sim carla`, and add it to the matching list in
tests/sim/carla/test_scenario_keys.py.
In CARLA the ego, and any actor with `drive: external`, is moved by the server and not by sim/builtin/plant.py.
 - shared:  it is played before the World (directors, drivers, harness, judge), so it acts on any simulator.
 - sent:    sim/carla/ makes it take effect, or raises StagingError. Whatever changes the plant's motion belongs here.
 - noted:   it changes no motion, is not played, and the run has a note that says so.
 - invalid: it would change the motion and is not played, so the case is refused or raises StagingError.
For the last three, add a test on the stand-in, and a row to "What a scenario's keys do" in docs/carla.md.
"""

ACTION_KEYS = "steer accel torque throttle brake speed rate offset change_lane over arrive drive remove"

# A key stands for all those below it, unless one of those is listed too.
KEYS = {
    "shared": {
        "": "format name description source duration overtime seed stop_on_collision ego"
        " brakes monitor sensing controller expect",
        "actors": "at speed steer accel torque route path",
        "actors.schedule": f"time {ACTION_KEYS}",
        "actors.triggers": f"when {ACTION_KEYS}",
        "traffic": "count speed spread headway radius lifetime",
    },
    "sent": {
        "": "map dt plant friction weather night signals",
        "actors": "kind blueprint length width height radius circles wheelbase mass drive",
        "actors.dynamics": "wheel_radius drag_area rolling air_density",
    },
    "noted": {},
    "invalid": {},
}

ACTIONS = {
    "shared": """
        SpeedAction SpeedProfileAction LongitudinalDistanceAction SynchronizeAction LaneChangeAction LaneOffsetAction
        LateralDistanceAction AssignRouteAction AcquirePositionAction FollowTrajectoryAction RandomRouteAction
        ControllerAction ActivateControllerAction ParameterAction VariableAction
    """,
    "sent": "TeleportAction AddEntityAction DeleteEntityAction EnvironmentAction InfrastructureAction",
    "noted": "AppearanceAction VisibilityAction SetMonitorAction",
    "invalid": "",
}


def sections_in(annotation):
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for part in get_args(annotation) for section in sections_in(part)]


def keys_of(section, listed, prefix=""):
    """Every key, down to the depth to which the list goes."""
    for name, field in section.model_fields.items():
        key = prefix + (field.alias or name)
        if any(each.startswith(f"{key}.") for each in listed):
            for inner in sections_in(field.annotation):
                yield from keys_of(inner, listed, f"{key}.")
        else:
            yield key


def test_every_key_has_its_fate_in_carla():
    groups = [group for fate in KEYS.values() for group in fate.items()]
    listed = {f"{parent}.{name}".lstrip(".") for parent, names in groups for name in names.split()}
    keys = set(keys_of(Scenario, listed))
    assert not keys - listed, HOW_TO_ADD
    assert not listed - keys, "These keys no longer exist: take them off the list."


def test_every_openscenario_action_has_its_fate_in_carla():
    """The reader refuses any action that is in none of its tables."""
    listed = {name for names in ACTIONS.values() for name in names.split()}
    actions = {*reader._PRIVATE, *reader._ON_ENTITY, *reader._GLOBAL}
    assert not actions - listed, HOW_TO_ADD
    assert not listed - actions, "These actions are no longer read: take them off the list."
