import math

import numpy as np
import pytest

from carla_ssm import Command, InputError, Road
from carla_ssm.scenario import load_scenario, open_simulation


def on(road, lane, s, **more):
    return {"at": {"road": road, "lane": lane, "s": s}, **more}


def simulation(map, actors, **more):
    return open_simulation(load_scenario({"map": str(map), "actors": actors, **more}))


def scenes(map, actors, **more):
    return [frame.scene for frame in simulation(map, actors, **more).frames()]


def test_a_schedule_switches_exactly_on_its_tick():
    ego = {"at": {"x": 50, "y": 0}, "speed": 10, "schedule": [{"time": 0.3, "accel": 2, "steer": 0.01}]}
    run = scenes("straight", {"ego": ego}, duration=1, dt=0.1)
    assert [scene.time for scene in run] == [tenth / 10 for tenth in range(11)]
    assert [(scene[1].accel, scene[1].steer) for scene in run] == [(0, 0)] * 3 + [(2, 0.01)] * 8
    assert run[-1][1].speed == pytest.approx(11.4)


@pytest.mark.parametrize(
    ("when", "time"),
    [
        ({"time": 1}, 1),
        ({"travelled": 7.5}, 1.5),
        ({"distance": 30}, 2),
        ({"ttc": 2}, 3),
        ({"ttc": 2, "time": 3.5}, 3.5),
    ],
)
def test_a_trigger_fires_once_when_its_condition_holds(when, time):
    lead = on(1, -1, 154.6, speed=5, triggers=[{"when": when, "accel": 1}])
    frames = simulation("straight", {"ego": on(1, -1, 100, speed=15), "lead": lead}, duration=4).frames()
    assert [event.time for frame in frames for event in frame.events] == [time]


@pytest.mark.parametrize("plant", ["kinematic", "dynamic"])
def test_a_lane_follower_keeps_its_offset_through_the_mountains(plant):
    ego = {"at": {"road": 1, "lane": -1, "s": 650, "e": 0.4}, "speed": 13}
    run = scenes("mountain", {"ego": ego}, duration=90, plant=plant)
    road = Road.from_opendrive("mountain")
    assert [road.to_frenet(scene[1].x, scene[1].y).e for scene in run[::5]] == pytest.approx([0.4] * 361, abs=0.05)


def test_a_lane_change_takes_its_time_and_ends_on_the_centre():
    run = scenes("motorway", {"ego": on(1, -4, 50, speed=25, schedule=[{"time": 1, "change_lane": "left", "over": 4}])})
    moved = [scene[1].y - run[0][1].y for scene in run]
    assert [moved[20], moved[60], moved[100], moved[-1]] == pytest.approx([0, 1.75, 3.5, 3.5], abs=0.03)


def test_a_lane_change_into_oncoming_traffic_is_refused():
    with pytest.raises(InputError, match=r"actors.ego.schedule.0: at 1 s, .* no lane going the same way"):
        scenes("straight", {"ego": on(1, -1, 50, speed=9, schedule=[{"time": 1, "change_lane": "left"}])})


@pytest.mark.parametrize(("turn", "heading"), [("left", 90), ("straight", 0), ("right", -90), (4, 90)])
def test_a_route_takes_its_turn(turn, heading):
    run = scenes("junction", {"ego": on(1, -1, 230, speed=5, route=[turn])}, duration=12)
    assert math.degrees(run[-1][1].heading) == pytest.approx(heading, abs=0.5)


def test_an_impossible_route_lists_the_ways():
    with pytest.raises(InputError, match=r"actors.ego.route: .*cannot take 9.*left \(road 4\)"):
        scenes("junction", {"ego": on(1, -1, 230, route=[9])})


def test_an_actor_can_leave():
    run = scenes("straight", {"ego": on(1, -1, 50), "other": on(1, 1, 90, schedule=[{"time": 1, "remove": True}])})
    assert [len(scene) for scene in run[19:21]] == [2, 1]


def test_overtime_sees_a_late_collision_and_no_more():
    actors = {"ego": on(1, -1, 50, speed=2), "lead": on(1, -1, 64.6)}
    assert scenes("straight", actors, duration=2, overtime=20)[-1].time == pytest.approx(5, abs=0.051)
    assert scenes("straight", {**actors, "ego": on(1, -1, 50)}, duration=2, overtime=20)[-1].time == 2


def test_traffic_stops_gently_behind_a_queue_and_slows_for_a_hairpin():
    actors = {"ego": on(1, -1, 1330, speed=17, drive="traffic"), "queue": on(1, -1, 1700)}
    run = scenes("mountain", actors, duration=50, plant="dynamic")
    egos = [scene[1] for scene in run]
    last = run[-1]
    assert max(abs(ego.speed**2 * ego.curvature) for ego in egos) < 2.3
    assert min(ego.accel for ego in egos) > -3
    assert egos[-1].speed == 0
    assert 1.5 < math.dist((last[1].x, last[1].y), (last[2].x, last[2].y)) - 4.6 < 4


def test_traffic_gives_way_to_one_who_does_not():
    actors = {"ego": on(1, -1, 190, speed=10, drive="traffic", route=["straight"]), "other": on(2, -1, 185, speed=10)}
    frames = list(simulation("junction", actors, duration=20).frames())
    assert not any(frame.events for frame in frames)
    assert frames[-1].scene[1].x > 20


def check_traffic(map, count, seconds, **traffic):
    road = Road.from_opendrive(map)
    lane = max((lane for lane in road.lanes if lane.type == "Driving"), key=lambda lane: lane.length)
    ego = on(lane.road_id, lane.lane_id, float(lane.waypoints["s"][10]), drive="traffic")
    traffic = {"count": count, **traffic}
    frames = list(simulation(map, {"ego": ego}, duration=seconds, plant="dynamic", traffic=traffic).frames())
    rows = np.concatenate([frame.scene.rows for frame in frames[::10]])
    assert [event for frame in frames for event in frame.events] == []
    assert np.mean([len(frame.scene) for frame in frames]) > 0.9 * count
    assert np.mean(rows["accel"] < -3.5) < 0.005
    assert frames[-1].scene.rows["speed"].mean() > 2
    return frames


def test_traffic_crosses_a_junction_without_collisions():
    check_traffic("junction", 24, 120)


@pytest.mark.parametrize("town", ["Town01", "Town03", "Town05"])
def test_traffic_drives_real_towns_without_collisions(data, town):
    check_traffic(data / "maps" / f"{town}.xodr", 80, 40)


def test_traffic_comes_and_goes_out_of_the_egos_sight():
    frames = check_traffic("loop", 20, 60, radius=300, lifetime=10)
    seen = set(frames[0].scene.ids)
    changes = 0
    for scene in (frame.scene for frame in frames):
        for actor in set(scene.ids) - seen:
            assert 85 < math.dist((scene[1].x, scene[1].y), (scene[actor].x, scene[actor].y)) < 305
            changes += 1
        seen |= set(scene.ids)
    assert changes > 30


def drive_by_hand(human, command):
    """The ego after two seconds of a human, given by the tick, against a controller that starts at 0.5 s."""
    source = simulation("straight", {"ego": on(1, -1, 50, speed=20)}, duration=2)
    for frame in source.frames():
        source.set_driver(human(frame.scene.frame))
        source.apply(1, command if frame.scene.time >= 0.5 else None)
    return frame.scene[1]


def test_a_human_overrides_by_doing_something_new():
    brake = Command(accel=-4)
    swerve = Command(steer=0.002)
    assert drive_by_hand(lambda _: Command(throttle=1), brake).accel == -4
    assert drive_by_hand(lambda tick: Command(throttle=float(tick > 20)), brake).accel > 0
    assert drive_by_hand(lambda _: Command(brake=0.8), brake).accel < -8
    assert drive_by_hand(lambda _: Command(steer=0), swerve).steer == 0.002
    assert drive_by_hand(lambda tick: Command(steer=-0.02 * (tick > 20)), swerve).steer == -0.02
