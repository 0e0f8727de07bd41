"""Stop signs that were placed in a level by hand, and that its OpenDRIVE lacks.

They are written into the map's text, so a run folder keeps them, and they are signals like any other from there on.
"""

import re
from collections.abc import Mapping

import numpy as np

from carla_ssm.road import Road
from carla_ssm.sources.carla.signals import Pole, signal_of

BEYOND_TRIGGER = 3.0  # m from the middle of a trigger volume to its stop line
JUNCTION_RANGE = 10.0  # m from there, within which a lane's end is the stop line


def with_placed_signs(road: Road, poles: Mapping[int, Pole]) -> Road:
    """The same road if it lacks none."""
    text = road.opendrive
    for actor, pole in poles.items():
        if pole.trigger and not signal_of(pole, road) and (found := _signal(road, actor, pole, pole.trigger)):
            road_id, element = found
            own_end = rf"""(<road\s[^>]*?\bid=["']{road_id}["'].*?)(</road>)"""
            text = re.sub(own_end, rf"\1<signals>{element}</signals>\2", text, count=1, flags=re.DOTALL)
    return road if text == road.opendrive else Road.from_text(text, road.name)


def _signal(road: Road, actor: int, pole: Pole, trigger: tuple[complex, complex]) -> tuple[int, str] | None:
    """It governs the lanes that its trigger volume lies on, and that run the same way as the one in the middle."""
    points = np.linspace(*trigger, 9)[[4, 1, 2, 3, 5, 6, 7]]
    if not np.isfinite(points).all():
        return None
    places = [road.to_frenet(point.real, point.imag) for point in points]
    places = [place for place in places if abs(place.e) < place.width / 2]
    if not places:
        return None
    middle = places[0]
    lane = road.lanes[middle.lane]
    lanes = [each.lane_id for each in places if each.road_id == lane.road_id and each.lane_id * lane.lane_id > 0]
    s = middle.s + (BEYOND_TRIGGER if lane.runs_with_s else -BEYOND_TRIGGER)
    if lane.length - middle.along < JUNCTION_RANGE:
        s = float(lane.waypoints["s"][-1]) - (0.01 if lane.runs_with_s else -0.01)
    element = (
        f'<signal id="actor{actor}" type="206" dynamic="no" orientation="none" s="{s:.2f}" t="0">'
        f'<validity fromLane="{min(lanes)}" toLane="{max(lanes)}"/>'
        f'<positionInertial x="{pole.x:.2f}" y="{pole.y:.2f}" z="0" hdg="0"/></signal>'
    )
    return lane.road_id, element
