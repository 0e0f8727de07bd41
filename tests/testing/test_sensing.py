import math
import re
from pathlib import Path

import numpy as np
import pytest
import shapely

from carla_ssm import Actor, Box, InputError, Road, Scene, run_scenario
from carla_ssm.scenario import load_scenario
from carla_ssm.scenario.format.sensing import PRESETS, Sensing
from carla_ssm.testing.sensing import Sensor

EGO = Actor(1, 0, 0)
ROAD = {
    "map": "straight",
    "duration": 4,
    "actors": {
        "ego": {"at": {"road": 1, "lane": -1, "s": 50}, "speed": 10, "accel": 1},
        "lead": {"at": {"road": 1, "lane": -1, "s": 100}, "speed": 12},
    },
}


def seen(actors, road=None, **sensing):
    return Sensor(Sensing(**sensing), road, seed=0).see(Scene(actors), 1).ids


def test_range_field_of_view_and_occlusion():
    actors = [Actor(1, 0, 0), Actor(2, 10, 0), Actor(3, 20, 0, kind="walker", height=1.1), Actor(4, 0, 30)]
    lorry = Actor(5, 30, 0, shape=Box(8, 2.5), height=4)
    assert seen(actors, range=8) == [1, 2]
    assert seen(actors, field_of_view="90 deg") == [1, 2, 3]
    assert seen([*actors, lorry], occlusion=True) == [1, 2, 4, 5]


def test_a_crest_hides_what_is_beyond_the_sight_distance():
    road = Road.from_opendrive("mountain")  # The crest's radius is 500 m: 1.2 m sees 1.5 m from 73 m away.
    for distance, ids in ((70, [1, 2]), (78, [1])):
        actors = [Actor(id, x, -1.75, z=road.surface(x, -1.75)[0]) for id, x in ((1, 265), (2, 265 + distance))]
        assert seen(actors, road, occlusion=True) == ids


def test_latency_noise_and_dropout_have_their_size():
    sensor = Sensor(Sensing(latency=0.2, position_noise=0.5, dropout=0.25), None, seed=0)
    scenes = [sensor.see(Scene([Actor(1, 0, 0), Actor(2, 30, 0)], tick / 10), 1) for tick in range(1000)]
    positions = [scene[2].x for scene in scenes if 2 in scene]
    assert [scene.time for scene in scenes] == pytest.approx(np.arange(-2, 998) / 10)
    assert (len(positions), np.mean(positions), np.std(positions)) == pytest.approx((750, 30, 0.5), rel=0.08)
    assert {scene[1].x for scene in scenes} == {0}


def watch(actors_at, ticks, dt=0.1, night=False, **sensing):
    """What is seen on each tick. `actors_at` is a list of actors, or a function of the time."""
    sensor = Sensor(Sensing(**sensing), None, seed=0, night=night)
    fixed = None if callable(actors_at) else Scene(actors_at)
    times = [tick * dt for tick in range(ticks)]
    return [sensor.see(fixed.replace(time=time) if fixed else Scene(actors_at(time), time), 1) for time in times]


def shown_to_a_controller(overrides):
    shown = []

    class Recorder:
        def step(self, scene, risk):
            shown.append((scene, risk))

    run_scenario(ROAD, Recorder, overrides=overrides)
    return shown


def test_occlusion_agrees_with_shapely():
    rng = np.random.default_rng(0)
    outcomes = []
    for x, y, heading in rng.uniform((8, -5, 0), (20, 5, 3.1), (200, 3)):
        box = shapely.affinity.rotate(shapely.box(x - 4, y - 1, x + 4, y + 1), heading, use_radians=True)
        actors = [EGO, Actor(2, 30, 2, shape=Box(1e-6, 1e-6)), Actor(3, x, y, heading, shape=Box(8, 2), height=4)]
        outcomes.append(box.intersects(shapely.LineString([(0, 0), (30, 2)])))
        assert (2 not in seen(actors, occlusion=True)) == outcomes[-1]
    assert 50 < sum(outcomes) < 150


def test_each_kind_has_its_range_and_night_shortens_them():
    actors = [EGO, Actor(2, 90, 0), Actor(3, 45, 5, kind="walker"), Actor(4, 65, 9, kind="walker"), Actor(5, 40, 0)]
    assert watch(actors, 1, base="camera", occlusion=False)[0].ids == [1, 2, 3, 5]
    assert watch(actors, 1, night=True, base="camera", occlusion=False)[0].ids == [1, 5]
    assert watch(actors, 1, night=True, base="radar", occlusion=False)[0].ids == [1, 2, 3, 5]


def test_a_newcomer_is_reported_once_it_is_confirmed():
    def actors_at(time):
        return [EGO, Actor(2, 9, 9), Actor(3, 52 - 10 * time, 0, shape=Box(1, 1))]

    scenes = watch(actors_at, 10, range=50, confirmation=0.3)
    assert [scene.ids for scene in scenes] == [[1, 2]] * 5 + [[1, 2, 3]] * 5


def test_late_objects_are_moved_on_so_that_only_their_changes_come_late():
    def actors_at(time):
        return [Actor(1, 5 * time, 0, speed=5), Actor(2, 30 + 10 * min(time, 1), 0, speed=10 * (time < 1))]

    scenes = watch(actors_at, 14, object_latency=0.2)
    assert [scene[1].x for scene in scenes] == pytest.approx([5 * scene.time for scene in scenes])
    assert [scene[2].x for scene in scenes] == pytest.approx([*range(30, 42), 40, 40])


@pytest.mark.parametrize("distance", [20, 80])
def test_noise_grows_with_distance_and_differs_along_and_across(distance):
    noise = {"along_noise": "4 %", "across_noise": "1 %", "along_speed_noise": 2, "across_speed_noise": 0.5}
    scenes = watch([EGO, Actor(2, 0, distance, speed=10)], 1000, dt=2.0, **noise)
    rows = np.array([scene.rows[1] for scene in scenes])
    velocity = rows["speed"] * np.exp(1j * (rows["heading"] + rows["slip"]))
    spreads = [np.std(each) / distance for each in (rows["y"], rows["x"], velocity.imag, velocity.real)]
    assert spreads == pytest.approx([0.04, 0.01, 0.02, 0.005], rel=0.1)
    assert (rows["y"].mean(), velocity.mean()) == pytest.approx((distance, 10), rel=0.02)


def test_an_error_wanders():
    errors = np.array([scene.rows["x"][1] - 50 for scene in watch([EGO, Actor(2, 50, 0)], 1500, along_noise=0.02)])
    assert np.corrcoef(errors[1:], errors[:-1])[0, 1] == pytest.approx(math.exp(-0.1), abs=0.03)


@pytest.mark.parametrize("dt", [0.05, 0.2])
def test_tracks_are_lost_and_ghosts_come_at_their_rates_whatever_the_tick(dt):
    lost = watch([EGO, Actor(2, 30, 0)], round(100 / dt), dt, track_loss=1)
    assert len({scene.ids[1] for scene in lost}) == pytest.approx(100, rel=0.3)
    haunted = watch([EGO], round(100 / dt), dt, ghosts=1, range=50, field_of_view="40 deg")
    ghosts = {actor.id: actor for scene in haunted for actor in scene if actor.id != 1}
    assert len(ghosts) == pytest.approx(100, rel=0.3)
    assert all(math.hypot(each.x, each.y) <= 50 and abs(each.y / each.x) < 0.37 for each in ghosts.values())


def test_only_neighbours_swap_ids_and_no_id_comes_twice():
    def actors_at(time):
        return [EGO, Actor(2, 30, 0), Actor(4, 60, 0), *([Actor(3, 30, 3)] if time % 2 < 1.5 else [])]

    scenes = watch(actors_at, 100, id_swaps=2)
    assert all(len(set(scene.ids)) == len(scene) and scene[4].x == 60 for scene in scenes)
    assert {scene[2].y for scene in scenes if 2 in scene} == {0, 3}


def test_a_wrong_kind_or_size_lasts_as_long_as_its_track():
    actors = [EGO, *(Actor(id, 10 * id, 0, shape=Box(4, 2)) for id in range(2, 502))]
    first, second = (scene.rows[1:] for scene in watch(actors, 2, wrong_kind="20 %", size_noise="10 %"))
    assert (np.mean(first["kind"] != 0), np.std(first["length"] / 4)) == pytest.approx((0.2, 0.1), rel=0.2)
    assert first[["kind", "length", "width"]].tolist() == second[["kind", "length", "width"]].tolist()


def test_noise_on_the_lane_changes_nothing_between_actors():
    shown = shown_to_a_controller({"sensing": {"lane_noise": 0.2, "lane_heading_noise": "1 deg"}})
    truth = shown_to_a_controller({})
    assert 0.05 < np.std([risk.frenet.e for _, risk in shown]) < 0.4
    assert 0.2 < np.degrees(np.std([risk.frenet.heading_error for _, risk in shown])) < 2
    assert [risk.leader.gap for _, risk in shown] == pytest.approx([risk.leader.gap for _, risk in truth])


@pytest.mark.parametrize("preset", ["radar", "camera"])
def test_a_preset_leaves_the_egos_own_state_alone_and_repeats_with_its_seed(preset):
    truth, first, again, other = (
        [scene for scene, _ in shown_to_a_controller(overrides)]
        for overrides in ({}, {"sensing": preset}, {"sensing": preset}, {"sensing": preset, "seed": 1})
    )
    assert [(scene.time, scene[1]) for scene in first] == [(scene.time, scene[1]) for scene in truth]
    assert first[0][2].x == again[0][2].x
    assert len({scenes[0][2].x for scenes in (truth, first, other)}) == 3


def test_the_cases_of_a_suite_have_faults_of_their_own():
    cases = [{"sensing": "camera", "actors.lead.speed": speed} for speed in (12, 13)]
    assert len({shown_to_a_controller(case)[0][0][2].x for case in cases}) == 2


def test_a_preset_may_be_changed_in_a_file_or_with_set():
    expected = load_scenario({**ROAD, "sensing": {"Base": "Radar", "Ghosts": 0}})
    assert (expected.sensing.ghosts, expected.sensing.range) == (0, 160)
    assert load_scenario({**ROAD, "sensing": "radar"}, {"sensing.ghosts": 0}).sensing == expected.sensing
    assert load_scenario(ROAD, {"sensing.ghosts": 0, "sensing": "radar"}).sensing == expected.sensing
    stored = load_scenario(expected.model_dump(mode="json", exclude_defaults=True))
    assert stored.sensing.model_dump() == expected.sensing.model_dump()
    assert load_scenario({**ROAD, "sensing": "radar"}, {"sensing": "none"}).sensing is None
    assert load_scenario(ROAD, {"sensing": "none", "sensing.latency": 0.1}).sensing.range is None


@pytest.mark.parametrize("sensing", ["lidar", {"base": "lidar"}, {"base": ["radar"]}])
def test_an_unknown_preset_is_refused_with_the_known_ones(sensing):
    with pytest.raises(InputError, match=r"sensing.*radar"):
        load_scenario(ROAD, {"sensing": sensing})


def test_the_manual_gives_every_key_and_the_presets_numbers():
    page = (Path(__file__).parents[2] / "docs" / "sensing.md").read_text(encoding="utf-8")
    assert [key for key in Sensing.model_fields if f"`{key}`" not in page] == []
    for keys, *cells in re.findall(r"^\| (`.*?`) \|.*\|(.*)\|(.*)\|$", page, re.M):
        for preset, cell in zip(PRESETS.values(), cells, strict=True):
            given = " ".join(str(preset.get(key, "")) for key in re.findall(r"\w+", keys))
            assert list(map(float, re.findall(r"[\d.]+", cell))) == list(map(float, re.findall(r"[\d.]+", given))), keys
