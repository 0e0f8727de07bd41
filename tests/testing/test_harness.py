"""A controller's life: it is closed after every case, whether it is a class or a program."""

import shlex
import sys
import time
from contextlib import suppress

import psutil
import pytest

from carla_ssm import InputError, run_scenario
from tests.testing.test_verdicts import APPROACH, BrakeAt


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize("where", ["reset", "step"])
@pytest.mark.parametrize("fault", [lambda: None, lambda: 1 / 0, lambda: time.sleep(1), interrupt])
def test_it_is_closed_once_however_the_case_ends(where, fault):
    closed = []

    class Controller:
        def reset(self, road, dt):
            return fault() if where == "reset" else None

        def step(self, scene, risk):
            return fault() if where == "step" and scene.time == 0 else None

        def close(self):
            closed.append(self)

    try:
        run_scenario({**APPROACH, "duration": 0.1}, Controller, step_timeout=0.5)
    except KeyboardInterrupt:
        assert fault is interrupt
    assert len(closed) == 1


def test_a_fault_in_closing_fails_the_case():
    class Controller:
        def step(self, scene, risk):
            return None

        def close(self):
            raise OSError("no disk")

    assert "raised OSError: no disk" in run_scenario({**APPROACH, "duration": 1}, Controller).error


PROGRAM = """\
import sys, time
for line in sys.stdin:
    print(line, end="", file=open(sys.argv[1], "a"))
    if line.startswith("tick"):
        tick = int(line.split()[1])
    if line == "go\\n":
        print(ANSWER, flush=True)
"""


@pytest.fixture
def program(tmp_path):
    def write(answer, last=""):
        (tmp_path / "my program.py").write_text(PROGRAM.replace("ANSWER", answer) + last)
        return "exec:" + shlex.join([sys.executable, "-IS", str(tmp_path / "my program.py"), str(tmp_path / "heard")])

    yield write
    assert not [child for child in psutil.Process().children() if "my program.py" in " ".join(child.cmdline())]


def test_a_program_hears_the_scene_and_gets_a_class_s_result(program, tmp_path):
    answer = 'tick, f"warning={int(tick >= 10)}", "accel=-5" if tick >= 20 else ""'
    assert run_scenario(APPROACH, program(answer)).measures == run_scenario(APPROACH, BrakeAt).measures
    heard = [line.split() for line in (tmp_path / "heard").read_text().splitlines()]
    assert [words[0] for words in heard[:8]] == [
        "carla-ssm",
        "tick",
        "actor",
        "actor",
        "threat",
        "lane",
        "pedals",
        "go",
    ]
    assert heard[0] == ["carla-ssm", "1", "0.05"]
    assert list(map(float, heard[1][1:6])) == pytest.approx([0, 0, 1, 3, 3])
    assert list(map(float, heard[2][3:])) == pytest.approx([100, -1.75, 0, 10, 0, 0, 4, 2])
    assert (heard[4][1:3], list(map(float, heard[4][3:]))) == (["2", "vehicle"], pytest.approx([3, 10, 0]))
    assert list(map(float, heard[5][1:])) == pytest.approx([0, 0, 0, 5.25, 1.75], abs=1e-3)


@pytest.mark.parametrize(
    ("answer", "last", "reason"),
    [
        ('"hello"', "", "answered 'hello', not 0"),
        ("0", "", "answered '0', not 1"),
        ('tick, "acel=1"', "", "KEY=NUMBER"),
        ('tick, "accel=1 accel=2"', "", "KEY=NUMBER"),
        ('tick, "warning=2"', "", "KEY=NUMBER"),
        ('tick, "accel=nan"', "", "must be a finite number"),
        ("sys.exit(0)", "", "ended without answering tick 0"),
        ("time.sleep(60)", "", "hung at 0.00 s"),
        ("tick", "sys.exit(4)", "exit code 4"),
        ("tick", "time.sleep(9); sys.exit(7)", "had not ended 2 s after its input did"),
    ],
)
def test_a_faulty_program_fails_its_case_and_is_gone(program, answer, last, reason):
    assert reason in run_scenario({**APPROACH, "duration": 0.2}, program(answer, last), step_timeout=2).error


@pytest.mark.skipif(sys.platform == "win32", reason="the wrapper is a shell script")
def test_a_program_that_hangs_inside_a_wrapper_is_ended_too(program, tmp_path):
    inner = program("tick", "import os; print(os.getpid(), file=open(sys.argv[1], 'w'), flush=True); time.sleep(60)")
    (tmp_path / "wrapper.sh").write_text(f"{inner.removeprefix('exec:')}\ntrue\n")
    assert not run_scenario({**APPROACH, "duration": 0.2}, f"exec:sh {shlex.quote(str(tmp_path / 'wrapper.sh'))}")
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(int((tmp_path / "heard").read_text()))
        psutil.wait_procs([process], timeout=1)
        assert process.status() == psutil.STATUS_ZOMBIE


def test_a_program_may_take_longer_to_start_than_to_step(program, tmp_path):
    slow = program("tick if tick else time.sleep(1.2) or 0")
    assert run_scenario({**APPROACH, "duration": 0.2}, slow, step_timeout=1)


@pytest.mark.parametrize("command", ["exec:", "exec:./missing", "exec:'unclosed"])
def test_a_program_that_cannot_be_run_is_bad_input(command):
    with pytest.raises(InputError, match=r"program|command"):
        run_scenario(APPROACH, command)
