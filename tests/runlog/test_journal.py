"""One command at a time on a folder, and no result that outlives the code that made it."""

import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import typer

import carla_ssm as ssm
from carla_ssm.cli import analyze
from carla_ssm.drive.study.folders import ParticipantFolder
from carla_ssm.drive.study.session import StudySession
from carla_ssm.drive.study.study import load_study
from carla_ssm.runlog.folder import claim_folder
from carla_ssm.runlog.journal import Journal
from carla_ssm.testing import Setup, run_scenario, run_suite
from tests.sources.trajectories.made import table, track

SCENARIO = {
    "map": "straight",
    "duration": 0.2,
    "parameters": {"speed": 5},
    "actors": {"ego": {"at": {"road": 1, "lane": -1, "s": 20}, "speed": "${speed}"}},
    "expect": {"collision": False},
}
COMMANDS = {
    "run": lambda: run_scenario(SCENARIO, out="out"),
    "test": lambda: run_suite(SCENARIO, out="out"),
    "analyze": lambda: ssm.analyze("data/drive.csv", out="out"),
    "analyze a folder": lambda: ssm.analyze("data", out="out"),
}


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    time = np.arange(6) / 10
    Path("data").mkdir()
    table(track(1, time, 2 * time), track(2, time, 24.5)).to_csv("data/drive.csv", index=False)


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_a_second_command_is_turned_away_until_the_first_has_ended(command):
    with closing(claim_folder("out")):
        before = list(Path("out").iterdir())
        with pytest.raises(ssm.InputError, match="another command is writing to out"):
            command()
        assert list(Path("out").iterdir()) == before
    command()
    assert list(Path("out").iterdir()) and not list(Path("out").rglob("*.lock"))


def test_a_suite_holds_its_folder_while_it_runs():
    def is_locked(run):
        with pytest.raises(ssm.InputError, match="another command"):
            run_suite(SCENARIO, out="out")
        return True

    assert run_suite(SCENARIO, out="out", checks=[is_locked]).passed


def test_a_participant_has_one_session_at_a_time_and_others_are_not_held_up():
    with closing(ParticipantFolder(Path("out"), 1).lock()):
        with pytest.raises(ssm.InputError, match="another command"):
            list(StudySession(load_study("example"), 1, Setup(), Path("out")).run())
        ParticipantFolder(Path("out"), 2).lock().close()


def test_a_killed_command_leaves_no_lock_and_half_a_line_costs_only_itself():
    script = "from carla_ssm.runlog.journal import Journal as J; j = J('out', '', 'j'); j.add({'n': 1})"
    script += "; print('{\"n', end='', file=open('out/j', 'a'), flush=True); import os; os._exit(9)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9
    with closing(Journal("out", "", "j")) as journal:
        journal.add({"n": 2})
    with closing(Journal("out", "", "j")) as journal:
        assert journal.earlier == [{"n": 1}, {"n": 2}]


def test_an_edit_to_a_module_that_a_check_imports_is_seen(capsys):
    Path("judging.py").write_text("from its_limits import PASSES\ndef check(run):\n    return PASSES\n")
    Path("its_limits.py").write_text("PASSES = True")
    for _ in range(2):
        analyze.command([Path("data")], out=Path("out"), check=["judging.py:check"])
    assert capsys.readouterr().out.count("Resumed") == 1
    Path("its_limits.py").write_text("PASSES = False")
    with pytest.raises(typer.Exit):
        analyze.command([Path("data")], out=Path("out"), check=["judging.py:check"])
    assert "FAILED" in capsys.readouterr().out


def test_so_is_one_that_only_a_worker_has_imported():
    late = Path("late.py").resolve()
    late.write_text("GAIN = 1")
    with closing(Journal("out", "", "j")) as journal:
        imports = journal.imports([str(late), "/a/far/worker's/copy.py"])
    for text, is_unchanged in (("GAIN = 1", True), ("GAIN = 2", False)):
        late.write_text(text)
        with closing(Journal("out", "", "j")) as journal:
            assert journal.are_unchanged(imports) == is_unchanged
