"""<RelativeClearanceCondition>: whether some lanes are free, from so far behind an entity to so far ahead."""

import math
from collections.abc import Callable, Sequence

from carla_ssm.scenario.driving.stations import Station, counted_lane, facing, lane_width, lanes_abreast, road_t
from carla_ssm.scenario.openscenario.distances import Measure, extent, frames_of
from carla_ssm.scenario.openscenario.entity import Entity
from carla_ssm.scenario.openscenario.xml.element import Element

OPEN = 99  # lanes: the end of a range that is left out
NARROWEST = 1.5  # m. A lane that has tapered to this, or a strip of shoulder, is not there
ON_THE_LINE = 0.01  # m by which a box may reach into a lane

Band = tuple[float, float]  # m left of an entity: the right and the left edge of a lane


def read_clearance(element: Element, others: Sequence[Entity]) -> Callable[[Entity], float]:
    """Gives how far [m] the nearest other is from the area, which is clear above 0. nan if a lane is missing."""
    is_boxed = element.flag("freeSpace")
    measure = Measure("road", "longitudinal", is_boxed)
    ahead = element.number("distanceForward", 0.0, least=0)
    behind = element.number("distanceBackward", 0.0, least=0)
    with_opposite = element.flag("oppositeLanes")
    ranges = [(each.whole("from", -OPEN), each.whole("to", OPEN)) for each in element.children("RelativeLaneRange")]

    def margin(entity: Entity, other: Entity, bands: list[Band]) -> float:
        frames = frames_of(entity, other, "road")
        if math.isnan(frames.relative.real):  # No road joins the two.
            return math.inf
        shift, half, _ = extent(other, frames.target_axis + math.pi / 2) if is_boxed else (0.0, 0.0, 0.0)
        centre = frames.relative.imag + shift
        reach = max(half - ON_THE_LINE, 0.0)
        aside = min(max(right - centre - reach, centre - reach - left) for right, left in bands)
        distance = measure.between(entity, other).distance
        return max(aside, distance - ahead, -behind - distance)

    def clearance(entity: Entity) -> float:
        bands = _bands(entity, ranges or [(-OPEN, OPEN)], with_opposite)
        if not bands:
            return math.nan
        present = (other for other in others if other.is_present and other is not entity)
        return min((margin(entity, other, bands) for other in present), default=math.inf)

    return clearance


def _bands(entity: Entity, ranges: list[tuple[int, int]], with_opposite: bool) -> list[Band]:
    """The lanes that are asked for. There are none if a range ends on one that the road does not have."""
    own = entity.station()
    sense = facing(own, entity.heading)
    abreast = lanes_abreast(entity.road, own.lane)
    lanes = {}
    for count in range(-len(abreast), len(abreast) + 1):
        lane = abreast.get(counted_lane(own.lane.lane_id, sense * count))
        if lane and (count == 0 or (lane.is_paved and lane_width(lane, own.s) > NARROWEST)):
            lanes[count] = lane
    if any(end not in lanes and abs(end) != OPEN for ends in ranges for end in ends):
        return []
    bands = []
    for count, lane in lanes.items():
        is_opposite = lane.lane_id * own.lane.lane_id < 0
        if any(min(ends) <= count <= max(ends) for ends in ranges) and (with_opposite or not is_opposite):
            centre = sense * (road_t(entity.road, Station(lane, own.s)) - road_t(entity.road, own))
            half = lane_width(lane, own.s) / 2
            bands.append((centre - half, centre + half))
    return bands
