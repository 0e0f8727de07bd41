"""No actor is dropped, or taken for a car, without a note."""

from pathlib import Path

import numpy as np
import pandas
import pytest

import carla_ssm as ssm
from tests.sources.trajectories.made import notes, read, table, track

CASES = Path(__file__).parent / "cases"
TIME = np.arange(4) / 10


def kinds(frames):
    return [actor.kind for actor in frames[-1].scene]


def test_ngsims_columns_in_metres():
    frames, quality = read(CASES / "ngsim-in-metres.csv")
    assert (frames[0].scene[1].shape.length, frames[0].scene[1].speed) == (4.5, 15)
    assert quality.units["x"] == "m" and "metres, not feet" in notes(frames)


def test_sizes_that_cannot_be_metres_are_noted():
    assert "width=NAME:ft" in notes(read(track(1, TIME, 10 * TIME, length=15, width=6))[0])


def test_a_label_gives_the_class():
    frames, quality = read(CASES / "label-column.csv")
    assert kinds(frames) == ["vehicle", "walker", "walker"] and not quality.notes


def test_a_class_that_is_missing_or_unknown_is_noted():
    classes = {"a": "Car", "b": "", "c": "moose", "d": ["", "", "ped_adult", ""], "walker_2": "", "f": "sensor.lidar"}
    frames, quality = read(table(*(track(id, TIME, 9.0 * ord(id[0]), type=name) for id, name in classes.items())))
    assert kinds(frames) == ["vehicle"] * 3 + ["walker"] * 2
    assumed = [frames[0].scene[event.actor].name for event in frames[0].events if event.kind == "class_assumed"]
    assert assumed == ["b", "c"]
    missing, unknown, intangible = quality.notes
    assert "no class are taken for cars; the file has 1" in missing and "('moose')" in unknown
    assert "sensor.lidar" in intangible and all(note in notes(frames) for note in quality.notes)


def test_a_number_before_a_column_names_an_actor():
    assert [actor.speed for actor in read(CASES / "numbered-prefix.csv")[0][0].scene] == [5, 15]


@pytest.mark.parametrize("other", ["Vehicle 2 Position {}", "lead_vehicle_{}", "v2_{}", "{}.1", "#2 {}"])
def test_more_ways_to_name_a_second_actors_columns(other):
    columns = {"time": TIME, "x": 10 * TIME, "y": 0, other.format("x"): 50, other.format("y"): 0}
    assert len(read(pandas.DataFrame(columns))[0][0].scene) == 2


@pytest.mark.parametrize("other", ["target_{}", "{}_moose", "some_other_thing_{}", "MoosePos{}", "{}"])
def test_positions_that_are_not_read_are_noted(other):
    names = ["time", "id", "x", "y", other.format("X"), other.format("Y"), "accel_x", "accel_y"]
    frames, _ = read(pandas.DataFrame([[time, 1, time, 0, 50, 0, 0, 0] for time in TIME], columns=names))
    assert f"no actor is read from '{other.format('X')}';" in notes(frames)


def test_a_case_column_tells_recordings_apart():
    frames, _ = read(table(track(1, TIME, 10 * TIME, case=7), track(1, TIME, 50 + TIME, case=8)))
    assert [frame.scene[frame.egos[0]].name for frame in frames] == ["7/1"] * 4 + ["8/1"] * 4


def test_the_100_car_cases(data):
    frames, quality = read(data / "100car" / "no-reaction.csv.gz")
    assert len({frame.egos for frame in frames}) == 86 and quality.smooth_window == 0


@pytest.mark.parametrize("comment", [True, False])
def test_sumos_mesoscopic_model_is_refused(tmp_path, comment):
    text = (CASES / "sumo-meso.xml").read_text()
    (tmp_path / "fcd.xml").write_text(
        text if comment else text.partition("-->")[2].replace(" type=", ' edge="e" type=')
    )
    with pytest.raises(ssm.InputError, match="mesoscopic"):
        read(tmp_path / "fcd.xml")


FOREIGN = {
    '[\n  {"time": 0, "x": 1, "y": 2}\n]': "JSON",
    '{"time": 0, "x": 1, "y": 2}\n{"time": 1, "x": 1, "y": 2}': "JSON",
    "track_id; type; traveled_d; avg_speed; lat; lon; speed; lon_acc; lat_acc; time\n1; Car; "
    + "1; " * 10**5: "pNEUMA",
    "esmini GIT REV: v2\nNumber of Vehicles: 1\nIndex [-] , TimeStamp [s] , #1 World_Position_X [m] ,\n": "esmini",
    "#ROSBAG V2.0\n": "a ROS bag",
    "SQLite format 3\0": "SQLite",
}


@pytest.mark.parametrize("text", FOREIGN, ids=FOREIGN.values())
def test_a_format_that_is_not_read_is_called_by_its_name(tmp_path, text):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(ssm.InputError, match=f"{FOREIGN[text]}.*a format that is not read"):
        read(tmp_path / "log.csv")
