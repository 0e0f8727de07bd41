import gc
import re
import shutil
from pathlib import Path

import pytest

import carla_ssm as ssm
from carla_ssm.paths import shipped


def test_a_dataframe_gives_the_run_that_its_file_does(approach, tmp_path):
    approach(12).to_csv(tmp_path / "crash.csv", index=False)
    run = ssm.analyze(approach(12), out=tmp_path / "run", tags={"driver": "careless"})
    assert run.ticks.equals(ssm.analyze(str(tmp_path / "crash.csv")).ticks)
    assert run.conflicts["outcome"].tolist() == ["collision"]
    assert ssm.load_run(tmp_path / "run").info.tags == {"driver": "careless"}


def test_without_out_nothing_outlives_the_run(approach, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = ssm.analyze(approach(2))
    folder = run.folder
    frames = run.frames()
    del run
    assert len(list(frames)) == 21
    gc.collect()
    assert not folder.exists() and not list(tmp_path.iterdir())


def test_keywords_reach_the_reader_and_the_monitor(approach):
    renamed = approach(2).rename(columns={"time": "stamp"})
    run = ssm.analyze(renamed.assign(stamp=renamed["stamp"] * 1000), ego=1, columns={"time": "stamp:ms"}, horizon=9.0)
    assert run.ticks["ego"].unique().tolist() == [1]
    assert (run.ticks["t_c"].iloc[0], run.ticks["t_c"].iloc[-1]) == pytest.approx((float("inf"), 8.0))


def test_a_stored_run_keeps_its_tags(approach):
    first = ssm.analyze(approach(2), tags={"driver": "calm", "model": "held"})
    again = ssm.analyze(first.folder, model="constant-velocity", tags={"model": "straight"})
    assert again.info.tags == {"driver": "calm", "model": "straight"}


def test_a_tables_map_is_the_one_that_its_name_mentions(folder, tmp_path):
    (tmp_path / "maps").mkdir()
    shutil.copy(shipped("maps") / "straight.xodr", folder / "East.xodr")
    shutil.copy(shipped("maps") / "straight.xodr", tmp_path / "maps" / "west.xodr")
    assert ssm.analyze(folder).runs["map_name"].tolist() == ["East", "East", "", ""]
    assert ssm.analyze(folder, tmp_path / "maps").runs["map_name"].tolist() == ["East", "East", "west", "west"]


def test_a_recordings_map_is_its_towns(data):
    recordings = [data / "recordings" / name for name in ("sr2021_lane_center.log", "tk_town03_collision.rec")]
    assert ssm.analyze(recordings, data / "maps", ego=None).runs["map_name"].tolist() == ["Town01", "Town03"]


@pytest.mark.parametrize(("source", "message"), [([], "at least one"), ("nothing.csv", "there is no"), (None, "None")])
def test_a_wrong_source_is_explained(source, message):
    with pytest.raises(ssm.InputError, match=message):
        ssm.analyze(source)


def test_the_examples_in_the_docs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (Path(__file__).parents[2] / "docs" / "many-runs.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert re.search(r"crossing +possible collision.*school +school +1", capsys.readouterr().out, re.DOTALL)
