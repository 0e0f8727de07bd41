import math

import numpy as np
import pandas
import pytest

import carla_ssm as ssm
from tests.sources.trajectories.made import notes, read, table, track

TIME = np.arange(5) / 10
FRAME = table(track(1, TIME, 20 * TIME / 3), track(2, TIME, 30 + TIME / 7, type="bus"))

SAME = {
    "as it is": FRAME,
    "indexed": FRAME.set_index(["time", "id"]),
    "shuffled": FRAME.sample(frac=1, random_state=0),
    "categories": FRAME.astype({"type": "category", "id": "Int64"}),
    "float ids": FRAME.astype({"id": float}),
    "durations": FRAME.assign(time=pandas.to_timedelta(FRAME["time"], "s")),
    "dates": FRAME.assign(time=pandas.to_datetime(FRAME["time"], unit="s", utc=True)),
    "lists beside": FRAME.assign(box=[[1, 2]] * 10),
}


def scenes(data):
    return [(frame.scene.time, list(frame.scene)) for frame in read(data)[0]]


@pytest.mark.parametrize("change", SAME)
def test_a_dataframe_and_parquet_read_exactly_as_csv(tmp_path, change):
    FRAME.to_csv(tmp_path / "table.csv", index=False)
    SAME[change].to_parquet(tmp_path / "table.bin")
    assert scenes(SAME[change]) == scenes(tmp_path / "table.bin") == scenes(tmp_path / "table.csv")


def test_mixed_ids_and_a_dict_of_columns():
    assert read(FRAME.assign(id=["hero"] * 5 + [2] * 5))[0][0].egos == (3,)
    assert scenes(FRAME.to_dict("list")) == scenes(FRAME)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FRAME.assign(x=["far"] * 10), "the DataFrame, row 1: in column 'x', 'far' is not a number"),
        (FRAME.drop(columns="y"), "no column that reads as y"),
        (FRAME[:0], "no rows"),
        (pandas.DataFrame(), "no column"),
        (FRAME["x"], "not a Series"),
        (7, "not a int"),
    ],
)
def test_a_refusal_names_the_cause(data, message):
    with pytest.raises(ssm.InputError, match=message):
        read(data)


def test_cut_off_parquet(tmp_path):
    (tmp_path / "cut.parquet").write_bytes(FRAME.to_parquet()[:500])
    with pytest.raises(ssm.InputError, match="Parquet, but is cut off"):
        read(tmp_path / "cut.parquet")


def test_argoverse_2(tmp_path):
    """The columns are those that av2's serialize_argoverse_scenario_parquet writes."""
    classes = {"AV": "vehicle", "11": "vehicle", "12": "pedestrian", "13": "riderless_bicycle", "14": "motorcyclist"}
    rows = [
        (
            step < 3,
            name,
            kind,
            1,
            step,
            900.0,
            34.6 * place + (place == 0) * step,
            math.pi / 2,
            0.0,
            10.0 * (place == 0),
        )
        for place, (name, kind) in enumerate(classes.items())
        for step in range(5)
    ]
    columns = (
        "observed track_id object_type object_category timestep position_x position_y heading velocity_x velocity_y"
    )
    about = {
        "scenario_id": "0a1e",
        "start_timestamp": 3.2e17,
        "num_timestamps": 5,
        "focal_track_id": "11",
        "city": "austin",
    }
    pandas.DataFrame(rows, columns=columns.split()).assign(**about).to_parquet(tmp_path / "scenario_0a1e.parquet")
    frames, quality = read(tmp_path / "scenario_0a1e.parquet")
    scene = frames[2].scene
    assert (quality.format, scene.time, scene[frames[2].egos[0]].name) == ("argoverse2", 0.2, "AV")
    assert [actor.kind for actor in scene] == ["vehicle", "walker", "obstacle", "vehicle", "vehicle"]
    assert ssm.Monitor().assess(scene, frames[2].egos[0]).t_c == pytest.approx(2.8) and "class" not in notes(frames)
