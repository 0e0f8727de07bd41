"""The paper's section 4.1 in closed form: linearised bicycles in circles meet at a root of a sextic."""

import math

import numpy as np
from numpy.polynomial import Polynomial

from carla_ssm.scene import Actor


def linear_path(actor: Actor) -> tuple[Polynomial, Polynomial]:
    """x(t) and y(t) of the bicycle model, linearised at the present state."""
    speed = actor.speed
    accel = actor.accel
    curvature = actor.curvature
    ahead = Polynomial([0, speed, accel / 2])
    left = Polynomial([0, 0, speed**2 * curvature / 2, accel * speed * curvature / 6])
    cos = math.cos(actor.heading)
    sin = math.sin(actor.heading)
    return actor.x + cos * ahead - sin * left, actor.y + sin * ahead + cos * left


def sextic_contact(a: Actor, b: Actor, radii: float) -> float:
    """When their centres are first `radii` apart [s], from the eigenvalues of the companion matrix.

    As in the paper there is no horizon, and an actor that has braked to rest runs backwards.
    """
    (a_x, a_y) = linear_path(a)
    (b_x, b_y) = linear_path(b)
    sextic = (a_x - b_x) ** 2 + (a_y - b_y) ** 2 - radii**2
    if sextic(0) <= 0:
        return 0.0
    roots = np.asarray(sextic.trim(1e-18).roots(), complex)
    return float(min(roots.real[(abs(roots.imag) < 1e-7) & (roots.real >= 0)], default=math.inf))
