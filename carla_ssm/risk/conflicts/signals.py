"""The light or the sign that a party had on its way into a conflict."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from carla_ssm.risk.conflicts.manoeuvres import lanes_of
from carla_ssm.road import Road
from carla_ssm.road.right_of_way import GovernedLine
from carla_ssm.road.tables import LEVEL_GAP
from carla_ssm.scene import Scene
from carla_ssm.scene.actor import CYCLIST, VEHICLE
from carla_ssm.scene.track import ActorTrack

NEAR = 40.0  # m before a stop line or past it, within which its signal bears on a conflict


class SignalHad(NamedTuple):
    """A light's state, "stop" or "yield"; empty with no signal."""

    state: str = ""
    is_passed: bool = False  # The state is from when its front crossed the line. Otherwise it is the one ahead, now.


def signal_of(party: ActorTrack, scenes: Sequence[Scene], road: Road | None) -> SignalHad:
    """At the end of its track, which is taken from the scenes."""
    now = party.rows[-1]
    if road is None or now["kind"] not in (VEHICLE, CYCLIST):
        return SignalHad()
    near = [
        each for each in road.right_of_way.lines if math.hypot(each.line.x - now["x"], each.line.y - now["y"]) < NEAR
    ]
    if not near:
        return SignalHad()
    crossings = [(time, governed) for governed in near if (time := _crossing_time(party, governed)) is not None]
    if crossings:
        time, governed = max(crossings, key=lambda crossing: crossing[0])
        return SignalHad(_state(governed, scenes, time), True)
    lanes = lanes_of(party, road)
    if lanes["junction"][-1]:  # It came in longer ago than is remembered, or by a way that has no signal.
        return SignalHad("unknown" if lanes["junction"].all() else "")
    lane = lanes[-1]
    ahead = (each for each in road.right_of_way.ahead(int(lane["lane"])) if 0 < each.along - lane["along"] < NEAR)
    line = next(ahead, None) if math.cos(lane["heading_error"]) > 0 else None
    return SignalHad(_state(line.governed, scenes, party.end)) if line else SignalHad()


def _crossing_time(party: ActorTrack, governed: GovernedLine) -> float | None:
    line = governed.line
    rows = party.rows
    fronts = rows["x"] + 1j * rows["y"] + rows["length"] / 2 * np.exp(1j * rows["heading"])
    seen = (fronts - complex(line.x, line.y)) * np.exp(-1j * line.heading)
    is_on_lane = (np.abs(seen.imag) < line.width / 2) & (rows["z_omitted"] | (np.abs(rows["z"] - line.z) < LEVEL_GAP))
    is_on_lane &= np.cos(rows["heading"] - line.heading) > 0.5
    crossings = np.flatnonzero((seen.real[:-1] <= 0) & (seen.real[1:] > 0) & is_on_lane[1:])
    return float(party.times[crossings[-1]]) if len(crossings) else None


def _state(governed: GovernedLine, scenes: Sequence[Scene], time: float) -> str:
    scene = next((each for each in reversed(scenes) if each.time <= time), scenes[0])
    signal, state = governed.ruling(scene.signals)
    return "" if state == "off" else state or signal.kind
