import csv
import errno
import json
import math
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import carla_ssm as ssm
from carla_ssm.analysis.single import Analysis
from carla_ssm.report.export import export
from carla_ssm.report.writing import write_report
from carla_ssm.risk.tick import Ending, Tick
from carla_ssm.runlog import RunWriter, writer
from carla_ssm.runlog.layout import NOBODY, CsvLayout
from carla_ssm.runlog.reader import TABLES
from carla_ssm.runlog.scenes import SceneWriter
from carla_ssm.scene import Event, Label
from carla_ssm.sources.stored import StoredSource
from tests.memory import held_bytes
from tests.runlog.made import Script, log, moving, rear_end

ROOT = Path(__file__).parents[2]
LAYOUT = CsvLayout(real=6, whole=int, word=("", "yes"))


class Brake:
    def step(self, scene, risk):
        return ssm.Command(accel=-8.0) if risk.alert == "critical" else None


def tables(run):
    return {name: (run.folder / f"{name}.csv").read_bytes() for name in TABLES}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """It changes maps twice, loses its ego for a while, and has an intervention."""
    first, second = ssm.Road.from_opendrive("straight"), ssm.Road.from_opendrive("motorway")
    source = Script(
        lambda t: rear_end(t, name="=1+1", role="<script>")[1.0 < t < 1.2 :],
        6,
        roads=lambda t: second if 4.5 < t < 5 else first,
        events=lambda t: [Event(t, "note", detail='@a, "b"\nc')] * (t == 0),
    )
    return log(tmp_path_factory.mktemp("made") / "run", source, Brake(), horizon=6.0)


@given(st.floats(-1e12, 1e12), st.integers(NOBODY + 1, 2**63 - 1))
def test_numbers_are_written_as_python_would_read_them(real, whole):
    cells = LAYOUT.format(np.array([(real, whole, 1)], LAYOUT.dtype)).decode().split(",")
    assert (float(cells[0]), int(cells[1]), cells[2]) == (pytest.approx(real, abs=5.1e-7, rel=1e-15), whole, "yes\n")


def test_numbers_that_are_not():
    rows = np.array([(value, NOBODY, 0) for value in (math.nan, math.inf, 1e300, -1e-9, 0.05)], LAYOUT.dtype)
    assert LAYOUT.format(rows) == b"nan,,\ninf,,\ninf,,\n0,,\n0.05,,\n"


def test_the_folder_holds_what_is_promised(run):
    info = json.loads((run.folder / "run.json").read_text(), parse_constant=pytest.fail)
    assert (info["format"], info["seed"], info["settings"]["horizon"], info["ending"]["how"]) == (1, 7, 6, "completed")
    assert info["summary"]["ticks"] == len(run.ticks) == 121
    promised = "time frame ego x y z heading speed accel steer torque grade s e heading_error t_c threat_kind threat_id"
    assert list(run.ticks)[:20] == [*promised.split(), "ttc", "alert"]
    assert list(run.threats)[:6] == ["time", "ego", "kind", "other", "t_c", "delta_v"]
    assert {"alert_raised", "intervention", "note"} <= set(run.events["kind"])
    assert run.ticks["distance"].iloc[20] == 20


def test_an_absent_ego_reads_as_unknown(run):
    absent = run.ticks.query("1.01 < time < 1.19")
    assert set(absent["alert"]) == {"unknown"}
    assert absent[["x", "t_c", "gap"]].isna().all(axis=None)


def test_scenes_come_back_exactly_from_any_time(run):
    frames = list(run.frames(start=3.0))
    assert [frame.scene.frame for frame in frames] == list(range(60, 121))
    assert frames[0].scene.rows.tolist()[0][:13] == ssm.Scene(rear_end(3.0)).rows.tolist()[0][:13]
    assert frames[0].scene.label(2) == Label("=1+1", "<script>")


def test_text_stays_text_in_a_spreadsheet_and_comes_back_as_it_was(run):
    for name, content in tables(run).items():
        for cell in (cell for row in csv.reader(content.decode().splitlines()) for cell in row):
            assert not re.match(r"[=+@]|-\D", cell), name
    assert run.actors["name"].tolist()[:2] == ["follower", "=1+1"]
    assert run.events["detail"][0] == '@a, "b" c'


def test_each_map_is_kept_once(run):
    assert sorted(path.name for path in run.folder.glob("*.xodr")) == ["map-2.xodr", "map.xodr"]
    assert [run.road_of(next(run.stored(start))).name for start in (0, 4.7, 5.5)] == [
        "straight",
        "motorway",
        "straight",
    ]


def test_analyze_reproduces_a_run_byte_for_byte(run, cli, tmp_path):
    done = cli("analyze", run.folder, "--out", "again")
    assert done.returncode == 0, done.stderr
    assert "Worst moments" in done.stdout
    assert tables(ssm.load_run(tmp_path / "again")) == tables(run)


def test_the_tables_do_not_depend_on_when_they_are_flushed(run, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_FLUSH_EVERY", 0.0)
    assert tables(log(tmp_path / "again", StoredSource(run), horizon=6.0)) == tables(run)


def test_analyze_takes_other_settings_egos_and_expectations(run, cli, tmp_path):
    (tmp_path / "expect.yaml").write_text("expect: {min_t_c: 1.0}")
    done = cli("analyze", run.folder, "--horizon", 2, "--ego", "all", "--expect", "expect.yaml", "--out", "again")
    again = ssm.load_run(tmp_path / "again")
    assert (done.returncode, again.info.verdict["passed"]) == (1, False), done.stderr
    assert again.threats["t_c"].max() <= 2 and set(again.ticks["ego"]) == {1, 2}


def edited(run, tmp_path, **changes):
    folder = shutil.copytree(run.folder, tmp_path / "edited")
    (folder / "run.json").write_text(json.dumps(json.loads((folder / "run.json").read_text()) | changes))
    return folder


def test_a_run_never_loads_the_code_that_it_names(run, tmp_path):
    folder = edited(run, tmp_path, settings={"model": "mine.py:Model"})
    with pytest.raises(ssm.InputError, match=r"no code is loaded from a run.*--model"):
        Analysis().open(folder)
    assert Analysis(settings={"model": "lane"}).open(folder)[1].model == "lane"


@pytest.mark.parametrize(("changes", "message"), [({"format": 2}, "upgrade"), ({"settings": []}, "damaged")])
def test_a_newer_or_damaged_run_is_refused(run, tmp_path, changes, message):
    with pytest.raises(ssm.InputError, match=message):
        ssm.load_run(edited(run, tmp_path, **changes))


def test_damaged_scenes_in_a_finished_run_are_reported(run, tmp_path):
    folder, random = edited(run, tmp_path), np.random.default_rng(0)
    sound, refusals = (folder / "scenes.mcap").read_bytes(), 0
    for place in random.integers(0, len(sound), 60):
        (folder / "scenes.mcap").write_bytes(sound[:place] + random.bytes(4) + sound[place + 4 :])
        try:
            assert len(list(ssm.load_run(folder).frames())) == 121
        except ssm.InputError:
            refusals += 1
    assert refusals > 30


def test_the_first_format_still_opens(tmp_path):
    """That folder is never to be made anew. Its scenes lack fields that later releases have."""
    old = ssm.load_run(Path(__file__).with_name("format-1"))
    again = log(tmp_path / "again", StoredSource(old))
    assert again.ticks["t_c"].tolist() == pytest.approx(old.ticks["t_c"].tolist(), abs=1e-4)
    assert old.conflicts.squeeze()[["ego_name", "type"]].tolist() == ["follower", "following"]
    assert old.conflicts[["other_delta_v", "min_distance"]].isna().all(axis=None)
    assert write_report([old.folder], tmp_path).is_file()


def test_a_run_is_never_overwritten_but_an_empty_folder_will_do(run, tmp_path, monkeypatch):
    before = tables(run)
    with pytest.raises(ssm.InputError, match="never overwritten"):
        RunWriter(run.folder, source={}, settings={})
    assert tables(run) == before
    monkeypatch.chdir(tmp_path)
    writers = [RunWriter(folder, source={"name": "../a b"}, settings={}) for folder in (tmp_path, None, None)]
    for each in writers:
        each.close(Ending("completed"))
    assert len({each.folder for each in writers}) == 3
    assert writers[1].folder.parent == Path("runs")


def test_an_unwritable_folder_is_reported(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ssm.InputError, match=r"cannot write to .*--out"):
        RunWriter(tmp_path / "file" / "run", source={}, settings={})


def start_logging(folder, *before):
    lines = "from tests.runlog.made import *", *before, f"log({str(folder)!r}, Script(rear_end, 600, 0.001))"
    return subprocess.Popen([sys.executable, "-c", "\n".join(lines)], cwd=ROOT, stderr=subprocess.PIPE, text=True)


def assert_opens(folder, out):
    run = ssm.load_run(folder)
    assert "killed" in write_report([folder], out).read_text(encoding="utf-8")
    assert len(export(run, out)) == 8
    return run, log(out / "again", StoredSource(run))


@pytest.mark.skipif(sys.platform == "win32", reason="limits a file's size as POSIX does")
def test_a_full_disk_is_reported_and_what_was_written_opens(tmp_path):
    process = start_logging(tmp_path / "run", "from resource import *", "setrlimit(RLIMIT_FSIZE, (300_000, 300_000))")
    assert re.search("InputError: cannot write to .* Free some space", process.communicate()[1].splitlines()[-1])
    assert len(ssm.load_run(tmp_path / "run").ticks) > 500


class FileScript(Script):
    """Its batches are written on another thread."""

    def describe(self):
        return {"kind": "trajectories", "name": "made"}


def test_a_file_s_tables_are_those_of_a_live_run(tmp_path):
    assert tables(log(tmp_path / "file", FileScript(rear_end, 30))) == tables(
        log(tmp_path / "live", Script(rear_end, 30))
    )


def test_a_batch_that_cannot_be_written_behind_the_loop_stops_it(tmp_path, monkeypatch):
    threads = []

    def write_until_full(self, messages):
        threads.append(threading.current_thread())
        if len(threads) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(SceneWriter, "write", write_until_full)
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)
    with pytest.raises(ssm.InputError, match=r"cannot write to .*No space left"):
        log(tmp_path / "run", FileScript(rear_end, 60))
    assert [thread.is_alive() for thread in threads] == [True, False, False]
    assert ssm.load_run(tmp_path / "run").ticks["time"].max() == 5.0


def test_a_killed_run_opens_with_the_conflict_that_it_was_in(tmp_path):
    conflicts = tmp_path / "run" / "conflicts.csv"
    with start_logging(tmp_path / "run") as process:
        while process.poll() is None and not (conflicts.exists() and b"following" in conflicts.read_bytes()):
            time.sleep(0.05)
        process.kill()
    run, again = assert_opens(tmp_path / "run", tmp_path)
    assert abs(run.ticks["time"].max() - again.ticks["time"].max()) < 1
    assert run.conflicts["type"].tolist() == ["following"]


def test_ctrl_c_in_the_middle_of_a_write_loses_nothing(tmp_path, monkeypatch):
    def interrupted(rows, format=writer.TICKS.format):
        if len(rows) > 5:
            signal.raise_signal(signal.SIGINT)
        return format(rows)

    monkeypatch.setattr(writer.TICKS, "format", interrupted)
    run = log(tmp_path / "run", Script(rear_end, 60))
    assert run.info.ending.how == "interrupted"
    assert run.info.summary["ticks"] == len(run.ticks) == len(list(run.frames())) < 1200


def test_at_most_a_second_is_ever_unwritten(tmp_path):
    logged, monitor = RunWriter(tmp_path, source={}, settings={}), ssm.Monitor()
    for now in np.arange(0, 2.5, 0.1).tolist():
        scene = ssm.Scene(rear_end(now), now)
        logged.observe(Tick(scene, None, (monitor.update(scene, 1),)))
        run = ssm.load_run(tmp_path)
        assert now - min(run.ticks["time"].max(), list(run.frames())[-1].scene.time) < 0.9
    logged.close(Ending("completed"))


@pytest.mark.parametrize("share", [0.0, 0.003, 0.61])
def test_files_cut_off_anywhere_open(run, tmp_path, share):
    folder = edited(run, tmp_path, summary=None, ending=None)
    for path in [*folder.glob("*.csv"), folder / "scenes.mcap"]:
        path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    cut, again = assert_opens(folder, tmp_path)
    assert len(cut.ticks) == pytest.approx(share * 121, abs=10)
    assert len(again.ticks) == pytest.approx(share * 121, abs=25)


def test_memory_stays_flat_as_actors_come_and_go(tmp_path):
    marks = []

    def actors(now):
        if round(now, 2) in (30, 90):
            marks.append(held_bytes())
        born = int(now) // 2 * 2
        return [
            moving(1, now, 0, 0, 10),
            *(moving(9 * born + n, now - born, 10 * born + 30, n, 0, name="x") for n in (2, 5)),
        ]

    log(tmp_path / "warm", Script(actors, 10, 0.1))
    tracemalloc.start()
    try:
        log(tmp_path / "run", Script(actors, 91, 0.1))
    finally:
        tracemalloc.stop()
    assert marks[1] - marks[0] < 150_000
