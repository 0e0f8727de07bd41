"""A <Route>: the roads that join its waypoints, and the places on them."""

import itertools
from collections.abc import Sequence

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.scenario.driving.network import RoadLeg, find_way, way_length
from carla_ssm.scenario.driving.stations import Station, facing, is_junction, road_station
from carla_ssm.scenario.openscenario.state import Place

LAPS = 100  # of a closed route


class WaypointRoute:
    def __init__(self, road: Road, waypoints: Sequence[Place], is_closed: bool = False) -> None:
        self._road = road
        self._is_closed = is_closed
        stations = [each.station_on(road) for each in waypoints]
        first = stations[0]
        self._legs = [RoadLeg(first.lane.road_id, facing(first, waypoints[0].heading), first.s, first.s)]
        for start, end in itertools.pairwise([*stations, first] if is_closed else stations):
            self._legs += self._join(start, end)

    def roads_after(self, road_id: int) -> list[int]:
        """Those to take from this one on, or all if it is not on the route. A junction is crossed on any lane."""
        passed = [leg.road_id for leg in self._legs]
        last = passed[-1]
        if self._is_closed:
            passed *= LAPS
        roads = [road for road, _ in itertools.groupby(passed)]
        ahead = roads[roads.index(road_id) + 1 :] if road_id in roads else roads
        return [road for road in ahead if road == last or not is_junction(self._road, road)]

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

    def _join(self, start: Station, end: Station) -> list[RoadLeg]:
        """On in the same direction and with the traffic if that can be done, or else in any way."""
        sense = self._legs[-1].sense
        attempts = [(sense, True), (sense, False), (-sense, False)]
        ways = (find_way(self._road, start, sense, end, lawful=lawful) for sense, lawful in attempts)
        way = next((way for way in ways if way is not None and way_length(way) >= 0), None)
        if way is None:
            raise InputError(f"no way leads from road {start.lane.road_id} to road {end.lane.road_id}")
        return way
