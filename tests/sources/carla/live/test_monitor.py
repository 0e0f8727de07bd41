"""`carla-ssm monitor` and its source, beside a client that ticks."""

import math
import signal
import socket
import sys
import time
from contextlib import closing

import carla
import pytest

import carla_ssm as ssm
from carla_ssm.loop import Loop
from carla_ssm.runlog import RunWriter
from carla_ssm.sources.carla.live.source import LiveSource
from tests.carla_fixtures import IS_0_9_15


def tick_until(owner, done, pause=0.01):
    deadline = time.monotonic() + 200
    while not done():
        assert time.monotonic() < deadline
        owner.tick()
        time.sleep(pause)


def logged(source, folder):
    monitor = ssm.Monitor()
    return Loop(source, monitor, [RunWriter(folder, source=source.describe(), settings=monitor.settings)])


def test_it_watches_for_a_duration_judges_and_leaves_no_trace(server, background, tmp_path):
    (tmp_path / "expect.yaml").write_text("collision: false\nmin_gap: 30\n", encoding="utf-8")
    server.spawn(50, role="hero"), server.spawn(70)
    settings = str(server.world.get_settings())
    process = background("monitor", *server.address, "--duration", 2, "--out", "run", "--expect", "expect.yaml")
    tick_until(server, lambda: process.poll() is not None)
    output, errors = process.communicate()
    assert (process.returncode, "gap" in output) == (1, True), output + errors
    run = ssm.load_run(tmp_path / "run")
    assert list(run.events.kind).count("note") == IS_0_9_15  # There, that physics is not asked for.
    assert run.ticks.frame.diff().dropna().tolist() == [1] * 40
    assert (server.sensors(), str(server.world.get_settings())) == ([], settings)


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_ctrl_c_leaves_a_complete_run_and_no_sensor(server, background, tmp_path):
    server.spawn(50, role="hero")
    process = background("monitor", *server.address, "--out", "run")
    tick_until(server, lambda: server.sensors() or process.poll() is not None)
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=30)[1]
    assert (process.returncode, server.sensors()) == (0, [])
    assert ssm.load_run(tmp_path / "run").info.ending.how == "interrupted"


def test_a_server_that_dies_is_exit_3_with_a_complete_run(own_standin, background, tmp_path):
    with own_standin() as owner:
        owner.spawn(50, role="hero")
        process = background("monitor", *owner.address, "--out", "run")
        tick_until(owner, lambda: owner.sensors() or process.poll() is not None)
    errors = process.communicate(timeout=30)[1]
    assert (process.returncode, "has gone" in errors, "Traceback" in errors) == (3, True, False), errors
    run = ssm.load_run(tmp_path / "run")
    assert (run.info.ending.how, len(run.ticks) > 0) == ("lost", True)


def test_a_burst_of_frames_is_read_whole_with_each_frames_own_pedals(server):
    ego = server.spawn(50, role="hero")
    with closing(LiveSource(server.host, server.port, duration=9.95, sensors=False)) as source:
        for tick in range(200):
            ego.apply_control(carla.VehicleControl(brake=(tick + 1) / 256))
            server.tick()
        assert [frame.scene[ego.id].brake * 256 for frame in source.frames()] == list(range(1, 201))


def test_lost_and_repeated_frames_are_logged(standin):
    standin.spawn(50, role="hero")
    with closing(LiveSource(standin.host, standin.port, duration=0.4)) as source:
        standin.tick(3)
        standin.standin.ask("repeat_frame", 1)
        standin.standin.ask("lose_frames", 4)
        standin.tick(2)
        frames = list(source.frames())
    assert len(frames) == 5
    assert [(event.kind, event.value) for event in frames[3].events][-1] == ("missed_frames", 4)


def test_a_pause_and_a_short_stall_are_waited_out_and_a_long_one_is_not(own_standin, tmp_path):
    with own_standin() as owner:
        owner.spawn(50, role="hero")
        source = LiveSource(owner.host, owner.port, timeout=2.5)
        frames = source.frames()
        owner.tick(1, lambda: next(frames))
        owner.standin.ask("stall", 1.2)
        assert owner.tick(1, lambda: next(frames)).egos
        owner.standin.ask("stall", 60)
        with pytest.raises(ssm.SimulatorError, match="froze"):
            logged(source, tmp_path / "run").run()
    assert ssm.load_run(tmp_path / "run").info.ending.how == "lost"


def test_a_server_that_restarts_is_reported_as_lost(own_standin):
    with own_standin() as first:
        first.spawn(50, role="hero")
        source = LiveSource(first.host, first.port, timeout=2, sensors=False)
        frames = source.frames()
        first.tick(3, lambda: next(frames))
    with own_standin("--port", first.port) as second, closing(source):
        second.spawn(50, role="hero")
        second.tick(60, lambda: time.sleep(0.03))  # The old streams reconnect; the old calls never do.
        with pytest.raises(ssm.SimulatorError):
            list(frames)


def test_the_chase_camera_follows_the_ego_and_is_removed(server):
    server.spawn(50, role="hero")
    with closing(LiveSource(server.host, server.port)) as source:
        source.open_camera(64, 48)
        frames = source.frames()
        tick_until(server, lambda: server.tick(1, lambda: next(frames)) and source.picture)
        picture = source.picture
    assert picture.bgra.shape == (48, 64, 4)
    assert (picture.x, picture.y, picture.heading, picture.pitch) == pytest.approx((42.6, -1.75, 0, -0.21), abs=0.05)
    assert server.sensors() == []


def test_the_camera_moves_to_the_drivers_eyes(server):
    def is_inside():
        server.tick(1, lambda: next(frames))
        return source.picture and source.picture.x > 48

    server.spawn(50, role="hero")
    with closing(LiveSource(server.host, server.port)) as source:
        source.open_camera(64, 48)
        frames = source.frames()
        tick_until(server, lambda: server.tick(1, lambda: next(frames)) and source.picture)
        sensors = len(server.sensors())
        source.open_camera(64, 48, "driver")
        tick_until(server, is_inside)
        picture = source.picture
        assert len(server.sensors()) == sensors
    assert (picture.x, picture.y, picture.z) == pytest.approx((50.1, -1.35, 1.25), abs=0.1)
    assert math.degrees(picture.fov) == pytest.approx(100)
    assert server.sensors() == []


def test_no_server_is_said_at_once():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(ssm.SimulatorError, match="no CARLA server"):
            LiveSource(*unused.getsockname())


def test_another_release_is_refused_before_the_first_frame(standin):
    other = "0.9.16" if IS_0_9_15 else "0.9.15"
    standin.standin.ask("version", other)
    standin.standin.ask("calls")
    with pytest.raises(ssm.SimulatorError, match=f"pip install carla=={other}"):
        LiveSource(standin.host, standin.port)
    assert list(standin.standin.ask("calls")) == ["version"]


def test_an_ego_that_never_comes_is_an_error_that_lists_who_did(server):
    server.spawn(50, role="shuttle")
    with closing(LiveSource(server.host, server.port, duration=0.1)) as source:
        server.tick(4)
        with pytest.raises(ssm.InputError, match="model3 shuttle"):
            list(source.frames())
