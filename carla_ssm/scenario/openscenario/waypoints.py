"""A <Route>: the roads that join its waypoints, and the places on them."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from carla_ssm.errors import InputError
from carla_ssm.road import Lane, Road
from carla_ssm.scenario.driving.network import RoadLeg, find_way, way_length
from carla_ssm.scenario.driving.stations import (
    Itinerary,
    Station,
    direction,
    facing,
    is_junction,
    road_station,
    stations_at,
)
from carla_ssm.scenario.openscenario.state import Place

LAPS = 100  # of a closed route
UNLAWFUL = 1e6  # m that a stretch against the traffic counts for, and a turn about twice
OFF_CENTRE = 5.0  # m that each metre between a waypoint and its lane's centre counts for


class _Way(NamedTuple):
    """Through the waypoints so far."""

    cost: float  # m
    legs: tuple[RoadLeg, ...]
    stations: tuple[Station, ...]


class WaypointRoute:
    """A waypoint that lies on several lanes of a junction is on the one that makes the route the shortest."""

    def __init__(self, road: Road, waypoints: Sequence[Place], is_closed: bool = False) -> None:
        self._road = road
        self._is_closed = is_closed
        choices = [[each.station] if each.station else stations_at(road, *each[:3]) for each in waypoints]
        ways = [_set_out(station, waypoints[0]) for station in choices[0]]
        for stations in [*choices[1:], choices[0]] if is_closed else choices[1:]:
            ways = self._extended(ways, stations)
        _, self._legs, self._stations = min(ways, key=lambda way: way.cost)
        self.road_ids = {leg.road_id for leg in self._legs}
        self._lanes = frozenset(lane for station in self._stations[1:] for lane in self._leading_to(station.lane))

    def itinerary(self, road_id: int) -> Itinerary:
        """From this road on, or all of it if that is not on the route."""
        passed = [leg.road_id for leg in self._legs]
        ends = (passed[0], passed[-1])
        if self._is_closed:
            passed *= LAPS
        roads = [road for road, _ in itertools.groupby(passed)]
        first = roads.index(road_id) + 1 if road_id in roads else 0

        def named(part: list[int]) -> tuple[int, ...]:
            """A junction is crossed on any road that leads to the next."""
            return tuple(road for road in part if road in ends or not is_junction(self._road, road))

        return Itinerary(named(roads[first:]), self._lanes, named(roads[:first])[::-1])

    def lane_to_change_to(self) -> Lane | None:
        """Of the first waypoint outside a junction that the one before does not lead to, going with the traffic."""
        if self._legs[0].sense != direction(self._stations[0].lane):
            return None
        pairs = itertools.pairwise(station.lane for station in self._stations if not station.lane.junction)
        return next((goal for lane, goal in pairs if lane not in self._leading_to(goal)), None)

    def to_go(self, station: Station) -> float:
        """From a place on its last road to its last waypoint [m]. 0 from any other road."""
        leg = self._legs[-1]
        return leg.sense * (leg.end - station.s) if station.lane.road_id == leg.road_id else 0.0

    def road_station(self, distance: float, t: float) -> tuple[Station, int]:
        """At a distance from its start and left of its reference line, with its sense of s there."""
        leg, s = self._at(distance)
        return road_station(self._road, leg.road_id, s, leg.sense * t), leg.sense

    def lane_station(self, distance: float, lane_id: int, offset: float) -> tuple[Station, int]:
        """Likewise. The lane's id and the offset are the map's, whichever way the route runs."""
        leg, s = self._at(distance)
        return Station(self._road.lane_at(leg.road_id, lane_id, s), s, offset), leg.sense

    def _at(self, distance: float) -> tuple[RoadLeg, float]:
        """Past its last waypoint, the last road goes on."""
        for leg in self._legs[:-1]:
            if distance < leg.length:
                return leg, leg.start + leg.sense * distance
            distance -= leg.length
        leg = self._legs[-1]
        return leg, leg.start + leg.sense * distance

    def _extended(self, ways: list[_Way], stations: list[Station]) -> list[_Way]:
        """The best way on to each of the places that the next waypoint may be."""
        options = ([joined for way in ways if (joined := self._join(way, station))] for station in stations)
        extended = [min(each, key=lambda way: way.cost) for each in options if each]
        if not extended:
            start = ways[0].stations[-1]
            raise InputError(f"no way leads from road {start.lane.road_id} to road {stations[0].lane.road_id}")
        return extended

    def _join(self, way: _Way, end: Station) -> _Way | None:
        """On in the same direction and with the traffic if that can be done, or else in any way."""
        sense = way.legs[-1].sense
        for attempt, (sets_out, lawful) in enumerate([(sense, True), (sense, False), (-sense, False)]):
            legs = find_way(self._road, way.stations[-1], sets_out, end, lawful=lawful)
            if legs is not None and way_length(legs) >= 0:
                cost = way_length(legs) + attempt * UNLAWFUL + OFF_CENTRE * abs(end.offset)
                return _Way(way.cost + cost, (*way.legs, *legs), (*way.stations, end))
        return None

    def _leading_to(self, goal: Lane) -> set[Lane]:
        """The lanes, of its roads and of the junctions between them, that lead to one with no change of lane."""
        found = {goal}
        waiting = [goal]
        while waiting:
            for lane in (self._road.lanes[index] for index in waiting.pop().predecessors):
                origins = (self._road.lanes[index].road_id for index in lane.predecessors)
                is_on_route = lane.road_id in self.road_ids or (lane.junction and not self.road_ids.isdisjoint(origins))
                if is_on_route and lane not in found:
                    found.add(lane)
                    waiting.append(lane)
        return found


def _set_out(station: Station, waypoint: Place) -> _Way:
    """A place in the world's coordinates seldom has a heading, so the route leaves it with the traffic."""
    sense = facing(station, waypoint.heading) if waypoint.station else direction(station.lane)
    return _Way(
        OFF_CENTRE * abs(station.offset), (RoadLeg(station.lane.road_id, sense, station.s, station.s),), (station,)
    )
