"""The road against CARLA's own waypoints, on third-party maps."""

import math

import carla
import networkx
import numpy as np
import pytest

import carla_ssm as ssm

MAPS = [
    "Town01",
    "Town03",
    "Town04",
    "Town05",
    "crest-curve",
    "curves_elevation",
    "e6mini",
    "soderleden",
    "multi_intersections",
    "velodrome",
]
CAR = ssm.Box(4.6, 1.9)


def load(data, name):
    return ssm.Road.from_opendrive(data / "maps" / f"{name}.xodr")


@pytest.fixture(scope="module", params=MAPS)
def surveyed(request, data):
    road = load(data, request.param)
    waypoints = carla.Map(road.name, road.opendrive).generate_waypoints(1.3)
    places = [(each.location, each.rotation) for each in (waypoint.transform for waypoint in waypoints)]
    return road, waypoints, np.array([(at.x, -at.y, at.z, -math.radians(turn.yaw)) for at, turn in places])


def test_round_trips(surveyed):
    road, waypoints, poses = surveyed
    rng = np.random.default_rng(0)
    for index in rng.choice(len(poses), 800):
        (x, y, z, heading), offset, waypoint = poses[index], rng.uniform(-1.2, 1.2), waypoints[index]
        x, y = x - offset * math.sin(heading), y + offset * math.cos(heading)
        found = road.to_frenet(x, y, z, heading)
        for back in (road.from_frenet(found), road.from_frenet(found.road_id, found.lane_id, found.s, found.e)):
            assert math.hypot(back.x - x, back.y - y) < 0.05
        if (
            not waypoint.is_junction
            and not found.junction
            and waypoint.lane_width > 2.5
            and found.road_id == waypoint.road_id
        ):
            grade = math.radians((waypoint.transform.rotation.pitch + 180) % 360 - 180)
            assert (found.lane_id, found.s, found.e) == pytest.approx((waypoint.lane_id, waypoint.s, offset), abs=0.05)
            assert (found.grade, found.heading_error) == pytest.approx((grade, 0), abs=0.02)


def test_a_car_on_a_lane_s_centre_is_on_the_road(surveyed):
    road, waypoints, poses = surveyed
    x, y, z, heading = poses[[waypoint.lane_width >= 2.5 for waypoint in waypoints]].T
    scene = ssm.Scene.from_arrays(x=x, y=y, z=z, heading=heading, length=CAR.length, width=CAR.width)
    risks = ssm.Monitor(road=road).assess_all(scene)
    assert [scene[risk.ego] for risk in risks if risk.first(["road_left", "road_right"])] == []


@pytest.mark.parametrize("model", ["held", "lane"])
def test_leaving_out_distant_actors_loses_no_threat(surveyed, model):
    """`assess` skips the future of whoever cannot come near the ego on any slope; `assess_all` skips none."""
    road, _, poses = surveyed
    rng, monitor = np.random.default_rng(0), ssm.Monitor(road=road, model=model, edges="none")
    x, y, z, heading = rng.choice(poses, 150).T
    ranges = {"speed": (-3, 20), "torque": (-900, 900), "steer": (-0.02, 0.02)}
    motion = {name: rng.uniform(*bounds, len(x)) for name, bounds in ranges.items()}
    scene = ssm.Scene.from_arrays(x=x, y=y, z=z, heading=heading, **motion)
    risks = monitor.assess_all(scene)
    assert sum(len(risk.threats) for risk in risks) > 10
    for risk in risks:
        alone = {threat.other: threat.t_c for threat in monitor.assess(scene, risk.ego).threats}
        assert alone == pytest.approx({threat.other: threat.t_c for threat in risk.threats}, abs=1e-4)


def test_successors_are_carla_s(surveyed):
    road = surveyed[0]
    for start, end in carla.Map(road.name, road.opendrive).get_topology():
        one, two = ((each.road_id, each.section_id, each.lane_id) for each in (start, end))
        if one != two and one in road.graph and two in road.graph:
            assert networkx.shortest_path_length(road.graph, one, two) <= 2


def test_the_lane_does_not_jump_through_a_junction(data):
    road, turns = load(data, "Town05"), 0
    for entry in (lane for lane in road.lanes if lane.is_driving and not lane.junction):
        for index in entry.successors:
            route = [road.lanes[index]]
            while route[-1].junction:
                route.append(road.lanes[route[-1].successors[0]])
            points = np.concatenate(
                [entry.waypoints[-4:], *(lane.waypoints for lane in route[:-1]), route[-1].waypoints[:4]]
            )
            turns += len(route) > 1
            found = None
            for point in points[::2]:
                found = road.to_frenet(
                    point["x"] - 0.3 * point["sin"],
                    point["y"] + 0.3 * point["cos"],
                    point["z"],
                    point["heading"],
                    found,
                )
                assert abs(found.e - 0.3) < 0.6 and abs(found.heading_error) < 0.3
    assert turns > 100


@pytest.mark.parametrize("edges", ["road", "carriageway", "lane"])
def test_following_a_lane_through_junctions_meets_no_edge(data, edges):
    for name in ("Town01", "Town05"):
        road = load(data, name)
        network = road.tables.network
        at = np.random.default_rng(1).choice(
            network.waypoints[network.lanes["is_driving"][network.waypoints["lane"]]], 300
        )
        scene = ssm.Scene.from_arrays(
            **{key: at[key] for key in ("x", "y", "z", "heading")}, speed=8, steer=np.arctan(2.76 * at["curvature"])
        )
        risks = ssm.Monitor(road=road, model="lane", edges=edges).assess_all(scene)
        assert [risk.ego for risk in risks if risk.first(["road_left", "road_right"])] == []


def test_town04_s_median_is_an_edge_of_the_carriageway_only(data):
    road = load(data, "Town04")
    lane = max(
        (lane for lane in road.lanes if lane.lane_id == 3 and lane.is_driving and not lane.junction),
        key=lambda lane: lane.length,
    )
    at = lane.waypoints[20]
    scene = ssm.Scene([ssm.Actor(1, at["x"], at["y"], at["heading"] + 0.2, 10, CAR, z=at["z"])])
    whole, own = (ssm.Monitor(road=road, edges=edges).assess(scene, 1).threats[0] for edges in ("road", "carriageway"))
    assert own.kind == whole.kind == "road_left" and own.t_c < 1 < 4 < whole.t_c


def test_an_overpass_has_two_levels(data):
    road = load(data, "Town04")
    low, high = (road.surface(7.0, -10.0, z)[0] for z in (0, 11))
    assert low < 1 and high > 9 and road.to_frenet(7, -10, low).road_id != road.to_frenet(7, -10, high).road_id
    ego = road.to_frenet(7, -70, 0, math.pi / 2)
    start = road.from_frenet(ego._replace(e=0, heading_error=0))
    for z, touches in ((low, True), (high, False)):
        scene = ssm.Scene(
            [
                ssm.Actor(1, start.x, start.y, start.heading, 10, CAR, z=start.z),
                ssm.Actor(2, start.x, -10, 0, 0, CAR, z=z),
            ]
        )
        assert (ssm.Monitor(road=road).assess(scene, 1).t_c < 9) == touches


def test_plain_ttc_sees_up_a_ramp_that_begins_ahead(data):
    road = ssm.Road.from_opendrive(data / "maps" / "Town03.xodr")
    poses = ((1, road.from_frenet(19, 1, 50), 20), (2, road.from_frenet(19, 1, 5), 0))
    scene = ssm.Scene(ssm.Actor(id, at.x, at.y, at.heading, speed, ssm.Box(4, 2), z=at.z) for id, at, speed in poses)
    risk = ssm.Monitor(road=road).assess(scene, 1)
    assert scene[2].z - scene[1].z > 7 and (risk.t_c, risk.ttc) == pytest.approx((41 / 20, 41 / 20), abs=1e-3)
