from pathlib import Path

import numpy as np
import pytest

import carla_ssm as ssm
from carla_ssm.scenario import load_scenario, open_simulation

TAPERED = (Path(__file__).parents[2] / "road" / "cases" / "lane-drop.xodr").read_text(encoding="utf-8")
MAPS = {
    "tapered": TAPERED,
    "abrupt": TAPERED.replace('b="-0.07"', 'b="0"'),
    "linked": TAPERED.replace('<predecessor id="-2"/>', '<predecessor id="-2"/><successor id="-1"/>'),
}


def play(tmp_path, name, actors, **more):
    (tmp_path / "drop.xodr").write_text(MAPS[name], encoding="utf-8")
    scenario = {"name": "drop", "map": str(tmp_path / "drop.xodr"), "duration": 35, "actors": actors, **more}
    simulation = open_simulation(load_scenario(scenario))
    return simulation.road, list(simulation.frames())


def car(lane, s, speed, drive="traffic"):
    return {"at": {"road": 1, "lane": lane, "s": s}, "speed": speed, "drive": drive}


@pytest.mark.parametrize("name", MAPS)
def test_traffic_leaves_a_lane_that_ends_and_is_not_warned(tmp_path, name):
    road, frames = play(tmp_path, name, {"ego": car(-2, 20, 14)}, traffic={"count": 8, "speed": 14})
    monitor = ssm.Monitor(road=road)
    alerts = {risk.alert for frame in frames for risk in monitor.tick(frame.scene, frame.scene.ids).risks}
    assert not alerts & {"warning", "critical"}
    assert not [event for frame in frames for event in frame.events if event.kind == "collision"]
    rows = np.concatenate([frame.scene.rows for frame in frames])
    assert rows["y"][rows["x"] > 200].min() > -3
    assert max(frame.scene[1].x for frame in frames) > 210


def test_with_no_gap_it_waits_short_of_the_taper(tmp_path):
    queue = {f"parked{index}": car(-1, 90 + 7 * index, 0, "hold") for index in range(12)}
    _, frames = play(tmp_path, "tapered", {"ego": car(-2, 100, 8), **queue})
    ego = frames[-1].scene[1]
    assert 120 < ego.x < 132
    assert (ego.y, ego.speed) == pytest.approx((-5.25, 0), abs=0.2)
