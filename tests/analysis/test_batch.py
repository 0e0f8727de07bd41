import pickle
import shutil
import tracemalloc
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas
import pytest

import carla_ssm as ssm
from carla_ssm.analysis.batch import AnalysisBatch
from carla_ssm.analysis.job import FileJob
from carla_ssm.analysis.single import Analysis
from carla_ssm.analysis.tagging import Tagger
from carla_ssm.pool.cluster import _run_there
from carla_ssm.runlog.reader import TABLES
from tests.memory import held_bytes

NAMES = ["east_calm_1.csv", "east_careless_1.csv", "west_calm_2.csv", "west_careless_2.csv"]


def tables(folder):
    return [(folder / f"{name}.csv").read_bytes() for name in TABLES]


def written_at(runs):
    return [(run.folder / "ticks.csv").stat().st_mtime_ns for run in runs]


def test_processes_give_what_each_file_gives_alone_and_a_bad_one_is_a_row(folder, cli, tmp_path):
    (folder / "=broken.json").write_text('{"time": 0}')
    (folder / "README.md").write_text("Our drives")
    done = cli("analyze", "data", "--jobs", 2, "--tag", "day=1", "--tag-pattern", "{site}_{driver}", "--out", "out")
    assert done.returncode == 2 and "Analysed 4 of 5 inputs: 2 conflicts" in done.stdout, done.stderr
    assert "is JSON" in done.stdout and "README.md" in done.stdout
    rows = pandas.read_csv(tmp_path / "out" / "runs.csv", keep_default_na=False, dtype=str)
    assert rows["run"].tolist() == ["'=broken.json", *NAMES] and "is JSON" in rows["error"][0]
    assert rows["driver"].tolist() == ["", "calm", "careless", "calm", "careless"] and set(rows["day"]) == {"1"}
    assert rows["collisions"].tolist() == ["", "0", "1", "0", "1"] and float(rows["kilometres"][1]) == 0.004
    runs = ssm.load_runs(tmp_path / "out")
    for name in NAMES:
        alone = ssm.analyze(folder / name)
        assert tables(runs[name].folder) == tables(alone.folder)
    pooled = runs.conflicts[runs.conflicts["run"] == NAMES[-1]].drop(columns="run").reset_index(drop=True)
    assert len(runs.conflicts) == 2 and pooled.equals(alone.conflicts)
    assert runs[NAMES[0]].info.tags == {"day": "1", "site": "east", "driver": "calm"}


def test_a_stopped_analysis_resumes(folder, tmp_path):
    def stop(record):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        batch = AnalysisBatch([folder], Analysis(ego="all"), Tagger(None, None, None), tmp_path / "out")
        with closing(batch):
            batch.run(None, None, stop)
    stopped = ssm.load_runs(tmp_path / "out")
    assert stopped.runs["error"].str.contains("was stopped").tolist() == [False, True, True, True]
    before = written_at(stopped)
    resumed = ssm.analyze(folder, out=tmp_path / "out", tags={"warnings": "on"})
    assert len(resumed) == 4 and written_at(resumed)[:1] == before
    assert set(resumed.runs["tag_warnings"]) == {"on"} and resumed[NAMES[0]].info.tags == {"warnings": "on"}


def test_what_has_changed_is_analysed_again_and_no_run_is_lost(folder, tmp_path, approach):
    out = tmp_path / "out"
    before = written_at(ssm.analyze(folder, out=out))
    approach(13).to_csv(folder / NAMES[0], index=False)
    moved = folder.rename(tmp_path / "moved")
    (moved / NAMES[0]).rename(folder.mkdir() or folder / NAMES[0])
    runs = ssm.analyze([folder, moved], out=out)
    assert runs.runs["collisions"].tolist() == [1, 1, 0, 1] and written_at(runs)[1:] == before[1:]
    assert ssm.load_run(out / ".replaced" / "east_calm_1").conflicts.empty
    assert {run.info.settings["horizon"] for run in ssm.analyze([folder, moved], out=out, horizon=4.0)} == {4.0}
    assert len(list((out / ".replaced").iterdir())) == 5


def test_a_second_command_adds_to_the_folder_even_with_the_same_names(folder, tmp_path):
    shutil.copytree(folder, tmp_path / "night")
    ssm.analyze(folder, out=tmp_path / "out", tags={"light": "day"})
    runs = ssm.analyze(tmp_path / "night", out=tmp_path / "out", tags={"light": "night"})
    assert runs.runs["run"].tolist() == NAMES + [f"night/{name}" for name in NAMES]
    assert [run.info.tags["light"] for run in runs] == ["day"] * 4 + ["night"] * 4


def test_results_inside_the_folder_are_not_inputs_but_can_be_analysed_again(folder):
    for _ in range(2):
        runs = ssm.analyze(folder, out=folder / "out", tag_pattern="{site}_{driver}")
        assert len(runs.runs) == 4
    assert ssm.analyze(folder).runs["run"].tolist() == NAMES
    again = ssm.analyze(folder / "out", model="constant-velocity")
    assert again.runs["site"].tolist() == ["east", "east", "west", "west"]


def test_a_wrong_option_or_a_foreign_folder_is_one_error_and_nothing_is_written(folder, tmp_path):
    for options in ({"model": "magic"}, {"map": "nowhere.xodr"}, {"rate": -1}, {"jobs": 0}):
        with pytest.raises(ssm.InputError):
            ssm.analyze(folder, out=tmp_path / "out", **options)
    with pytest.raises(ssm.InputError, match="never overwritten"):
        ssm.analyze(folder, out=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["data"]


def test_each_file_gets_a_verdict_and_one_that_is_missing_fails(folder, cli, tmp_path):
    (tmp_path / "safe.yaml").write_text("collision: false\n")
    options = ("--expect", "safe.yaml", "--junit", "junit.xml", "--out", "out")
    done = cli("analyze", "data", *options)
    assert done.returncode == 1 and "FAILED: 2 of 4 inputs passed" in done.stdout, done.stderr
    assert cli("analyze", "data", "gone.csv", *options).returncode == 2
    cases = ElementTree.parse(tmp_path / "junit.xml").iter("testcase")
    assert [case.get("name") for case in cases if case.find("failure") is not None] == [*NAMES[1::2], "gone.csv"]


def test_a_worker_with_no_shared_disk_gets_all_that_goes_with_a_file(tmp_path):
    (tmp_path / "data").mkdir()
    header = "trackId,frame,xCenter,yCenter,heading,width,length,xVelocity,yVelocity\n"
    texts = {
        "00_tracks.csv": header + "1,0,5,0,0,2,4,0,0\n1,1,5,0,0,2,4,0,0\n",
        "00_recordingMeta.csv": "id,frameRate\n0,2\n",
    }
    for name, text in texts.items():
        (tmp_path / "data" / name).write_text(text)
    job = FileJob.of("00", tmp_path / "data" / "00_tracks.csv", Analysis(), None)
    files = {name: Path(name).read_bytes() for name in job.files()}
    shutil.rmtree(tmp_path / "data")
    outcome = _run_there(pickle.loads(pickle.dumps(job)), files)
    assert outcome.totals["hours"] == 0.5 / 3600 and b"data/00_tracks.csv" in outcome.files["run.json"]


def test_a_dask_cluster_gives_the_same(folder):
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        runs = ssm.analyze(folder, scheduler=cluster.scheduler_address)
    assert [tables(run.folder) for run in runs] == [tables(run.folder) for run in ssm.analyze(folder)]


def test_memory_does_not_grow_with_the_number_of_runs(folder, tmp_path):
    for number in range(8):
        shutil.copy(folder / NAMES[1], folder / f"z{number}.csv")
    held = []

    def measure(record):
        if record.name.startswith("z"):
            held.append(held_bytes())
        elif record.name == NAMES[-1]:
            tracemalloc.start()

    try:
        AnalysisBatch([folder], Analysis(), Tagger(None, None, None), tmp_path / "out").run(None, None, measure)
    finally:
        tracemalloc.stop()
    growth = np.median(np.diff(held))  # A leak shows in every run; Python resizing a table of its own, in one.
    assert len(held) == 8 and growth < 3000  # bytes: a run's row, and not its tables
