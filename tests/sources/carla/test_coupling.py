"""Trailers are vehicles of their own in CARLA."""

import math
from pathlib import Path

import pytest

import carla_ssm as ssm
from carla_ssm.sources.carla.recorder import RecorderSource
from tools.recordings import Mover, write_recording

TRACTOR = (0, 0, 1.9, 3.0, 1.25, 1.9)
TRAILER = (0, 0, 2.0, 6.8, 1.25, 2.0)


def last_threats(tmp_path, movers, ticks=10):
    """Each vehicle's threats, as {other: t_c}."""
    file = write_recording(tmp_path / "rig.log", map(movers, range(ticks)))
    scene = list(RecorderSource(file, ego="all").frames())[-1].scene
    return {risk.ego: {each.other: each.t_c for each in risk.threats} for risk in ssm.Monitor().assess_all(scene)}


def rig(tick, behind=7.5, **trailer):
    x = 0.5 * tick
    return [Mover(1, x, speed=10, box=TRACTOR), Mover(2, x - behind, speed=10, box=TRAILER, **trailer)]


def test_the_recorded_rig_sees_the_car_ahead_and_no_collision_even_when_analysed_again(cli, tmp_path):
    (tmp_path / "expect.yaml").write_text("collision: false", encoding="utf-8")
    for source, out in ((Path(__file__).parent / "cases/trailer.log", "run"), ("run", "again")):
        done = cli("analyze", source, "--out", out, "--expect", "expect.yaml")
        assert done.returncode == 0, done.stdout + done.stderr
        run = ssm.load_run(tmp_path / out)
        assert run.ticks.t_c.min() == run.ticks.t_c.iloc[-1] == pytest.approx(2.0, abs=0.01)
        assert set(run.ticks.threat_id) == {3}


@pytest.mark.parametrize(
    "trailer",
    [{}, {"behind": 10.5, "parent": 1}, {"behind": 10.5, "blueprint": "vehicle.maker.trailer"}],
    ids=["overlapping", "attached", "named"],
)
def test_a_rig_is_no_threat_to_itself_but_is_to_others(tmp_path, trailer):
    def movers(tick):
        tractor, towed = rig(tick, **trailer)
        tractor.speed = 9.5  # Held for ten seconds, that would close a drawbar's gap.
        return [tractor, towed, Mover(3, tick - 40, speed=20)]

    threats = last_threats(tmp_path, movers)
    assert (set(threats[1]) - {3}, set(threats[2])) == (set(), {3})
    assert min(threats[3], key=threats[3].get) == 2


def test_a_road_train_is_one_body(tmp_path):
    def movers(tick):
        return [*rig(tick), Mover(3, 0.5 * tick - 19.5, speed=10, box=TRAILER)]

    assert last_threats(tmp_path, movers) == {1: {}, 2: {}, 3: {}}


@pytest.mark.parametrize(
    "movers",
    [
        lambda tick: [Mover(1, 0), Mover(2, -3.5)],
        lambda tick: [Mover(1, 0, box=TRACTOR), Mover(2, -5.1)],
        lambda tick: [
            Mover(1, 0, box=TRACTOR),
            Mover(2, min(tick * 0.5 - 25, -7.5), speed=10 * (tick < 35), box=TRAILER),
        ],
        lambda tick: [Mover(1, 0, box=TRAILER, role="trailer"), Mover(2, -9.1)],
    ],
    ids=["two cars", "wrecked before the recording", "wrecked during it", "into a trailer"],
)
def test_a_crash_is_not_taken_for_a_hitch(tmp_path, movers):
    assert last_threats(tmp_path, movers, 50)[1] == {2: 0.0}


def test_a_trailer_that_was_left_behind_can_be_hit(tmp_path):
    def movers(tick):
        x = 12 * math.sin(tick / 30)
        return [Mover(1, x, speed=8 * math.cos(tick / 30) * (tick > 0), box=TRACTOR), Mover(2, -7.5, box=TRAILER)]

    assert last_threats(tmp_path, movers, 75)[1][2] < 2
