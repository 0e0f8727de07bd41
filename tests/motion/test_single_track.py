"""The single-track model against Newton's and Euler's laws, integrated by SciPy in the ground's frame."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import carla_ssm as ssm
from carla_ssm.motion.models.single_track import trim_for
from carla_ssm.motion.single_track import SingleTrack

CAR = ssm.Box(4, 2)
TIMES = np.linspace(0, 10, 73)


def reference(car, friction=0.9):
    """x + iy and the heading. Velocities and forces are complex, and no term for a turning frame appears."""
    arm = car.wheelbase / 2
    grip = friction * 9.8
    front, rear, trim_drag = trim_for((friction, 14.0, 18.0), car.wheelbase, float(car.speed), car.slip, car.steer)

    def rates(_, state):
        forward = np.exp(1j * state[2])
        velocity = complex(*state[3:5])
        own = velocity / forward
        force = 0j
        moment = 0.0
        power = 0.0
        for lever, steer, stiffness, share in ((arm, front, 14, 0.5), (-arm, rear, 18, 0.55)):
            wheel = forward * np.exp(1j * steer)
            sliding = ((velocity + 1j * state[5] * lever * forward) / wheel).imag / math.cos(steer)
            angle = math.atan(sliding / max(abs(own.real), 8))
            side = -1j * wheel * share * grip * math.tanh(stiffness * angle / friction)
            force += side
            power += (side * np.conj(velocity + 1j * state[5] * lever * forward)).real
            moment += (side * np.conj(lever * forward)).imag
        drive = np.clip(car.accel, -grip, grip)
        if drive < 0:
            drive *= np.clip(own.real / max(abs(own.imag), 1e-3), -1, 1)
        force += (drive + min(trim_drag, -power / max(own.real, 0.1))) * forward
        return *state[3:], force.real, force.imag, moment / arm**2

    def stops(_, state):
        return math.hypot(*state[3:5]) - 0.01

    stops.terminal = True
    velocity = car.speed * np.exp(1j * (car.heading + car.slip))
    start = [car.x, car.y, car.heading, velocity.real, velocity.imag, car.speed * car.curvature]
    solved = solve_ivp(rates, (0, 10), start, "DOP853", dense_output=True, events=stops, rtol=1e-11, atol=1e-11)
    fine = np.arange(0, solved.t[-1], 0.002)  # One that has spun, and is driven against its roll, passes through rest.
    end = min(fine[(np.hypot(*solved.sol(fine)[3:5]) < 0.1) & (car.accel > 0)], default=solved.t[-1])
    x, y, heading = solved.sol(np.minimum(TIMES, end))[:3]
    return x + 1j * y, heading, end


def forecast(car, model="single-track", **settings):
    states = ssm.Monitor(model=model, **settings).forecast(ssm.Scene([car])).states(0, TIMES)
    return states["x"] + 1j * states["y"], states["heading"]


@pytest.mark.parametrize("seed", range(16))
def test_the_equations_agree_with_an_independent_integration(seed):
    rng = np.random.default_rng(seed)
    motion = {"steer": rng.uniform(-0.3, 0.3), "accel": rng.uniform(-5, 2), "slip": rng.uniform(-2, 2) * (seed % 2)}
    car = ssm.Actor(1, *rng.uniform(-50, 50, 2), rng.uniform(-3, 3), rng.uniform(4, 30), wheelbase=2.7, **motion)
    points, headings, end = reference(car)
    moving = end - 0.2 / abs(car.accel) - 0.2 > TIMES  # The brake fades in the last 0.2 m/s.
    found, found_headings = forecast(car)
    assert abs(found - points)[moving].max() < 5e-5
    assert abs(found_headings - headings)[moving].max() < 5e-5
    assert abs(found - points).max() < 0.01
    assert abs(forecast(car, solver="rk4", step=0.01)[0] - points).max() < 0.01


@pytest.mark.parametrize("solver", ["exact", "rk4"])
@pytest.mark.parametrize(
    ("speed", "radius", "slip"),
    [(22, 121, 0), (22, -65, 0), (35, 400, -0.01), (5, 8, 0), (5, -8, -0.17), (12, 30, 0.03)],
)
def test_a_car_that_is_measured_on_a_steady_circle_stays_on_it(solver, speed, radius, slip):
    car = ssm.Actor(1, 0, 0, 0, speed, CAR, steer=math.atan(2.8 / radius), wheelbase=2.8, slip=slip)
    circle = radius * 1j * np.exp(1j * slip) * (1 - np.exp(1j * speed * TIMES / radius))
    assert abs(forecast(car, solver=solver)[0] - circle).max() < 0.05


def test_a_turn_beyond_the_grip_runs_wide():
    car = ssm.Actor(1, 0, 0, 0, 22, CAR, steer=math.atan(2.8 / 35), wheelbase=2.8)
    assert abs(forecast(car)[0][15] - 35j) > 38


def test_an_instance_takes_other_tyres():
    car = ssm.Actor(1, 0, 0, 0, 20, wheelbase=2.7, steer=0.1)
    assert abs(forecast(car, SingleTrack(friction=0.3))[0] - reference(car, 0.3)[0]).max() < 5e-5


@pytest.mark.parametrize("solver", ["exact", "rk4", "linear"])
@pytest.mark.parametrize("accel", [0, -4])
def test_a_car_that_slides_sideways_has_not_stopped(solver, accel):
    car = ssm.Actor(1, 0, 0, -1, 20, CAR, slip=1, steer=-0.2, accel=accel)
    wall = ssm.Actor(2, 10.5, 0, shape=ssm.Box(1, 100), kind="obstacle")
    t_c = ssm.Monitor(model="single-track", solver=solver).assess(ssm.Scene([car, wall]), 1).t_c
    assert 0.4 < t_c < (0.6 if solver == "linear" else 0.5)


def test_a_straight_stop_is_that_of_a_steady_brake():
    car = ssm.Actor(1, 0, 0, 0, 12, CAR, accel=-3)
    assert forecast(car)[0][-1] == pytest.approx(24, abs=1e-4)
    coasting = replace(car, torque=-900, dynamics=ssm.Dynamics())
    assert forecast(coasting)[0][-1] == pytest.approx(forecast(coasting, "held")[0][-1], abs=1e-3)
