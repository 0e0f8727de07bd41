"""The road against CARLA's own waypoints, on the shipped maps and on third-party ones."""

import math

import carla
import networkx
import numpy as np
import pytest

import carla_ssm as ssm

SHIPPED = ["junction", "loop", "motorway", "mountain", "overpass"]
THIRD_PARTY = [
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


def load(request, name):
    if name in SHIPPED:
        return ssm.Road.from_opendrive(name)
    return ssm.Road.from_opendrive(request.getfixturevalue("data") / "maps" / f"{name}.xodr")


def pose_of(waypoint):
    location = waypoint.transform.location
    return location.x, -location.y, location.z, -math.radians(waypoint.transform.rotation.yaw)


@pytest.fixture(scope="module", params=SHIPPED + THIRD_PARTY)
def sampled(request):
    road = load(request, request.param)
    waypoints = carla.Map(road.name, road.opendrive).generate_waypoints(1.3)
    return road, waypoints, np.array([pose_of(waypoint) for waypoint in waypoints])


def test_round_trips(sampled):
    road, waypoints, poses = sampled
    rng = np.random.default_rng(0)
    for index in rng.choice(len(poses), 800):
        waypoint = waypoints[index]
        x, y, z, heading = poses[index]
        offset = rng.uniform(-1.2, 1.2)
        x -= offset * math.sin(heading)
        y += offset * math.cos(heading)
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


def test_lanes_are_carla_s_to_5_mm(sampled):
    road = sampled[0]
    world = carla.Map(road.name, road.opendrive)
    for lane in road.lanes:
        for ours in lane.waypoints[1:-1:40]:
            theirs = world.get_waypoint_xodr(lane.road_id, lane.lane_id, ours["s"])
            x, y, z, _ = pose_of(theirs)
            assert math.hypot(x - ours["x"], y - ours["y"], theirs.lane_width - ours["width"]) < 0.005
            assert abs(z - ours["z"]) < 0.005 or not lane.is_driving  # CARLA leaves out a sidewalk's height.
            assert (lane.section, lane.junction) == (theirs.section_id, theirs.is_junction)
            assert lane.type == str(theirs.lane_type)


def test_no_stretch_of_road_is_without_its_edges(sampled):
    road = sampled[0]
    at = np.concatenate([lane.waypoints[16:-16:6] for lane in road.lanes if lane.is_driving and not lane.junction])
    poses = np.column_stack([at[name][at["width"] > 1] for name in ("x", "y", "z", "heading")])
    found = road.to_frenets(poses, [None] * len(poses))
    assert [each for each in found if not each.junction and math.isinf(each.left + each.right)] == []


def test_a_car_on_a_lane_s_centre_is_on_the_road(sampled):
    road, waypoints, poses = sampled
    x, y, z, heading = poses[[waypoint.lane_width >= 2.5 for waypoint in waypoints]].T
    scene = ssm.Scene.from_arrays(x=x, y=y, z=z, heading=heading, length=CAR.length, width=CAR.width)
    risks = ssm.Monitor(road=road).assess_all(scene)
    assert [scene[risk.ego] for risk in risks if risk.first(["road_left", "road_right"])] == []


@pytest.mark.parametrize("model", ["held", "lane"])
def test_leaving_out_distant_actors_loses_no_threat(sampled, model):
    """`assess` skips the future of whoever cannot come near the ego on any slope; `assess_all` skips none."""
    road, _, poses = sampled
    rng = np.random.default_rng(0)
    monitor = ssm.Monitor(road=road, model=model, edges="none")
    x, y, z, heading = rng.choice(poses, 150).T
    ranges = {"speed": (-3, 20), "torque": (-900, 900), "steer": (-0.02, 0.02)}
    motion = {name: rng.uniform(*bounds, len(x)) for name, bounds in ranges.items()}
    scene = ssm.Scene.from_arrays(x=x, y=y, z=z, heading=heading, **motion)
    risks = monitor.assess_all(scene)
    assert sum(len(risk.threats) for risk in risks) > 10
    for risk in risks:
        alone = {threat.other: threat.t_c for threat in monitor.assess(scene, risk.ego).threats}
        assert alone == pytest.approx({threat.other: threat.t_c for threat in risk.threats}, abs=1e-4)


def test_successors_are_carla_s(sampled):
    road = sampled[0]
    for start, end in carla.Map(road.name, road.opendrive).get_topology():
        one, two = ((each.road_id, each.section_id, each.lane_id) for each in (start, end))
        if one != two and one in road.graph and two in road.graph:
            assert networkx.shortest_path_length(road.graph, one, two) <= 2


@pytest.mark.parametrize(("name", "least_turns"), [("junction", 12), ("Town05", 100)])
def test_the_lane_does_not_jump_through_a_junction(request, name, least_turns):
    road = load(request, name)
    turns = 0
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
                # The last lane is kept until another fits better by 1 m, and a radian counts as 4 m.
                assert abs(found.e - 0.3) < 0.6 and abs(found.heading_error) < (1 + 0.3) / 4
    assert turns >= least_turns


@pytest.mark.parametrize("edges", ["road", "carriageway", "lane"])
@pytest.mark.parametrize("name", ["junction", "loop", "Town01", "Town05"])
def test_following_a_lane_through_junctions_meets_no_edge(request, name, edges):
    road = load(request, name)
    driving = np.concatenate([lane.waypoints for lane in road.lanes if lane.is_driving])
    at = np.random.default_rng(1).choice(driving, 300)
    poses = {key: at[key] for key in ("x", "y", "z", "heading")}
    scene = ssm.Scene.from_arrays(**poses, speed=8, steer=np.arctan(2.76 * at["curvature"]))
    risks = ssm.Monitor(road=road, model="lane", edges=edges).assess_all(scene)
    assert [risk.ego for risk in risks if risk.first(["road_left", "road_right"])] == []


def test_town04_s_median_is_an_edge_of_the_carriageway_only(request):
    road = load(request, "Town04")
    lanes = [lane for lane in road.lanes if lane.lane_id == 3 and lane.is_driving and not lane.junction]
    at = max(lanes, key=lambda lane: lane.length).waypoints[20]
    scene = ssm.Scene([ssm.Actor(1, at["x"], at["y"], at["heading"] + 0.2, 10, CAR, z=at["z"])])
    whole = ssm.Monitor(road=road, edges="road").assess(scene, 1).threats[0]
    own = ssm.Monitor(road=road, edges="carriageway").assess(scene, 1).threats[0]
    assert own.kind == whole.kind == "road_left"
    assert own.t_c < 1 < 4 < whole.t_c


def test_a_median_that_is_typed_shoulder_is_an_edge_of_the_carriageway_only():
    road = ssm.Road.from_text(ssm.Road.from_opendrive("motorway").opendrive.replace('"median"', '"shoulder"'))
    scene = ssm.Scene([ssm.Actor(1, 100, -4, 0.2, 10, ssm.Circle(1))])
    for edges, room in (("carriageway", 0.75), ("road", 18.75)):
        threat = ssm.Monitor(road=road, edges=edges).assess(scene, 1).threats[0]
        assert (threat.kind, threat.t_c) == ("road_left", pytest.approx(room / math.sin(0.2) / 10, abs=1e-3))


@pytest.mark.parametrize(("name", "x", "y", "heading"), [("overpass", 0, -1.75, 0), ("Town04", 7, -10, math.pi / 2)])
def test_an_overpass_has_two_levels(request, name, x, y, heading):
    road = load(request, name)
    low, _ = road.surface(x, y, 0)
    high, _ = road.surface(x, y, 11)
    assert low < 1 and high > 6.9
    below = road.to_frenet(x, y, low, heading)
    assert below.road_id != road.to_frenet(x, y, high).road_id
    before = road.to_frenet(x - 60 * math.cos(heading), y - 60 * math.sin(heading), low, heading)
    start = road.from_frenet(before._replace(e=0, heading_error=0))
    ego = ssm.Actor(1, start.x, start.y, start.heading, 10, CAR, z=start.z)
    ahead = start.x + 60 * math.cos(start.heading), start.y + 60 * math.sin(start.heading)
    for z, touches in ((low, True), (high, False)):
        scene = ssm.Scene([ego, ssm.Actor(2, *ahead, 0, 0, CAR, z=z)])
        assert (ssm.Monitor(road=road).assess(scene, 1).t_c < 9) == touches


@pytest.mark.parametrize(
    ("name", "road_id", "lane_id", "start", "end"), [("overpass", 2, -1, 90, 270), ("Town03", 19, 1, 50, 5)]
)
def test_plain_ttc_sees_up_a_ramp_that_begins_ahead(request, name, road_id, lane_id, start, end):
    road = load(request, name)
    bottom = road.from_frenet(road_id, lane_id, start)
    top = road.from_frenet(road_id, lane_id, end)
    ego = ssm.Actor(1, bottom.x, bottom.y, bottom.heading, 20, ssm.Box(4, 2), z=bottom.z)
    parked = ssm.Actor(2, top.x, top.y, top.heading, 0, ssm.Box(4, 2), z=top.z)
    risk = ssm.Monitor(road=road).assess(ssm.Scene([ego, parked]), 1)
    expected = (abs(end - start) - 4) / 20
    assert top.z - bottom.z > 6
    assert (risk.t_c, risk.ttc) == pytest.approx((expected, expected), abs=1e-3)
