"""Road-edge contacts against an independent method: a box swept over polygons made from CARLA's own lanes."""

import math
from xml.etree import ElementTree

import carla
import numpy as np
import pytest
import shapely

import carla_ssm as ssm

PAVED = (carla.LaneType.Driving, carla.LaneType.Shoulder)
HORIZON = 4.0  # s
TIMES = np.arange(0, HORIZON, 0.005)
CORNERS = np.array([2.3 + 0.95j, -2.3 + 0.95j, -2.3 - 0.95j, 2.3 - 0.95j])


def pose_of(waypoint):
    """Its position and its direction, as complex numbers in the right-handed frame."""
    location = waypoint.transform.location
    return complex(location.x, -location.y), np.exp(-1j * math.radians(waypoint.transform.rotation.yaw))


def as_points(positions):
    return np.stack([positions.real, positions.imag], axis=-1)


def paved_lanes(opendrive):
    """Each paved lane as CARLA's waypoints. A shipped map has one lane section to a road."""
    world = carla.Map("oracle", opendrive)
    for road in ElementTree.fromstring(opendrive).findall("road"):
        length = float(road.get("length"))
        stations = np.linspace(1e-3, length - 1e-3, math.ceil(length / 0.7))
        for lane in road.findall("lanes/laneSection/*/lane"):
            ids = int(road.get("id")), int(lane.get("id"))
            if ids[1] != 0 and world.get_waypoint_xodr(*ids, 1.0).lane_type in PAVED:
                yield [world.get_waypoint_xodr(*ids, s) for s in stations]


def polygon_of(lane):
    centre, direction = np.array([pose_of(waypoint) for waypoint in lane]).T
    to_left = 1j * direction * lane[0].lane_width / 2
    return shapely.Polygon(as_points(np.concatenate([centre - to_left, (centre + to_left)[::-1]])))


def pavement_of(lanes):
    return shapely.union_all([polygon_of(lane).buffer(0.01) for lane in lanes]).buffer(-0.01)


def swept_boxes(position, direction, speed, curvature):
    turn = np.exp(1j * curvature * speed * TIMES)
    centre = position + direction * (turn - 1) / (1j * curvature)
    return shapely.polygons(as_points(centre[:, None] + CORNERS * (direction * turn)[:, None]))


@pytest.mark.parametrize("name", ["junction", "loop", "motorway", "mountain", "overpass"])
def test_a_car_leaves_the_road_when_its_box_leaves_the_lanes(name):
    road = ssm.Road.from_opendrive(name)
    monitor = ssm.Monitor(HORIZON, road=road)
    lanes = list(paved_lanes(road.opendrive))
    levels = [lanes]
    if name == "overpass":
        levels = [[lane for lane in lanes if lane[0].road_id == road_id] for road_id in (1, 2)]
    rng = np.random.default_rng(0)
    departures = 0
    for level in levels:
        pavement = pavement_of(level)
        shapely.prepare(pavement)
        starts = [each for lane in level if lane[0].lane_type == carla.LaneType.Driving for each in lane]
        if name in ("junction", "overpass"):
            starts = [each for each in starts if abs(pose_of(each)[0]) < 40]
        else:
            starts = [each for each in starts if 80 < each.s < 300 or 700 < each.s < 2000]
        for start in rng.choice(starts, 40):
            position, direction = pose_of(start)
            direction *= np.exp(1j * rng.uniform(-0.15, 0.15))
            speed = rng.uniform(4, 18)
            curvature = rng.uniform(-0.03, 0.03)
            is_off = ~shapely.contains(pavement, swept_boxes(position, direction, speed, curvature))
            state = position.real, position.imag, np.angle(direction), speed, ssm.Box(4.6, 1.9)
            ego = ssm.Actor(1, *state, z=start.transform.location.z, steer=math.atan(2.8 * curvature), wheelbase=2.8)
            t_c = monitor.assess(ssm.Scene([ego]), 1).t_c
            assert min(t_c, HORIZON) == pytest.approx(min(TIMES[is_off], default=HORIZON), abs=0.015)
            departures += is_off.any()
    assert departures >= 20
