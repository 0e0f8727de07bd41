import numpy as np
import pytest

import carla_ssm as ssm

REFUSED = {
    "whole number, not 'ego'": lambda: ssm.Actor("ego", 0, 0),
    "whole number, not 1.5": lambda: ssm.Actor(1.5, 0, 0),
    "shape must be Box.*\\(4, 2\\)": lambda: ssm.Actor(1, 0, 0, shape=(4, 2)),
    "dynamics must be a Dynamics": lambda: ssm.Actor(1, 0, 0, dynamics={"mass": 900}),
    "actors must be a list of Actor, not Actor": lambda: ssm.Scene(ssm.Actor(1, 0, 0)),
    "actors must be a list of Actor, not .{": lambda: ssm.Scene([{"x": 0}]),
    "Trajectory's y must hold numbers": lambda: ssm.Trajectory([0, 1], [0, 1], ["a", "b"]),
    "box must be a Box": lambda: ssm.Circles.covering((4, 2)),
    "a Box's length must be a number": lambda: ssm.Box((4, 2), 1),
    "mass must be a number": lambda: ssm.Dynamics(mass="900"),
    "a Command's accel must be a number": lambda: ssm.Command(accel=[3]),
    "step must be a number": lambda: ssm.Monitor(solver="rk4", step="0.1"),
    "clearance must be a function": lambda: ssm.Monitor(clearance=3),
    "kind must be one of": lambda: ssm.Actor(1, 0, 0, kind="car"),
    "single numbers.*'east'": lambda: ssm.Scene([ssm.Actor(1, "east", 0)]),
    "use from_arrays": lambda: ssm.Scene([ssm.Actor(1, np.zeros(3), np.zeros(3))]),
    "have the id 1": lambda: ssm.Scene([ssm.Actor(1, 0, 0), ssm.Actor(1, 9, 0)]),
    "no column 'yaw'": lambda: ssm.Scene.from_arrays(x=[0], y=[0], yaw=[0]),
    "one number or 2 numbers": lambda: ssm.Scene.from_arrays(x=[0, 1], y=[0, 1, 2]),
    "one point at a time": lambda: ssm.Road.from_opendrive("straight").to_frenet(np.zeros(3), np.zeros(3)),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_mistake_is_named(message):
    with pytest.raises(ssm.InputError, match=message):
        REFUSED[message]()


def test_ids_may_come_from_an_array_of_any_type():
    ids = [7, np.uint16(8), np.float64(9)]
    assert ssm.Scene([ssm.Actor(each, 0, 0) for each in ids]).ids == [7, 8, 9]


@pytest.mark.parametrize(
    ("given", "mass"),
    [
        ({"mass": 20000, "dynamics": ssm.Dynamics(drag_area=6)}, 20000),
        ({"dynamics": ssm.Dynamics(mass=900)}, 900),
        ({"kind": "cyclist", "dynamics": ssm.Dynamics(drag_area=0.4)}, 90),
    ],
)
def test_the_default_mass_of_dynamics_hides_no_other(given, mass):
    actor = ssm.Scene([ssm.Actor(1, 0, 0, torque=100, **given)])[1]
    assert actor.mass == actor.dynamics.mass == mass
    assert actor.dynamics.drag_area == given["dynamics"].drag_area


def test_a_changed_copy_keeps_every_field_that_is_not_named():
    scene = ssm.Scene([ssm.Actor(1, 0, 0, role="hero"), ssm.Actor(2, 9, 0)], time=3.0, frame=7)
    assert scene.ids == [1, 2]
    fewer = scene.replace(rows=scene.rows[1:])
    assert (fewer.ids, 1 in fewer, scene.ids) == ([2], False, [1, 2])
    kept = {name for name in vars(scene) if not name.startswith("_")} - {"rows"}
    assert [name for name in kept if getattr(fewer, name) is not getattr(scene, name)] == []
    with pytest.raises(ssm.InputError, match="not clock"):
        scene.replace(clock=1)
