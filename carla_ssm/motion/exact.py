"""Forecasts of whole scenes by the built-in models, in one compiled pass."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, allocating_kernel
from carla_ssm.motion.forecast import SEGMENT, TRACK, Forecast
from carla_ssm.motion.held import hold
from carla_ssm.motion.lane import follow_lane
from carla_ssm.motion.segments import is_readable, path_curvature, set_shape, with_room
from carla_ssm.road import Road
from carla_ssm.road.tables import NO_NETWORK, Network


def network_of(road: Road | None) -> Network:
    return road.tables.network if road else NO_NETWORK


def exact_forecast(
    rows: NDArray[np.void],
    road: Road | None,
    horizon: float,
    *,
    along_lanes: bool = False,
    push_time: float = math.inf,
    drift_time: float = 0.0,
) -> Forecast:
    """Held steering, or lanes. See `hold` for `push_time` and `follow_lane` for `drift_time`."""
    return Forecast(
        *_forecast(rows, network_of(road), horizon, along_lanes and road is not None, push_time, drift_time)
    )


def at_constant_velocity(rows: NDArray[np.void]) -> NDArray[np.void]:
    """A copy with no steering or acceleration. Multiplying keeps a nan, so what was unreadable stays so."""
    steady = rows.copy()
    with np.errstate(invalid="ignore"):
        steady["accel"] = 0 * np.where(rows["has_torque"], rows["torque"], rows["accel"])
        steady["steer"] *= 0
    steady["has_torque"] = False
    return steady


@allocating_kernel
def _forecast(
    rows: Rows, network: Network, horizon: float, along_lanes: bool, push_time: float, drift_time: float
) -> tuple[Rows, Rows]:
    segments, tracks, used = np.empty(8 * len(rows) + 1024, SEGMENT), np.empty(len(rows), TRACK), 0
    for index in range(len(rows)):
        actor, track = rows[index], tracks[index]
        set_shape(track, actor.length, actor.width, actor.height, actor.circles)
        track.first = used
        if is_readable(actor):
            segments = with_room(segments, used)
            if along_lanes:
                used = follow_lane(actor, network, horizon, push_time, drift_time, segments, used)
            if used == track.first:
                used = hold(actor, network, path_curvature(actor), horizon, push_time, segments, used)
        track.end = used
    return segments[:used], tracks
