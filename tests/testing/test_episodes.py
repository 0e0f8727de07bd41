"""`monitor` as a CI step, beside a client that plays one scenario after another."""

import signal
import sys
import xml.etree.ElementTree as ElementTree
from contextlib import closing

import carla
import pytest

import carla_ssm as ssm
from carla_ssm.hud.playback import Playback
from carla_ssm.loop import Loop
from carla_ssm.risk.tick import Ending
from carla_ssm.runlog import RunWriter
from carla_ssm.scenario.format.expectations import Expectations
from carla_ssm.sources.carla.live.source import LiveSource
from carla_ssm.testing.judge import EpisodeJudge
from tests.sources.carla.live.test_monitor import tick_until


def test_each_episode_has_a_verdict_and_time_goes_on_through_a_reload(server, tmp_path):
    judge = EpisodeJudge(Expectations(min_gap=10, max_peak_speed=1))
    monitor = ssm.Monitor()
    with closing(LiveSource(server.host, server.port, sensors=False)) as source:
        writer = RunWriter(tmp_path / "run", source=source.describe(), settings=monitor.settings)
        loop = Loop(source, monitor, [writer, judge])
        frames = source.frames()

        def play(gap):
            actors = [server.spawn(50, role="hero"), server.spawn(55 + gap)]
            last = server.tick(1, lambda: server.world.get_snapshot().frame) + 40
            server.tick(40)
            while loop.step(next(frames)).scene.frame < last:
                pass
            return actors

        for actor in play(gap=20):
            actor.destroy()
        play(gap=30)
        server.load()
        ego, _ = play(gap=5)
        loop.close(Ending("interrupted"))
    assert [(name, verdict.passed) for name, verdict in judge.parts()] == [(f"episode {n}", n < 3) for n in (1, 2, 3)]
    assert not judge.verdict

    run = ssm.load_run(tmp_path / "run")
    assert run.ticks["time"].is_monotonic_increasing
    row = run.ticks[run.ticks["ego"] == ego.id].iloc[-10]
    assert next(run.frames(start=row["time"] - 1e-5)).scene.frame == row["frame"]
    playback = Playback(run, ego.id)
    playback.seek(row["time"])
    assert playback.tick.scene.frame == row["frame"]


def test_a_run_that_was_stored_with_its_restart_says_so_and_can_be_remade(tmp_path, caplog):
    monitor = ssm.Monitor()
    writer = RunWriter(tmp_path / "old", source={"kind": "live"}, settings=monitor.settings)
    for frame in range(40):
        scene = ssm.Scene([ssm.Actor(1 + frame // 20, frame, 0, speed=10)], frame % 20 / 10, frame)
        writer.observe(monitor.tick(scene, scene.ids))
    writer.close(Ending("interrupted"))
    assert len(ssm.load_run(tmp_path / "old").ticks) == 40
    assert "the clock restarts" in caplog.text
    remade = ssm.analyze(tmp_path / "old")
    assert remade.ticks["time"].tolist() == pytest.approx([frame / 10 for frame in range(40)])
    assert next(remade.frames(start=2.45)).scene.frame == 25


def junit_outcomes(path):
    return [case[0].tag for case in ElementTree.parse(path).iter("testcase")]


@pytest.fixture
def watching(server, background, tmp_path):
    def start(*options):
        (tmp_path / "expect.yaml").write_text("collision: false")
        ego = server.spawn(50, role="hero")
        process = background("monitor", *server.address, "--expect", "expect.yaml", "--junit", "j.xml", *options)
        tick_until(server, lambda: server.sensors() or process.poll() is not None)
        return ego, process

    return start


@pytest.mark.parametrize(("speed", "code", "outcome"), [(5, 0, "system-out"), (0, 1, "failure")])
def test_it_ends_when_the_ego_leaves_and_passes_only_one_that_drove(server, watching, tmp_path, speed, code, outcome):
    ego, process = watching("--until-ego-leaves")
    ego.set_target_velocity(carla.Vector3D(speed, 0, 0))
    server.tick(10)
    ego.destroy()
    tick_until(server, lambda: process.poll() is not None)
    assert process.returncode == code, process.communicate()
    assert junit_outcomes(tmp_path / "j.xml") == [outcome]


@pytest.mark.skipif(sys.platform == "win32", reason="a signal cannot be caught there")
@pytest.mark.parametrize(
    ("options", "code", "words", "outcome"),
    [(("--duration", 1e6), 1, "before its end", "failure"), ((), 0, "only what was seen", "system-out")],
)
def test_a_signal_fails_it_unless_it_had_no_end(server, watching, tmp_path, options, code, words, outcome):
    _, process = watching("--out", "run", *options)
    tick_until(server, lambda: len(ssm.load_run(tmp_path / "run").ticks))
    process.send_signal(signal.SIGTERM)
    output = process.communicate(timeout=60)[0]
    assert (process.returncode, words in output) == (code, True), output
    assert junit_outcomes(tmp_path / "j.xml") == ([outcome] if code else [outcome, "skipped"])  # It never moved.
