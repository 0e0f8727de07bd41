import math
from types import SimpleNamespace

import carla
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carla_ssm import Command, from_carla, to_carla
from carla_ssm.scene import Label
from carla_ssm.sources.carla.blueprints import kind_of
from carla_ssm.sources.carla.bodies import ActorProfile
from carla_ssm.sources.carla.chassis import Chassis, Physics, WheelPhysics
from carla_ssm.sources.carla.conversion import attached_pose, to_relative
from carla_ssm.sources.carla.live.pedals import Pedals
from carla_ssm.sources.carla.live.physics import physics_of
from carla_ssm.sources.carla.scene_builder import SceneBuilder


def read(chassis, steer=0.0, speed=0.0):
    """The first row of a vehicle with no yaw rate to go by."""
    builder = SceneBuilder()
    builder.set_actors([1], [ActorProfile(Label(), "vehicle", None, chassis)])
    return builder.scene(np.array([[0, 0, 0, 0, speed, 0, math.nan, steer, 0, 0]]), 0.0, 1)[0].rows[0]


def test_poses_convert_both_ways():
    transform = to_carla(np.float32(1), np.float32(2), 3, math.radians(30), grade=0.1)
    assert (transform.location.y, transform.rotation.yaw, transform.rotation.pitch) == pytest.approx(
        (-2, -30, 5.710593)
    )
    assert from_carla(transform) == pytest.approx((1, 2, 3, math.radians(30)))
    assert from_carla(carla.Transform(rotation=carla.Rotation(yaw=-450))).heading == pytest.approx(math.pi / 2)


@given(*[st.floats(-80, 80)] * 4)
def test_an_attached_pose_is_the_clients_own_composition(pitch, yaw, roll, tilt):
    parent = carla.Transform(carla.Location(5, 6, 7), carla.Rotation(pitch / 2, 2 * yaw, roll))
    relative = to_relative(-7.0, 0.4, 3.0, math.radians(tilt / 2))
    pose, own_pitch, own_roll = attached_pose(parent, relative)
    rebuilt = to_carla(*pose)
    rebuilt.rotation.pitch = math.degrees(own_pitch)
    rebuilt.rotation.roll = math.degrees(own_roll)
    expected = parent.transform(relative.transform(carla.Location(1, 2, 3)))
    assert rebuilt.transform(carla.Location(1, 2, 3)).distance(expected) < 1e-3


def test_bicycles_are_cyclists_and_motorcycles_are_vehicles():
    names = ["vehicle.gazelle.omafiets", "vehicle.yamaha.yzf", "walker.pedestrian.0004", "static.prop.bin"]
    assert [kind_of(name) for name in names] == ["cyclist", "vehicle", "walker", "obstacle"]
    assert kind_of("vehicle.custom.racer", "Bicycle") == "cyclist"
    assert not any(map(kind_of, ["spectator", "controller.ai.walker", "static.trigger.friction", "traffic.stop"]))


@given(st.floats(-0.5, 0.5), st.floats(0, 40), st.booleans())
def test_the_steer_that_we_send_reads_back_as_the_angle_asked_for(angle, speed, chaos):
    chassis = Chassis(wheelbase=2.9, chaos=chaos)
    assert read(chassis, -chassis.steer_command(angle, speed), speed)["steer"] == pytest.approx(angle, abs=1e-9)


def test_a_truck_has_its_wheelbase_to_the_middle_of_the_axles_that_do_not_steer():
    axles = ((300, 40), (-100, 0), (-240, 0))
    wheels = [WheelPhysics(lock, 50, 2000, (side, ahead, 50)) for ahead, lock in axles for side in (-100, 100)]
    chassis = Chassis.of(Physics(9000, 0.6, wheels, [], [], []))
    assert (chassis.wheelbase, chassis.brake_torque) == pytest.approx((4.7, 12000))


@pytest.mark.parametrize("mass", [0, math.nan, -5])
def test_physics_that_describes_no_vehicle_is_not_used(mass):
    assert Chassis.of(Physics(mass, 0.3, [WheelPhysics(70, 35, 800, (0, 0, 0))] * 4, [], [], [])) is None


class UnreadableGears(SimpleNamespace):
    @property
    def forward_gear_ratios(self):
        raise TypeError("No Python class registered for C++ class std::vector<float>")


@pytest.mark.parametrize("kind", [SimpleNamespace, UnreadableGears])
def test_the_fields_of_0_10_0(kind):
    """Its client has no wheel that installs here, so this has only the documented names to go by."""
    wheel = SimpleNamespace(max_steer_angle=70, wheel_radius=35.5, max_brake_torque=1000, location=carla.Location())
    control = kind(mass=1696, drag_coefficient=0.3, drag_area=28100, wheels=[wheel] * 4, final_ratio=3.21)
    vars(control).update(forward_gear_ratios=[4, 2.5], max_torque=550, transmission_efficiency=0.9)
    control.steering_curve = [carla.Vector2D(*point) for point in ((0, 1), (10, 0.5), (60, 0.5), (0, 1))]
    control.torque_curve = [carla.Vector2D(*point) for point in ((0, 500), (5000, 500), (6500, 200), (0, 400))]
    chassis = Chassis.of(physics_of(control))
    assert chassis.dynamics.drag_area == pytest.approx(0.843)
    assert chassis.engine_range(0, 1) == pytest.approx((0, 550 * 0.9 * 4 * 3.21 / 0.355 / 1696))
    assert read(chassis, 0.4, 30 * 0.44704)["steer"] == pytest.approx(-0.85 * 0.16 * math.radians(70) * 0.75)


def test_overshooting_never_softens_an_emergency_brake():
    pedals, row = Pedals(None), read(Chassis(), speed=8.0)
    row["accel"] = -10.0
    controls = [pedals.control(Command(accel=-8.0), row, tick / 20, carla.VehicleControl(1.0)) for tick in range(40)]
    assert {(control.throttle, control.brake) for control in controls} == {(0.0, 1.0)}


@pytest.mark.parametrize("strength", [0.5, 1.0, 1.5])
@pytest.mark.parametrize("engine_braking", [0.0, 4.0, 8.0])
@pytest.mark.parametrize("asked", [1.5, 0.0, -2.0])
def test_the_pedals_hold_an_acceleration_however_wrong_the_engine_model_is(strength, engine_braking, asked):
    chassis = Chassis(ratios=(9.0,), engine_inertia=1.0, engine_damping=(1.0, 0.0))
    pedals = Pedals(chassis)
    row = read(chassis, speed=14.0)
    speeds = []
    accel = 0.0
    for tick in range(100):
        control = pedals.control(Command(accel=asked), row, tick / 20, carla.VehicleControl())
        push = strength * chassis.engine_range(row["speed"], 1)[1]
        wanted = control.throttle * (push + engine_braking) - engine_braking - control.brake * chassis.full_braking
        accel += (wanted - accel) / 3
        row["speed"] += accel / 20
        speeds.append(row["speed"])
    assert speeds[-1] - speeds[-21] == pytest.approx(asked, abs=0.15)
