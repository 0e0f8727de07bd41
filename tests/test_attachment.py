"""`ssm.attach` in the user's own loop, through the real client."""

import math
import subprocess
import sys
import time
from pathlib import Path

import carla
import numpy as np
import pytest

import carla_ssm as ssm
from carla_ssm import attachment
from carla_ssm.sources.carla.recorder import RecorderSource
from tests.carla_fixtures import IS_0_9_15, needs_0_9_16


def events(folder, kind):
    return ssm.load_run(folder).events.query(f"kind == '{kind}'")


def test_the_gap_is_between_bumpers_not_centres(standin):
    box = [0, 0, 0.75, 2.4, 1.0, 0.75]
    ego = standin.script(standin.spawn(49), velocity=[20, 0, 0], box=box)
    lead = standin.script(standin.spawn(74.3), velocity=[10, 0, 0], box=box)
    with ssm.attach(standin.world, ego=ego) as live:
        risk = standin.tick(1, live.update)
    assert (risk.t_c, risk.ttc, risk.threats[0].other) == pytest.approx((2.0, 2.0, lead.id), abs=1e-4)


def test_the_loop_in_the_docs_stops_short(server, tmp_path, monkeypatch):
    page, example = (Path(__file__).parents[1] / "docs" / "carla.md").read_text(encoding="utf-8"), {}
    exec(page.split("```python")[1].split("```")[0], example)
    monkeypatch.chdir(tmp_path)
    ego, _ = server.spawn(50, speed=12), server.spawn(85)
    car = example["drive"](server.world, ego, 110)
    assert (car.speed, 65 < car.x < 80) == (pytest.approx(0, abs=0.1), True), car
    run = ssm.load_run("runs/mine")
    assert (len(run.ticks), run.info.ending.how, run.info.settings["horizon"]) == (110, "completed", 6.0)
    (intervention,) = events("runs/mine", "intervention").itertuples()
    for stored in run.stored():
        is_braking = stored.frame.scene.time > intervention.time - 1e-6
        assert stored.command == (ssm.Command(accel=-9.0) if is_braking else None)
    assert server.sensors() == []


def test_an_emergency_brake_is_not_dropped_as_a_repeat(server):
    ego = server.spawn(50, speed=20)
    other_client = server.world.get_actor(ego.id)
    with ssm.attach(server.world, ego=ego) as live:
        for tick in range(5):
            server.tick(1, live.update)
            assert tick == 0 or (ego.get_control().brake, ego.get_control().throttle) == (1.0, 0.0)
            other_client.apply_control(carla.VehicleControl(throttle=0.9 - tick / 10))
            live.apply(ssm.Command(brake=1.0))


@pytest.mark.parametrize("throttle", [0.0, 0.5])
def test_what_a_command_leaves_out_stays_with_the_driver_who_gets_the_car_back(server, throttle):
    ego, driver = server.spawn(50, speed=10), carla.VehicleControl(throttle=throttle, steer=throttle / 8)
    with ssm.attach(server.world, ego=ego) as live:
        ego.apply_control(driver)
        for _ in range(3):
            server.tick(1, live.update)
            live.apply(ssm.Command(brake=1.0))
        assert (ego.get_control().brake, ego.get_control().steer) == (1.0, driver.steer)
        live.apply(None)
        server.tick(1, live.update)
        assert (ego.get_control().brake, ego.get_control().throttle) == (0.0, throttle)


def test_a_request_to_brake_never_weakens_the_drivers_braking(server):
    ego, driver = server.spawn(50, speed=20), carla.VehicleControl(brake=0.75)
    brakes = []
    with ssm.attach(server.world, ego=ego) as live:
        server.tick(1, live.update)
        for command in (ssm.Command(accel=-1), ssm.Command(brake=0.2), ssm.Command(brake=1)):
            live.apply(command, driver)
            server.tick(1, live.update)
            brakes.append(ego.get_control().brake)
    assert brakes == [0.75, 0.75, 1]


@pytest.mark.parametrize("accel", [1.5, -2.0])
def test_a_command_gives_the_acceleration_and_the_turn_that_it_asks_for(server, accel):
    ego = server.spawn(50, speed=10)
    speeds = []
    with ssm.attach(server.world, ego=ego, sensors=False) as live:
        for _ in range(60):
            server.tick(1, live.update)
            live.apply(ssm.Command(accel=accel, steer=0.02))
            speeds.append(ego.get_velocity().length())
        car = live.scene[ego.id]
    assert speeds[-1] - speeds[-21] == pytest.approx(accel, abs=0.4)  # over a second, since each tick's speed jitters
    server.tick()
    turn = ssm.from_carla(ego.get_transform()).heading - car.heading
    assert turn / 0.05 == pytest.approx(car.speed * 0.02 / car.wheelbase, rel=0.1)


def test_a_model_3_anywhere_has_its_wheelbase_and_half_steer_is_30_degrees(server):
    ego = server.spawn(100, -50, math.radians(-37))
    ego.apply_control(carla.VehicleControl(steer=0.5))
    with ssm.attach(server.world, ego=ego.id) as live:
        server.tick(1, live.update)
        car = live.scene[ego.id]
    assert (car.wheelbase, math.degrees(car.steer), car.mass) == pytest.approx((3.005, -30.4, 1845), abs=0.05)
    assert car.wheelbase == pytest.approx(3.005, abs=0.002)


def test_a_yaw_rate_with_no_steering_still_bends_the_path(standin):
    ego = standin.script(standin.spawn(50), velocity=[10, 0, 0], spin=[0, 0, 5.0])
    with ssm.attach(standin.world, ego=ego) as live:
        risk = standin.tick(1, live.update)
        assert live.scene[ego.id].curvature == pytest.approx(-math.radians(5) / 10, rel=1e-3)
    assert risk.threats[0].kind == "road_right"


@needs_0_9_16
def test_telemetry_is_the_roads_reaction_and_without_it_torque_is_estimated(standin, tmp_path):
    ego = standin.script(standin.spawn(50), velocity=[10, 0, 0], wheel_torque=800.0)
    with ssm.attach(standin.world, ego=ego, telemetry=True, out=tmp_path / "run", tags={"driver": "calm"}) as live:
        standin.tick(3, live.update)
        assert live.scene.rows[["torque", "torque_estimated"]][0].item() == (800.0, False)
        standin.standin.ask("refuse", ["get_telemetry_data"])
        standin.tick(3, live.update)
        assert live.scene.rows[["torque", "torque_estimated"]][0].item() == (pytest.approx(8.7, abs=0.1), True)
    assert events(tmp_path / "run", "note").detail.str.contains("torque is estimated").sum() == 1
    assert ssm.load_run(tmp_path / "run").info.tags == {"driver": "calm"}


def test_with_physics_off_the_speed_comes_from_the_poses_and_telemetry_is_not_asked(standin):
    ego = standin.spawn(50)
    ego.set_simulate_physics(False)
    standin.standin.ask("calls")
    with ssm.attach(standin.world, ego=ego, telemetry=True) as live:
        for tick in range(4):
            ego.set_transform(ssm.to_carla(50 + 0.5 * tick, -1.75))
            standin.tick(1, live.update)
        assert live.scene[ego.id].speed == pytest.approx(10)
    assert "get_telemetry_data" not in standin.standin.ask("calls")


def test_a_parked_car_in_the_level_is_a_threat_and_a_map_hit_is_no_obstacle(standin, tmp_path):
    labels = carla.CityObjectLabel
    standin.standin.ask("scenery", int(labels.Poles), [70, 8, 0], [70, 4, 4], [0.2, 4, 4], 0.0)  # a lamp with an arm
    standin.standin.ask("scenery", int(labels.GuardRail), [80, 8, 0], [80, 0, 0.5], [20, 9, 0.5], 0.0)  # bent
    standin.standin.ask("scenery", int(labels.Car), [90, 1.75, 0], [90, 1.75, 0.7], [1, 2.105, 0.7], 90.0)
    standin.standin.ask("scenery", int(labels.Car), [900, 1.75, 0], [900, 1.75, 0.7], [2, 1, 0.7], 0.0)
    standin.standin.ask("scenery", int(labels.Static), [70, 60, 0], [70, 60, 0.5], [1, 1, 0.5], 0.0)  # in a garden
    ego, debris = standin.script(standin.spawn(50), velocity=[10, 0, 0]), "static.prop.dirtdebris01"
    standin.spawn(60, blueprint=debris)
    with ssm.attach(standin.world, ego=ego, out=tmp_path / "run") as live:
        risk = standin.tick(1, live.update)
        assert [(threat.kind, round(threat.t_c, 3)) for threat in risk.threats] == [("obstacle", 3.5)]
        for _ in range(3):
            standin.standin.ask("collide", ego.id, 0)
            time.sleep(0.05)
            standin.tick(1, live.update)
        assert [actor.name for actor in live.scene] == ["vehicle.tesla.model3", "static.car", "static.poles"]
    (hit,) = events(tmp_path / "run", "collision").itertuples()
    assert (hit.actor, hit.detail, hit.value) == (ego.id, "static.pole", pytest.approx(10))


def test_a_crossing_cyclist_with_no_width_raises_a_warning(standin):
    ego = standin.script(standin.spawn(50), velocity=[10, 0, 0])
    bicycle = standin.spawn(80, -12.75, math.pi / 2, blueprint="vehicle.diamondback.century")
    standin.script(bicycle, velocity=[0, -4, 0], box=[0, 0, 0.5, 0.8, 0.0, 0.5])
    with ssm.attach(standin.world, ego=ego) as live:
        risk = standin.tick(38, live.update)
        assert live.scene.rows["size_estimated"].tolist() == [False, True]
    assert (risk.threats[0].kind, risk.alert in ("warning", "critical")) == ("cyclist", True)


def test_a_real_collision_is_logged_once(server, tmp_path):
    ego, lead = server.spawn(50, speed=10), server.spawn(60)
    with ssm.attach(server.world, ego=ego, out=tmp_path / "run") as live:
        server.tick(25, lambda: (time.sleep(0.005), live.update()))
    assert events(tmp_path / "run", "collision")[["actor", "other"]].to_numpy().tolist() == [[ego.id, lead.id]]


def test_it_is_passive_and_no_call_blocks_once_the_actors_are_known(standin):
    standin.spawn(50, speed=5, role="hero")
    for place in range(30):
        standin.spawn(70 + 8 * place)
    standin.standin.ask("calls")
    with ssm.attach(standin.world, sensors=False) as live:
        standin.tick(1, live.update)
        first = standin.standin.ask("calls")
        standin.tick(10, live.update)
        assert standin.standin.ask("calls") == {"tick_cue": 10}
    assert (first["tick_cue"], first.get("get_actor_bounding_box", 0)) == (1, 0 if IS_0_9_15 else 31)
    assert not any(name.startswith(("set_", "spawn", "apply")) for name in first)


def test_it_waits_for_the_hero_and_follows_it_through_a_respawn_and_a_map_change(server, tmp_path):
    with ssm.attach(server.world, out=tmp_path / "run") as live:
        assert server.tick(1, live.update).alert == "unknown"
        first = server.spawn(50, role="hero")
        assert server.tick(1, live.update).ego == first.id
        first.destroy()
        gone = server.tick(2, live.update)
        assert (gone.alert, math.isnan(gone.t_c), server.sensors()) == ("unknown", True, [])
        second = server.spawn(60, role="hero")
        assert server.tick(1, live.update).ego == second.id
        third = server.load("motorway").spawn(50, role="ego_vehicle")
        assert server.tick(2, live.update).ego == third.id
        assert live.road.opendrive == server.road.opendrive
        assert server.sensors() == ["sensor.other.collision"]
    assert events(tmp_path / "run", "note").detail.str.contains("map changed").sum() == 1


def test_a_map_change_before_the_first_update_is_noticed(server):
    with ssm.attach(server.world) as live:
        server.load("motorway").tick(1, live.update)
        assert live.road.opendrive == server.road.opendrive


def test_bad_data_is_logged_and_never_reads_as_safe(standin, tmp_path):
    ego, lead = (standin.script(standin.spawn(x), velocity=[10, 0, 0]) for x in (50, 80))
    with ssm.attach(standin.world, ego=ego, out=tmp_path / "run") as live:
        assert standin.tick(3, live.update).t_c == math.inf
        standin.script(lead, location=[math.nan, 1.75, 0])
        risk = standin.tick(1, live.update)
        assert (math.isnan(risk.t_c), risk.unknown, risk.alert) == (True, (lead.id,), "unknown")
        standin.script(lead, location=[300, 1.75, 0], velocity=[10, 0, 0])
        assert standin.tick(1, live.update).t_c == math.inf
        old = standin.world.get_snapshot()
        standin.tick(3)
        live.update()
        assert live.update(old).alert == "unknown"
        standin.tick(1, live.update)
    assert len(events(tmp_path / "run", "bad_data")) == 3  # nan, a teleport, a frame out of order
    assert events(tmp_path / "run", "missed_frames").value.tolist() == [2]


def test_a_frame_that_has_gone_stale_is_unknown(standin, monkeypatch):
    with ssm.attach(standin.world, ego=standin.spawn(50)) as live:
        assert standin.tick(1, live.update) is live.update()
        monkeypatch.setattr(attachment, "STALE", 0.0)
        assert live.update().alert == "unknown"


def test_calls_that_a_server_refuses_cost_a_note_each(standin, tmp_path):
    ego, _ = standin.script(standin.spawn(50), velocity=[10, 0, 0]), standin.spawn(80)
    refused = ["get_physics_control", "get_actor_bounding_box", "get_environment_objects", "spawn_actor_with_parent"]
    standin.standin.ask("refuse", refused)
    with ssm.attach(standin.world, ego=ego, out=tmp_path / "run") as live:
        assert standin.tick(4, live.update).t_c == pytest.approx(2.321, abs=0.001)
    assert len(events(tmp_path / "run", "note")) == len(refused) - IS_0_9_15


@pytest.mark.parametrize(("name", "ego"), [("sr2021_two_vehicles.log", 174), ("sr2020_lane_center.log", 259)])
def test_a_real_recording_gives_the_same_from_its_file_and_over_the_wire(data, own_standin, name, ego):
    file, town = data / "recordings" / name, data / "maps" / "Town01.xodr"
    source = RecorderSource(file, town)
    monitor = ssm.Monitor(road=source.road)
    offline = [monitor.assess(frame.scene, ego).t_c for frame in source.frames() if frame.egos]
    with (
        own_standin("--map", town, "--recording", file) as owner,
        ssm.attach(owner.world, read_physics=IS_0_9_15) as live,
    ):
        online = [owner.tick(1, live.update).t_c for _ in offline]
    assert np.isfinite(offline).mean() > 0.3
    assert np.isclose(online, offline, rtol=0, atol=0.02).mean() >= 0.99


COUNTING_KERNELS = """
import gc, sys, carla, carla_ssm as ssm
from numba.core.dispatcher import Dispatcher

def compiled():
    kernels = [each for each in gc.get_objects() if issubclass(type(each), Dispatcher)]
    return {(each.__name__, signature) for each in kernels for signature in each.signatures}

world = carla.Client(sys.argv[1], int(sys.argv[2])).get_world()
with ssm.attach(world, out="run", telemetry=True) as live:
    before = compiled()
    for _ in range(80):
        world.tick()
        live.apply(ssm.Command(accel=0.0) if live.update().alert == "critical" else None)
    print(bool(before), sorted(name for name, _ in compiled() - before))
"""


def test_nothing_is_compiled_or_loaded_inside_a_tick(standin, tmp_path):
    standin.spawn(50, speed=14, role="hero"), standin.spawn(90)
    standin.spawn(70, -6, blueprint="walker.pedestrian.0001")
    command = [sys.executable, "-c", COUNTING_KERNELS, standin.host, str(standin.port)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", timeout=240)
    assert done.stdout.strip() == "True []", done.stderr
