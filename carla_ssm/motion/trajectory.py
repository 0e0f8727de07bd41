"""A planner's own trajectory, standing as the ego's forecast."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carla_ssm.errors import InputError
from carla_ssm.motion.knots import Knots
from carla_ssm.scene import REST_SPEED

KNOT_SPACING = 0.25  # s at most, so that the ground is looked at often enough
FURTHEST_START = 5.0  # m from the ego


@dataclass(frozen=True)
class Trajectory:
    """A planned path: samples of the shape's centre, joined smoothly. Past the last one, the velocity is held.

    `time` is in seconds after the scene's time and starts at 0. Without `heading`, the body points where it moves.
    """

    time: ArrayLike
    x: ArrayLike
    y: ArrayLike
    heading: ArrayLike | None = None

    def __post_init__(self) -> None:
        columns = [np.asarray(each, float) for each in (self.time, self.x, self.y, self.heading) if each is not None]
        if len({each.shape for each in columns}) > 1 or columns[0].ndim != 1 or len(columns[0]) < 2:
            raise InputError("a Trajectory needs time, x, y and heading of one length, with at least two samples")
        if not np.isfinite(columns).all():
            raise InputError("a Trajectory cannot hold nan or inf")
        if not (np.diff(columns[0]) > 0).all() or not columns[0][0] <= 1e-9 < columns[0][-1]:
            raise InputError("a Trajectory's time must rise, from 0 (the scene's time) into the future")

    def knots(self, actor: np.void, horizon: float) -> Knots:
        """For a row of a scene, whose heading holds until it moves."""
        from scipy.interpolate import CubicSpline  # Slow to import.

        given = np.asarray(self.time, float)
        last = min(given[-1], horizon)
        times = np.unique(np.round([*np.arange(0, last, KNOT_SPACING), *given[(given > 0) & (given < last)], last], 9))
        path = CubicSpline(given, np.column_stack([np.asarray(self.x), np.asarray(self.y)]))
        if (astray := np.hypot(*(path(0.0) - (actor["x"], actor["y"])))) > FURTHEST_START:
            raise InputError(f"the plan starts {astray:.1f} m from the ego: give it in the scene's coordinates")
        velocity = path(times, 1)
        if self.heading is None:
            turning = CubicSpline(times, _headings_from(velocity, float(actor["heading"])))
        else:
            turning = CubicSpline(given, np.unwrap(np.asarray(self.heading, float)))
        knots = np.column_stack([times, path(times), turning(times), velocity, turning(times, 1)])
        later = np.append(np.arange(times[-1], horizon, KNOT_SPACING), horizon)
        coasting = np.tile([*knots[-1, :6], 0.0], (len(later), 1))
        coasting[:, 0] = later
        coasting[:, 1:3] = knots[-1, 1:3] + np.outer(later - later[0], velocity[-1])
        return np.concatenate([knots, coasting])


def _headings_from(velocity: NDArray[np.float64], heading: float) -> list[float]:
    """Modulo half a turn, so that reversing does not spin the body round."""
    headings = []
    for vx, vy in velocity:
        if np.hypot(vx, vy) > REST_SPEED:
            heading += (np.arctan2(vy, vx) - heading + np.pi / 2) % np.pi - np.pi / 2
        headings.append(heading)
    return headings
