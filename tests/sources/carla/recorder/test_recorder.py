import math
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import carla_ssm as ssm
from carla_ssm.sources.carla.recorder import RecorderSource, is_recording
from tools.recordings import Mover, header, packet, traffic_recording, write_recording

START = packet(0, bytes(24))[:5]  # of a frame
FRAMES = {
    "sr2020_lane_center.log": ("Town01", 461, 259),
    "sr2020_two_vehicles.log": ("Town01", 1232, 269),
    "sr2021_lane_center.log": ("Town01", 432, 234),
    "sr2021_two_vehicles.log": ("Town01", 847, 174),
    "tk_town01_walkers.rec": ("Town01", 257, 6591),
    "tk_town03_collision.rec": ("Town03", 237, 2762),
    "tk_town03_walkers.rec": ("Town03", 476, 4853),
    "tk_town04_walkers.rec": ("Town04", 715, 7856),
    "tk_town05_highway.rec": ("Town05", 341, 3698),
}


def closing(tick):
    """4.8 m cars whose centres are 24.8 m apart at tick 0."""
    return [Mover(1, tick * 1.0, speed=20, role="hero"), Mover(2, 24.8 + tick * 0.5, speed=10)]


@pytest.fixture
def sound(tmp_path):
    return write_recording(tmp_path / "sound.log", map(closing, range(10)))


def frames(path, **options):
    return list(RecorderSource(path, **options).frames())


def events(read, kind):
    return [event for frame in read for event in frame.events if event.kind == kind]


@pytest.mark.parametrize("name", FRAMES)
def test_every_real_recording_is_read_whole_and_assessed(data, name):
    town, count, hero = FRAMES[name]
    source = RecorderSource(data / "recordings" / name, data / "maps" / f"{town}.xodr")
    read, monitor = list(source.frames()), ssm.Monitor(road=source.road)
    risks = [monitor.update(frame.scene, hero) for frame in read if frame.egos == (hero,)]
    assert (len(read), source.progress) == (count, 1.0)
    assert len(risks) >= count - 1
    assert np.mean([math.isnan(risk.t_c) for risk in risks]) < 0.01
    assert not events(read, "bad_data")


def test_the_real_collision_is_foreseen_and_logged(data, cli, tmp_path):
    file, town = data / "recordings" / "tk_town03_collision.rec", data / "maps" / "Town03.xodr"
    done = cli("analyze", file, "--map", town, "--ego", 2763, "--out", "run")
    assert done.returncode == 0, done.stderr
    run = ssm.load_run(tmp_path / "run")
    before = run.ticks.query("7.9 < time < 8.47")
    assert set(before.threat_id) == {2768}
    assert (before.time + before.t_c).to_numpy() == pytest.approx(8.45, abs=0.25)
    (collision,) = run.events.query("kind == 'collision'").itertuples()
    assert (round(collision.time, 2), collision.actor, collision.other) == (8.47, 2763, 2768)


@pytest.mark.parametrize(("name", "mass"), [("sr2020_two_vehicles.log", 2404), ("sr2021_two_vehicles.log", 1696)])
def test_both_real_physics_layouts_give_the_lincoln(data, name, mass):
    frame = frames(data / "recordings" / name)[400]
    hero = frame.scene[frame.egos[0]]
    assert (hero.mass, hero.wheelbase, hero.shape.length) == pytest.approx((mass, 2.871, 4.90), abs=0.005)
    assert hero.dynamics.accel(hero.torque, hero.speed, hero.grade) == pytest.approx(hero.accel)


def test_real_steering_predicts_a_slalom_better_than_the_last_turn_does(data):
    rows = np.array([f.scene.rows[f.scene.index(234)] for f in frames(data / "recordings/sr2021_lane_center.log")[:-1]])
    rows = rows[rows["speed"] > 2]
    turned = np.diff(np.unwrap(rows["heading"])) / np.hypot(np.diff(rows["x"]), np.diff(rows["y"]))
    curvature = np.tan(rows["steer"]) / rows["wheelbase"]
    coming = np.convolve(turned, np.ones(6) / 6, "valid")[1:]  # over the next 0.2 s
    assert np.std(curvature[1:-6] - coming) < 0.8 * np.std(turned[:-6] - coming)


def test_the_late_poses_of_0_9_6_do_not_shake_the_speed(data):
    speeds = [frame.scene[7856].speed for frame in frames(data / "recordings" / "tk_town04_walkers.rec")[2:]]
    assert np.abs(np.diff(speeds)).mean() < 0.15  # 1.0 if each pose is taken at its own frame's time


def test_made_up_traffic_on_a_shipped_map_is_read_whole_and_assessed(tmp_path):
    road = ssm.Road.from_opendrive("loop")
    source = RecorderSource(traffic_recording(tmp_path / "traffic.log", road, 12, 5.0), road)
    read = list(source.frames())
    monitor = ssm.Monitor(road=road)
    assert not any(math.isnan(monitor.update(frame.scene, 1).t_c) for frame in read)
    assert (len(read), source.progress) == (100, 1.0)
    assert not events(read, "bad_data")


def test_a_made_up_collision_is_foreseen_and_logged(tmp_path):
    def crashing(tick):
        return [
            Mover(1, 50 + tick * 0.5, 1.75, speed=10, role="hero", hits=2 if tick >= 40 else None),
            Mover(2, 74.8, 1.75),
        ]

    source = RecorderSource(write_recording(tmp_path / "crash.log", map(crashing, range(42))), "straight")
    read = list(source.frames())
    monitor = ssm.Monitor(road=source.road)
    foreseen = [frame.scene.time + monitor.update(frame.scene, 1).t_c for frame in read[:40]]
    assert foreseen == pytest.approx([2.0] * 40, abs=0.01)
    assert [(event.time, event.actor, event.other) for event in events(read, "collision")] == [(2.0, 1, 2)]


@pytest.mark.parametrize("release", ["0.9.9", "0.9.13"])
def test_both_made_up_physics_layouts_give_the_model_3(tmp_path, release):
    hero = frames(write_recording(tmp_path / "car.log", map(closing, range(3)), release=release))[-1].scene[1]
    assert (hero.mass, hero.wheelbase) == pytest.approx((1845, 3.005), abs=0.005)
    assert hero.dynamics.accel(hero.torque, hero.speed, hero.grade) == pytest.approx(hero.accel)


def test_recorded_steering_bends_the_path_before_the_car_turns(tmp_path):
    steering = [[Mover(1, tick * 0.25, speed=5, steer=0.1 * (tick == 9), role="hero")] for tick in range(10)]
    hero = frames(write_recording(tmp_path / "steer.log", steering))[-1].scene[1]
    assert math.degrees(hero.steer) == pytest.approx(-5.7, abs=0.7)


@pytest.mark.parametrize("frames_late", [0, 1])
def test_made_up_poses_give_a_steady_speed_whether_they_are_late_or_not(tmp_path, frames_late):
    times = np.cumsum(np.random.default_rng(3).uniform(0.02, 0.08, 61))
    cars = [[Mover(1, 10 * time, role="hero")] for time in times[:60]]
    read = frames(write_recording(tmp_path / "late.log", cars, release="0.9.6", times=times[frames_late:]))
    assert [frame.scene[1].speed for frame in read[8:]] == pytest.approx([10] * 52, abs=0.3)


@pytest.mark.parametrize("release", ["0.9.6", "0.9.13", "0.10.0"])
def test_each_layout_gives_the_time_between_bumpers(tmp_path, release):
    scene = frames(write_recording(tmp_path / "any.name", map(closing, range(5)), release=release))[2].scene
    assert ssm.Monitor().assess(scene, 1).t_c == pytest.approx(1.9, abs=0.005)
    assert scene[1].mass == (1500 if release == "0.9.6" else 1845)


def test_0_10_0_turns_by_its_yaw_rate(tmp_path):
    turning = [[Mover(1, 0, speed=10, yaw_rate=-20, role="hero")]]
    (frame,) = frames(write_recording(tmp_path / "ue5.log", turning, release="0.10.0"))
    assert frame.scene[1].curvature == pytest.approx(math.radians(20) / 10)
    assert frame.scene[1].dynamics.wheel_radius == pytest.approx(0.37)


def test_a_yaw_rate_that_the_heading_does_not_follow_bends_no_path():
    monitor = ssm.Monitor()
    risks = [
        monitor.update(frame.scene, 1) for frame in frames(Path(__file__).parents[1] / "cases/phantom-yaw-rate.log")
    ]
    assert {(risk.t_c, risk.alert) for risk in risks} == {(math.inf, "none")}


def test_a_slow_turn_that_the_heading_follows_is_kept(tmp_path):
    turning = [[Mover(1, tick * 1.25, yaw=0.03 * tick, speed=25, yaw_rate=1.5, role="hero")] for tick in range(40)]
    hero = frames(write_recording(tmp_path / "bend.log", turning))[-1].scene[1]
    assert hero.curvature == pytest.approx(-math.radians(0.6) / 25, rel=0.02)


@pytest.mark.parametrize(("release", "length"), [("0.9.13", 4.60), ("0.10.0", 5.59)])
def test_a_missing_box_takes_the_size_of_its_release(tmp_path, release, length):
    patrol = Mover(1, 0, blueprint="vehicle.nissan.patrol", box=[0] * 6)
    read = frames(write_recording(tmp_path / "patrol.log", [[patrol]], release=release))
    assert read[0].scene[1].shape.length == length
    assert len(events(read, "size_estimated")) == 1


def test_the_position_is_the_box_centre_and_z_is_the_ground(tmp_path):
    bus = Mover(1, 10, 20, 3, yaw=90, role="hero", box=(-0.45, 0.1, 2, 5, 2, 2))
    walker = Mover(2, 0, 0, 3.93, blueprint="walker.pedestrian.0001", box=(0, 0, 0, 0.19, 0.19, 0.93))
    (frame,) = frames(write_recording(tmp_path / "offsets.log", [[bus, walker]]))
    assert frame.scene.rows[["x", "y", "z", "heading"]].tolist() == [
        pytest.approx((9.9, -19.55, 3, -math.pi / 2)),
        pytest.approx((0, 0, 3, 0), abs=1e-5),
    ]


def test_a_cyclist_with_a_broken_box_and_a_nan_brake_still_raises_a_warning(tmp_path):
    def crossing(tick):
        broken = {"blueprint": "vehicle.bh.crossbike", "box": (0, 14.27, 0.5, 0.75, 0, 0.5), "brake": math.nan}
        return [Mover(1, tick * 0.5, speed=10, role="hero"), Mover(2, 30, 11 - tick * 0.2, yaw=-90, speed=4, **broken)]

    read, monitor = frames(write_recording(tmp_path / "bike.log", map(crossing, range(40)))), ssm.Monitor()
    risk = [monitor.update(frame.scene, 1) for frame in read][-1]
    assert (risk.threats[0].kind, risk.t_c) == ("cyclist", pytest.approx(0.77, abs=0.02))
    assert risk.alert in ("warning", "critical")
    assert [event.actor for event in events(read, "size_estimated")] == [2]


def test_a_braking_spike_does_not_erase_a_warning(tmp_path):
    speeds = np.r_[np.full(30, 15.0), np.full(5, 15 - 27 * 0.05)]
    positions = np.cumsum(speeds) * 0.05
    cars = [[Mover(1, x, speed=speed, role="hero"), Mover(2, 45)] for x, speed in zip(positions, speeds, strict=True)]
    monitor = ssm.Monitor()
    risks = [monitor.update(frame.scene, 1) for frame in frames(write_recording(tmp_path / "spike.log", cars))]
    assert {risk.alert for risk in risks[29:]} <= {"warning", "critical"}
    assert max(risk.t_c for risk in risks[29:]) < 1.4


def test_a_collision_that_is_recorded_in_every_frame_is_logged_once(sound):
    hits = packet(5, struct.pack("<H", 2) + struct.pack("<3I2x", 0, 2, 1) + struct.pack("<3I2x", 0, 1, 0xFFFFFFFF))
    head, *rest = sound.read_bytes().split(START)
    sound.write_bytes(head + b"".join(START + body[:24] + hits * (at > 2) + body[24:] for at, body in enumerate(rest)))
    logged = [(event.actor, event.other, event.value) for event in events(frames(sound), "collision")]
    assert logged == [(1, 2, pytest.approx(10)), (1, None, pytest.approx(20))]


def test_a_file_cut_anywhere_keeps_its_whole_frames_and_says_so(sound):
    whole = sound.read_bytes()
    for length in range(len(whole) - 500, len(whole), 3):
        sound.write_bytes(whole[:length])
        read = frames(sound)
        assert len(read) == whole[: length + len(START)].count(START) - 1
        assert bool(events(read, "bad_data")) != whole[length:].startswith(START)


def test_frames_that_are_missing_or_out_of_order_are_logged(sound):
    head, *rest = sound.read_bytes().split(START)
    sound.write_bytes(head + b"".join(START + rest[index] for index in (0, 1, 2, 1, 3, 6, 7)))
    read = frames(sound)
    assert [frame.scene.frame for frame in read] == [1, 2, 3, 4, 7, 8]
    assert (len(events(read, "bad_data")), events(read, "missed_frames")[0].value) == (1, 2)


@pytest.mark.parametrize("release", ["0.9.6", "0.9.13", "0.10.0"])
def test_fuzzed_files_are_read_or_refused(tmp_path, release):
    file = write_recording(tmp_path / "fuzz.log", map(closing, range(5)), release=release)
    road = ssm.Road.from_opendrive("straight")
    whole, rng, monitor, outcomes = file.read_bytes(), np.random.default_rng(7), ssm.Monitor(road=road), set()
    for _ in range(300):
        mangled = bytearray(whole)
        for place in rng.integers(18, len(whole), rng.integers(1, 8)):
            mangled[place : place + rng.integers(0, 5)] = rng.choice([b"\xff" * 4, b"\x7f", rng.bytes(4)])
        file.write_bytes(mangled if rng.random() < 0.3 else _flipped(whole, rng))
        try:
            for frame in frames(file, map=road):
                monitor.update_all(frame.scene, frame.egos)
            outcomes.add("read")
        except ssm.InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def _flipped(whole, rng):
    """Of the same length, so that more of the damage gets past the framing."""
    values = np.frombuffer(whole, np.uint8).copy()
    values[rng.integers(18, len(whole), 12)] = rng.choice([0, 0x7F, 0x80, 0xFF], 12)
    return values.tobytes()


def test_a_packet_that_claims_four_gigabytes_is_refused_without_taking_them(tmp_path):
    file = tmp_path / "bomb.log"
    file.write_bytes(header("Town01") + packet(0, bytes(24)) + struct.pack("<BI", 6, 2**32 - 1) + bytes(100))
    tracemalloc.start()
    with pytest.raises(ssm.InputError, match="no whole frame"):
        RecorderSource(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


def test_unusable_files_are_explained(sound, tmp_path):
    with pytest.raises(ssm.InputError, match="fails silently"):
        RecorderSource(tmp_path / "no" / "such.log")
    with pytest.raises(ssm.InputError, match=r"actor 7.*1 vehicle.tesla.model3 hero"):
        RecorderSource(sound, ego=7)
    whole = sound.read_bytes()
    sound.write_bytes(b"\2" + whole[1:])
    with pytest.raises(ssm.InputError, match="format 2"):
        RecorderSource(sound)
    sound.write_bytes(whole.decode("utf-8", "replace").encode())
    with pytest.raises(ssm.InputError, match="converted as text"):
        RecorderSource(sound)
    assert is_recording(sound)
    assert not is_recording(__file__)


def test_without_a_hero_every_vehicle_is_an_ego(tmp_path):
    (frame,) = frames(write_recording(tmp_path / "traffic.log", [[Mover(1, 0), Mover(2, 20)]]))
    assert frame.egos == (1, 2)


def test_the_map_is_found_in_an_install_or_its_absence_is_noted(tmp_path, monkeypatch):
    file = write_recording(tmp_path / "drive.log", [closing(0)], town="Town77_Opt")
    assert "road edges are left out" in events(frames(file), "note")[0].detail
    folder = tmp_path / "install/CarlaUE4/Content/Carla/Maps/OpenDrive"
    folder.mkdir(parents=True)
    (folder / "Town77.xodr").write_text(ssm.Road.from_opendrive("straight").opendrive, encoding="utf-8")
    monkeypatch.setenv("CARLA_ROOT", str(tmp_path / "install"))
    assert RecorderSource(file).road.name == "Town77"


def test_an_absurd_crowd_is_refused(tmp_path):
    crowd = [Mover(actor, actor, blueprint="static.prop.bin") for actor in range(20_001)]
    with pytest.raises(ssm.InputError, match="20,000 actors"):
        RecorderSource(write_recording(tmp_path / "crowd.log", [crowd], release="0.9.6"))
