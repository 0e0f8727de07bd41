"""The longitudinal force balance, per unit mass: acceleration = traction − resistance.

`body` is a `Dynamics` or a row of a scene. `motion/models/force_balance.py` compiles these same functions.
"""

from typing import Any

GRAVITY = 9.8  # m/s², as in the paper and in CARLA


def traction(body: Any, torque: float) -> float:
    """The acceleration [m/s²] that a wheel torque [N·m] would give with no resistance."""
    return float(torque / (body.mass * body.wheel_radius))


def wheel_torque(body: Any, traction: float) -> float:
    """The inverse of `traction`."""
    return float(traction * body.mass * body.wheel_radius)


def resistance(body: Any, speed: float, direction: float, grade_cos: float, grade_sin: float) -> float:
    """The deceleration [m/s²] by drag, rolling and grade. Drag and rolling oppose `direction`, which is ±1."""
    drag = body.air_density * body.drag_area * speed**2 / (2 * body.mass)
    rolling = body.rolling * GRAVITY * grade_cos
    return float(direction * (drag + rolling) + GRAVITY * grade_sin)
