"""`carla-ssm map`: its labels say what is there, and the placement that it prints leads back to the pose."""

import math
import re

import carla
import numpy as np
import pytest
import yaml
from matplotlib.figure import Figure
from matplotlib.image import imread

import carla_ssm as ssm
from carla_ssm.report.maps.labels import Labels
from carla_ssm.report.maps.picture import draw_map, view_bounds
from carla_ssm.report.maps.poses import describe_pose, read_carla_pose, read_pose
from carla_ssm.report.signals import draw_inventory
from carla_ssm.scenario import load_scenario, open_simulation
from carla_ssm.sources.maps import open_map

TRANSFORM = carla.Transform(carla.Location(-1.25, 40.5, 0.3), carla.Rotation(pitch=2, yaw=-85))


@pytest.fixture(scope="module")
def junction():
    return ssm.Road.from_opendrive("junction")


@pytest.mark.parametrize(
    "text",
    [
        str(TRANSFORM),
        "carla.Transform(carla.Location(x=-1.25, y=40.5, z=0.3), carla.Rotation(yaw=-85))",
        '<ego_vehicle x="-1.25" y="40.5" z="0.3" yaw="-85" model="vehicle.lincoln.mkz_2017"/>',
        '{"x": -1.25, "y": 40.5, "z": 3e-1, "roll": 0, "yaw": 275}',
        "(X=-125.000000,Y=4050.000000,Z=30.000000) (Pitch=0.000000,Yaw=-85.000000,Roll=0.000000)",
        "−1.25, 40.5, 0.3, −85",
    ],
)
def test_a_pose_is_read_as_carla_writes_it(text):
    assert read_carla_pose(text) == pytest.approx(ssm.from_carla(TRANSFORM))


def test_a_height_and_a_heading_may_be_left_out():
    assert read_carla_pose("Location: ( -1.2,  40.5)") == pytest.approx((-1.2, -40.5, math.nan, math.nan), nan_ok=True)
    assert read_pose("-1.2,40.5") == pytest.approx((-1.2, 40.5, math.nan, math.nan), nan_ok=True)


@pytest.mark.parametrize("text", ["", "12", "x=3", "1 2 3 4 5 6", "1e999, 0", "x=1 y=2 heading=3"])
def test_what_is_not_a_pose_is_refused(text):
    with pytest.raises(ssm.InputError, match="cannot read a pose"):
        read_carla_pose(text)


def test_the_printed_placement_puts_an_actor_at_the_pose(junction):
    pose = read_carla_pose(str(TRANSFORM))
    lines = list(describe_pose(junction, pose))
    assert lines[-1] == "It faces against that lane's traffic."
    scenario = {"name": "a", "map": "junction", "duration": 1, "actors": {"ego": yaml.safe_load(lines[1])}}
    ego = next(iter(open_simulation(load_scenario(scenario)).frames())).scene[1]
    assert (ego.x, ego.y, ego.heading) == pytest.approx((pose.x, pose.y, pose.heading), abs=0.01)


@pytest.mark.parametrize(("text", "distance"), [("-100, -20", "16.5 m"), ("-300, -1", "38.0 m")])
def test_a_pose_off_the_road_says_so(junction, text, distance):
    assert distance in list(describe_pose(junction, read_pose(text)))[2]


@pytest.mark.parametrize("rule", ["RHT", "LHT"])
def test_each_label_names_the_lane_under_it_and_points_its_way(junction, rule):
    road = ssm.Road.from_text(junction.opendrive.replace("RHT", rule))
    labels = Labels(road, view_bounds(road, None, None, None), scale=5)
    named = set()
    for row in labels.rows:
        found = road.to_frenet(row.position.real, row.position.imag)
        if row.runs_with_s is None:
            assert row.text == f"road {found.road_id}, s {found.s:.0f}"
            continue
        assert int(re.search(r"−?\d+", row.text)[0].replace("−", "-")) == found.lane_id
        pointing = row.angle + ("◀" in row.text) * math.pi
        assert math.cos(pointing - road.from_frenet(found).heading) == pytest.approx(1)
        named.add((found.road_id, found.lane_id))
    assert named == {(road_id, lane_id) for road_id in (1, 2, 3, 4) for lane_id in (-1, 1)}


def test_a_close_view_labels_the_roads_in_a_junction(junction):
    assert any("/" in row.text for row in Labels(junction, (-20, -20, 20, 20), scale=25).rows)


@pytest.mark.parametrize(("road_id", "radius", "message"), [("9", None, "no road 9"), (None, math.nan, "--radius")])
def test_a_view_that_cannot_be_shown_is_refused(junction, road_id, radius, message):
    with pytest.raises(ssm.InputError, match=message):
        view_bounds(junction, None, road_id, radius)


def test_a_picture_has_a_known_format(junction, tmp_path):
    with pytest.raises(ssm.InputError, match="must end in"):
        draw_map(junction, (0, 0, 9, 9), None, tmp_path / "junction.xodr")


def test_a_town_is_found_through_carla_root(junction, tmp_path, monkeypatch):
    with pytest.raises(ssm.InputError, match="CARLA_ROOT"):
        open_map("Town99")
    folder = tmp_path / "CarlaUE4/Content/Carla/Maps/OpenDrive"
    folder.mkdir(parents=True)
    (folder / "Town99.xodr").write_text(junction.opendrive, encoding="utf-8")
    monkeypatch.setenv("CARLA_ROOT", str(tmp_path))
    assert open_map("Town99").name == "Town99"


def test_the_command(cli, tmp_path):
    done = cli("map", "junction", "--carla", TRANSFORM)
    assert "road: 2, lane: 1, s: 221.50" in done.stdout
    picture = imread(tmp_path / "runs" / "maps" / "junction.png")[..., :3]
    assert np.allclose(picture[picture.shape[0] // 2, picture.shape[1] // 2], (0, 0.62, 0.45), atol=0.01)


def test_lights_of_one_stop_line_do_not_hide_each_others_ids(data):
    axes = Figure().add_subplot(xlim=(255, 325), ylim=(-35, 35))
    draw_inventory(axes, ssm.Road.from_opendrive(data / "maps/multi_intersections.xodr"))
    assert {"290, 291", "296, 302"} <= {text.get_text() for text in axes.texts}
