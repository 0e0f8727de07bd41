"""An independent answer: integrate the bicycle model with SciPy, and sweep shapely's shapes over it."""

import math

import numpy as np
import shapely
from scipy.integrate import solve_ivp

import carla_ssm as ssm


def integrate(actor, horizon=10.0, grade_at=None):
    """t -> (x, y, heading, speed)"""
    direction = -1 if actor.speed < 0 else 1

    def rate(_, state):
        x, y, heading, speed = state
        accel = actor.accel
        if actor.torque is not None:
            car, grade = actor.dynamics, grade_at(x, y) if grade_at else actor.grade
            resistance = car.air_density * car.drag_area * speed**2 / 2 / car.mass + car.rolling * 9.8 * math.cos(grade)
            accel = actor.torque / car.mass / car.wheel_radius - direction * resistance - 9.8 * math.sin(grade)
        course = heading + actor.slip
        return speed * math.cos(course), speed * math.sin(course), speed * actor.curvature, accel

    def stops(_, state):
        return state[3] * direction

    stops.terminal, stops.direction = True, -1
    start = [actor.x, actor.y, actor.heading, actor.speed]
    solved = solve_ivp(
        rate, (0, horizon), start, rtol=1e-10, atol=1e-10, dense_output=True, events=stops, max_step=0.25
    )
    return lambda time: solved.sol(np.minimum(time, solved.t[-1]))


def cores(shape, states):
    """Geometries at each state, and the radius by which to inflate them."""
    if isinstance(shape, ssm.Box):
        local, make, radius = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]), shapely.polygons, 0.0
        local = local.real * shape.length / 2 + 1j * local.imag * shape.width / 2
    else:
        count, spacing = (shape.count, shape.spacing) if isinstance(shape, ssm.Circles) else (1, 0.0)
        local, make, radius = (np.arange(count) - (count - 1) / 2) * spacing, shapely.multipoints, shape.radius
    points = (states[0] + 1j * states[1])[:, None] + np.exp(1j * states[2])[:, None] * local
    return make(np.stack([points.real, points.imag], axis=-1)), radius


def distance(a, b):
    """times -> the distance between two actors' shapes"""
    moves = integrate(a), integrate(b)

    def at(times):
        (one, one_radius), (two, two_radius) = (
            cores(actor.shape, move(times)) for actor, move in zip((a, b), moves, strict=True)
        )
        return shapely.distance(one, two) - one_radius - two_radius

    return at


def random_actor(rng, actor_id, spread=25.0):
    box = ssm.Box(rng.uniform(0.5, 12), rng.uniform(0.5, 2.5))
    shape = [box, box, ssm.Circle(rng.uniform(0.3, 2)), ssm.Circles.covering(box, int(rng.integers(2, 5)))][
        rng.integers(4)
    ]
    drive = {"accel": rng.uniform(-6, 3) * rng.integers(2)}
    if rng.random() < 0.3:
        drive = {"torque": rng.uniform(-2500, 2000), "grade": rng.uniform(-0.2, 0.2), "dynamics": ssm.Dynamics()}
    return ssm.Actor(
        actor_id,
        *rng.uniform(-spread, spread, 2),
        rng.uniform(-math.pi, math.pi),
        rng.choice([rng.uniform(0.2, 20), rng.uniform(0.2, 8), rng.uniform(-5, -0.2)]),
        shape,
        steer=rng.uniform(-0.5, 0.5) * rng.choice([0, 0.1, 1]),
        wheelbase=2.7,
        slip=rng.uniform(-0.1, 0.1) * rng.integers(2),
        **drive,
    )
