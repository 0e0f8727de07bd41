import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from shapely import Point, affinity, box

from carla_ssm import Actor, Box, Circle, Command, Dynamics, Road, Scene
from carla_ssm.sim.builtin import BuiltinWorld
from carla_ssm.sim.builtin.collisions import separation
from carla_ssm.sim.world import first_controls, overlay, to_command

CAR = Box(4, 2)


def play(actors, seconds, command=None, road="straight", reverse=False, **plant):
    """The scenes and the events, with the first actor under the command."""
    world = BuiltinWorld(Road.from_opendrive(road), 0.05, **plant)
    world.spawn(actors)
    controls = first_controls(actors)
    overlay(controls[0], command or Command())
    controls["reverse"][0] = reverse
    world.apply(controls)
    scenes = [world.read()]
    events = []
    for _ in range(round(seconds / 0.05)):
        events += world.step()
        scenes.append(world.read())
    return scenes, events


@given(st.floats(5, 30), st.floats(-0.002, 0.002), st.floats(1900, 2600))
def test_kinematic_plant_solves_the_papers_equations(speed, steer, torque):
    dynamics = Dynamics(1500, 0.25, 0.5, 0.015, 1.2)
    actor = Actor(1, 0, 4, 0, speed, CAR, steer=steer, wheelbase=2.5, torque=torque, dynamics=dynamics)

    def slope(_, state):
        _, _, heading, v = state
        force = torque / 0.25 - 0.3 * v**2 - 1500 * 9.8 * (0.015 * math.cos(math.pi / 6) + 0.5)
        return v * math.cos(heading), v * math.sin(heading), v * math.tan(steer) / 2.5, force / 1500

    expected = solve_ivp(slope, (0, 3), (0, 4, 0, speed), rtol=1e-11, atol=1e-11).y[:, -1]
    end = play([actor], 3, road="paper-slope")[0][-1][1]
    assert (end.x, end.y, end.heading, end.speed) == pytest.approx(expected, abs=1e-4)
    assert end.z == pytest.approx(end.x * math.pi / 6, abs=1e-3)


@pytest.mark.parametrize("speed", [10, -10])
def test_a_braking_actor_stops_where_it_should(speed):
    scenes, _ = play([Actor(1, 100, 0, speed=speed)], 1.45, Command(accel=-0.7 * speed))
    assert (scenes[-1][1].x, scenes[-1][1].speed) == pytest.approx((100 + speed * 10 / 14, 0))


@pytest.mark.parametrize("plant", ["kinematic", "dynamic"])
@pytest.mark.parametrize("command", [Command(accel=-3), Command(torque=0), Command(brake=1)])
def test_nothing_rolls_back(plant, command):
    scenes, _ = play([Actor(1, 0, 0, speed=1)], 3, command, road="paper-slope", plant=plant)
    assert min(scene[1].speed for scene in scenes) == scenes[-1][1].speed == scenes[-1][1].accel == 0


def test_reverse_gear_backs_away_and_the_brake_holds():
    assert play([Actor(1, 100, 0)], 2, Command(throttle=0.5), reverse=True)[0][-1][1].speed < -3
    assert play([Actor(1, 100, 0, speed=-2)], 2, Command(brake=1), reverse=True)[0][-1][1].speed == 0


@pytest.mark.parametrize(("road", "x", "grade"), [("straight", 100, 0), ("mountain", 400, -0.12)])
def test_dynamic_plant_brakes_no_harder_than_friction_and_grade_allow(road, x, grade):
    scenes, _ = play([Actor(1, x, -1.75, speed=20)], 1.5, Command(accel=-20), road, plant="dynamic", friction=0.6)
    end = scenes[-1][1]
    limit = Dynamics().accel(0, end.speed, grade) - 0.6 * 9.8 * math.cos(grade)
    assert end.accel == pytest.approx(limit, abs=0.02)
    assert scenes[3][1].accel == pytest.approx(limit * (1 - math.exp(-1)), abs=0.1)


def test_dynamic_plant_runs_wide_beyond_its_grip():
    scenes, _ = play([Actor(1, 100, 0, speed=25)], 1, Command(steer=0.3), plant="dynamic", friction=0.5)
    end = scenes[-1][1]
    assert end.speed**2 * end.curvature == pytest.approx(0.5 * 9.8, rel=0.02)


def outline(actor):
    if isinstance(actor.shape, Circle):
        return Point(actor.x, actor.y).buffer(actor.shape.radius, 256)
    length = actor.shape.length / 2
    width = actor.shape.width / 2
    turned = affinity.rotate(box(-length, -width, length, width), actor.heading, use_radians=True)
    return affinity.translate(turned, actor.x, actor.y)


def test_separation_agrees_with_shapely():
    rng = np.random.default_rng(1)
    for _ in range(300):
        shapes = [Box(*rng.uniform(0.3, 6, 2)) if rng.random() < 0.7 else Circle(1.2) for _ in range(2)]
        pair = [Actor(index, *rng.uniform(-5, 5, 3), 0, shape) for index, shape in enumerate(shapes)]
        gap, _ = separation(Scene(pair).rows, 0, 1)
        assert max(gap, 0) == pytest.approx(outline(pair[0]).distance(outline(pair[1])), abs=1e-3)


def test_a_graze_between_two_ticks_is_a_collision():
    _, events = play([Actor(1, 100, 0, 0, 20, CAR), Actor(2, 123.5, -17.7, math.pi / 2, 20, CAR)], 1.1)
    assert [event.time for event in events] == [pytest.approx(1.025, abs=1e-3)]


def test_an_impact_is_told_once_and_keeps_momentum():
    scenes, events = play([Actor(1, 100, 0, 0, 20, CAR, mass=1000), Actor(2, 114.2, 0, 0, 0, CAR, mass=3000)], 2)
    assert [(event.actor, event.other, event.value) for event in events] == [(1, 2, pytest.approx(20))]
    assert [actor.speed for actor in scenes[-1]] == pytest.approx([5, 5])


def test_full_throttle_does_not_push_through_an_obstacle():
    scenes, events = play([Actor(1, 100, 0, shape=CAR), Actor(2, 104, 0, kind="obstacle")], 20, Command(throttle=1))
    assert len(events) == 1
    assert (scenes[-1][1].x, scenes[-1][2].x) == pytest.approx((101.5, 104), abs=0.05)


@pytest.mark.parametrize(("z", "collisions"), [(7, 0), (0, 1)])
def test_levels_do_not_touch(z, collisions):
    actors = [Actor(1, -10, 0, 0, 10, CAR), Actor(2, 0, 0, math.pi / 2, 0, CAR, z=z)]
    assert len(play(actors, 2, road="overpass")[1]) == collisions


def test_a_command_replaces_only_what_it_sets():
    controls = first_controls([Actor(1, 0, 0, steer=0.1, torque=300)])
    overlay(controls[0], Command(brake=0.5))
    assert to_command(controls[0]) == Command(steer=0.1, throttle=0, brake=0.5)


def test_an_actor_with_a_pivot_turns_about_its_rear_axle():
    car = Actor(1, 101.4, 0, 0, 5, CAR, wheelbase=2.7, steer=math.atan(2.7 / 9))
    world = BuiltinWorld(Road.from_opendrive("straight"), 0.05)
    world.spawn([car])
    controls = first_controls([car])
    controls["pivot"] = 1.4
    world.apply(controls)
    for _ in range(40):
        world.step()
    car = world.read()[1]
    axle = (car.x - 1.4 * math.cos(car.heading), car.y - 1.4 * math.sin(car.heading))
    assert axle == pytest.approx((100 + 9 * math.sin(10 / 9), 9 - 9 * math.cos(10 / 9)))
    assert car.slip == pytest.approx(math.atan(1.4 / 9))


def test_a_placed_actor_jumps_without_hitting_what_lies_between():
    world = BuiltinWorld(Road.from_opendrive("straight"), 0.05)
    world.spawn([Actor(1, 100, 0, 0, 5, CAR), Actor(2, 120, 0, 0, 0, CAR)])
    world.place([Actor(1, 140, 0, 0, 20)])
    assert world.step() == []
    assert (world.read()[1].x, world.read()[1].shape) == (pytest.approx(141), CAR)
