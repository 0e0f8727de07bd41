"""Each script in examples/ runs as a user would start it, and says what it promises."""

import re
import runpy
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def start(tmp_path, monkeypatch):
    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        return runpy.run_path(str(EXAMPLES / name), run_name="__main__")

    return run


def test_the_brake_stops_short(start, capsys):
    with pytest.raises(SystemExit) as ending:
        start("closed_loop_test.py")
    assert ending.value.code == 0
    assert re.findall(r"(\d+) km/h: stopped [\d.]+ m short", capsys.readouterr().out) == ["20", "50"]


def test_the_log_holds_the_conflict(start, capsys):
    run = start("risk_log.py")["run"]
    assert run.ticks["t_c"].min() == pytest.approx((25.5 / 2.5) ** 0.5 - 2.0, abs=0.03)
    assert "following" in capsys.readouterr().out


def test_a_driver_who_does_nothing_is_told_so(start, capsys):
    start("driver_in_the_loop.py", "--set", "duration=1", "--set", "dt=0.1", "--set", "actors.ego.at.s=335")
    assert "Warning: no reaction" in capsys.readouterr().out
