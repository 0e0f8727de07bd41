import json
import re
import shlex
import subprocess
import sys
import time
import xml.etree.ElementTree as ElementTree

import pytest

from carla_ssm import InputError, load_run, run_suite
from carla_ssm.testing.suite.results import load_results
from tools.standin import StandIn

SCENARIO = """\
name: "<script>\\x01[bold]"
map: straight
duration: 3
parameters: {speed: 10, label: "=1+1"}
grid: {speed: [4, 8, 12, 16, 20, 24], label: ["=1+1"]}
actors:
  ego: {at: {x: 100, y: -1.75}, speed: $speed}
  =1+1: {at: {x: 130, y: -1.75}}
expect: {collision: false}
"""
CONTROLLERS = """\
import os, pathlib, time
import carla_ssm as ssm

HERE = pathlib.Path(HERE_TEXT)

class Brake:
    def __init__(self, decel=6.0):
        self.decel = decel

    def step(self, scene, risk):
        return ssm.Command(accel=-self.decel)

class Crashes(Brake):
    def step(self, scene, risk):
        return os._exit(7) if scene[1].speed == 8 else super().step(scene, risk)

class Waits(Brake):
    '''Notes each case that starts, and holds up the fourth for as long as the file `hold` is there.'''
    def step(self, scene, risk):
        if scene.time == 0:
            with open(HERE / "started", "a") as notes:
                notes.write(f"{scene[1].speed:g} {os.getpid()}\\n")
            while scene[1].speed == 16 and (HERE / "hold").exists():
                time.sleep(0.02)
        return super().step(scene, risk)
"""
PASSES = [True, True, True, True, False, False]  # Stopping from 20 m/s takes 33 m, and there are 25.


@pytest.fixture(autouse=True)
def own_files(tmp_path, monkeypatch):
    (tmp_path / "mine.yaml").write_text(SCENARIO)
    (tmp_path / "mine.py").write_text(CONTROLLERS.replace("HERE_TEXT", repr(str(tmp_path))))
    monkeypatch.chdir(tmp_path)


def verdicts(result):
    return [case.stored() for case in result.cases]


def held_up(tmp_path, client):
    """Wait for the fourth case to start, and give the id of its process."""
    for _ in range(3000):
        notes = (tmp_path / "started").read_text() if (tmp_path / "started").exists() else ""
        if holder := dict(line.split() for line in notes.splitlines()).get("16"):
            return int(holder)
        assert client.poll() is None
        time.sleep(0.05)
    raise AssertionError("the case never started")


def start(*arguments, **options):
    return subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **options)


def test_from_a_controller_to_junit_and_back_to_one_failure(cli, tmp_path):
    done = cli("test", "mine.yaml", "--controller", "mine.py:Brake", "--junit", "ci/j.xml", "--out", "out", "--jobs", 2)
    assert done.returncode == 1, done.stderr
    assert "<script> [bold]: 4 of 6 passed" in done.stdout
    assert "pass pass pass pass FAIL FAIL" in " ".join(done.stdout.split())
    root = ElementTree.parse(tmp_path / "ci/j.xml").getroot()
    assert (root.get("tests"), root.get("failures"), list(root.iter("script"))) == ("6", "2", [])
    assert [case.find("failure") is None for case in root.iter("testcase")] == PASSES
    assert root[0][0].attrib["classname"].startswith("<script>")

    json.loads((tmp_path / "out/results.json").read_text(), parse_constant=pytest.fail)
    result = load_results("out")
    assert verdicts(result) == verdicts(run_suite("mine.yaml", "mine.py:Brake"))
    assert len(list((tmp_path / "out/failures").iterdir())) == 2
    failure = result.failures[0]
    again = cli(*shlex.split(failure.command)[1:], "--out", "again")
    assert again.returncode == 1
    assert failure.reason in again.stdout
    assert (tmp_path / "again/ticks.csv").read_bytes() == (tmp_path / "out" / failure.run / "ticks.csv").read_bytes()
    info = load_run(tmp_path / "again").info
    assert (info.verdict["passed"], info.source["controller"]) == (False, "mine.py:Brake")
    assert all(",=1+1" not in file.read_text(encoding="utf-8") for file in (tmp_path / "again").glob("*.csv"))


def test_a_controller_that_kills_its_process_fails_only_its_case():
    result = run_suite("mine.yaml", "mine.py:Crashes", jobs=2, overrides={"speed": [4, 8, 12, 16]})
    assert [case.passed for case in result.cases] == [True, False, True, True]
    assert "died" in result.cases[1].reason


def test_a_killed_suite_resumes_without_repeating(tmp_path):
    (tmp_path / "hold").touch()
    process = start("carla_ssm", "test", "mine.yaml", "--controller", "mine.py:Waits", "--out", "out")
    try:
        held_up(tmp_path, process)
    finally:
        process.kill()
        process.wait()
        (tmp_path / "hold").unlink()
    result = run_suite("mine.yaml", "mine.py:Waits", out="out")
    assert [case.passed for case in result.cases] == PASSES
    assert (tmp_path / "started").read_text().split()[::2] == ["4", "8", "12", "16", "16", "20", "24"]


def test_a_changed_controller_or_a_finished_suite_runs_anew(tmp_path):
    stopping = CONTROLLERS.replace("os._exit(7) if scene[1].speed == 8", "stop() if scene[1].speed == 24")
    stopping = f"HERE_TEXT = ''\ndef stop(): raise KeyboardInterrupt\n{stopping}"
    (tmp_path / "mine.py").write_text(stopping)
    with pytest.raises(KeyboardInterrupt):
        run_suite("mine.yaml", "mine.py:Crashes", out="out")
    (tmp_path / "mine.py").write_text(stopping.replace("== 24", "< 0").replace("6.0", "0.0"))
    assert len(run_suite("mine.yaml", "mine.py:Crashes", out="out").failures) == 4
    assert len(run_suite("mine.yaml", "mine.py:Brake", parameters={"decel": 20}, out="out").failures) == 0
    assert len(load_results("out/earlier-results.json").failures) == 4


def test_only_a_regression_fails_against_a_baseline():
    def against(decel):
        return run_suite("mine.yaml", "mine.py:Brake", parameters={"decel": decel}, baseline="before/results.json")

    assert not run_suite("mine.yaml", "mine.py:Brake", out="before")
    assert against(6)
    assert against(7)
    worse = against(4)
    assert not worse
    assert ["passed before" in line for line in worse.regressions] == [True, False, False]
    assert "up from" in worse.regressions[1]


def test_a_cluster_survives_a_killed_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "hold").touch()
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, scheduler_port=0, **loopback) as cluster:
        address = cluster.scheduler_address
        options = (
            "--no-nanny",
            "--no-dashboard",
            "--nthreads",
            1,
            "--host",
            "127.0.0.1",
            "--dashboard-address",
            "127.0.0.1:0",
        )
        workers = [start("distributed.cli.dask_worker", address, *options, cwd=tmp_path.parent) for _ in range(2)]
        arguments = ("mine.yaml", "--controller", "mine.py:Waits", "--out", "out", "--step-timeout", 100)
        client = start("carla_ssm", "test", *arguments, "--scheduler", address)
        try:
            holder = held_up(tmp_path, client)
            (tmp_path / "mine.py").rename(tmp_path / "moved.py")  # As on a machine with no shared disk.
            next(worker for worker in workers if worker.pid == holder).kill()
            (tmp_path / "hold").unlink()
            assert client.wait(120) == 1
        finally:
            for process in (client, *workers):
                process.kill()
                process.wait()
    result = load_results("out")
    assert verdicts(result) == verdicts(run_suite("mine.yaml", "moved.py:Brake"))
    assert len(load_run(tmp_path / "out" / result.failures[0].run).ticks) > 10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"overrides": {"sped": 3}}, "did you mean speed"),
        ({"jobs": 0}, "--jobs runs from 1"),
        ({"jobs": 2, "sim": "carla"}, "one case at a time"),
        ({"baseline": "mine.yaml"}, "is not the results.json"),
        ({"out": "."}, "never overwritten"),
    ],
)
def test_bad_requests_are_refused_before_anything_runs(options, message):
    with pytest.raises(InputError, match=message):
        run_suite("mine.yaml", **options)


def test_a_grid_may_be_a_list_of_cases(tmp_path):
    listed = "grid: [{speed: 4}, {speed: [8, 24], label: b}, {label: c}]"
    (tmp_path / "list.yaml").write_text(re.sub("grid: .*", listed, SCENARIO))
    result = run_suite("list.yaml", "mine.py:Brake")
    points = [{"speed": 4}, {"speed": 8, "label": "b"}, {"speed": 24, "label": "b"}, {"label": "c"}]
    assert [case.parameters for case in result.cases] == points
    assert [case.passed for case in result.cases] == [True, True, False, True]
    assert len(run_suite("list.yaml", "mine.py:Brake", overrides={"speed": 24}).failures) == 3
    (tmp_path / "list.yaml").write_text(re.sub("grid: .*", "grid: [{speed: 4}, {sped: 8}]", SCENARIO))
    with pytest.raises(InputError, match="did you mean speed"):
        run_suite("list.yaml")


def test_list_shows_what_ships(cli):
    listed = cli("list").stdout
    assert all(name in listed for name in ("paper/experiment-4", "ncap/ccrs", "45 cases", "mountain", "aeb-ttc"))


def test_each_carla_server_gets_a_worker_and_a_lost_one_hands_its_case_on():
    with StandIn() as alive, StandIn() as lost:
        lost.die()
        servers = [f"{server.host}:{server.port}" for server in (lost, alive)]
        result = run_suite("mine.yaml", "mine.py:Brake", sim="carla", poses=True, servers=servers)
    assert [case.passed for case in result.cases] == PASSES


def test_a_changed_import_voids_what_a_stopped_suite_had_finished(cli, tmp_path):
    stop = "if scene[1].speed == 12 and gains.DECEL: raise KeyboardInterrupt"
    stop += "\n        return ssm.Command(accel=-gains.DECEL)"
    (tmp_path / "geared.py").write_text(
        f"import gains, carla_ssm as ssm\nclass Brake:\n    def step(self, scene, risk):\n        {stop}\n"
    )
    (tmp_path / "gains.py").write_text("DECEL = 6.0")
    with pytest.raises(KeyboardInterrupt):
        run_suite("mine.yaml", "geared.py:Brake", out="out", overrides={"speed": [10, 12]})
    assert "resume" in cli("report", "out").stderr
    (tmp_path / "gains.py").write_text("DECEL = 0")
    done = cli("test", "mine.yaml", "--controller", "geared.py:Brake", "--out", "out", "--set", "speed=10,12")
    assert "0 of 2 cases passed" in done.stdout


def test_a_baseline_excuses_its_failures_in_junit_and_is_never_replaced(tmp_path):
    run_suite("mine.yaml", "mine.py:Brake", out="first")
    result = run_suite("mine.yaml", "mine.py:Brake", baseline="first", junit="j.xml")
    root = ElementTree.parse(tmp_path / "j.xml").getroot()
    assert result.passed and (root.get("failures"), root.get("skipped")) == ("0", "2")
    with pytest.raises(InputError, match="its own baseline"):
        run_suite("mine.yaml", "mine.py:Brake", baseline="first/results.json", out="first")


def test_a_search_over_the_controller_s_parameter(cli):
    search = ("test", "mine.yaml", "--controller", "mine.py:Brake", "--set", "speed=16", "--search")
    done = cli(*search, "param.decel=2:8:0.5")  # Stopping takes 16² / (2 · 25.4 m) = 5.04 m/s².
    assert done.returncode == 0 and "from 5.5 to 8 (at 5: collision" in done.stdout
    assert cli(*search, "param.decel=1:2:1").returncode == 1


def test_junit_says_how_long_each_case_took_and_the_results_do_not(tmp_path):
    result = run_suite("ncap/ccrb", "aeb", out=tmp_path / "out", junit=tmp_path / "junit.xml")
    root = ElementTree.parse(tmp_path / "junit.xml").getroot()
    times = [float(case.get("time")) for case in root.iter("testcase")]
    assert (min(times) > 0, float(root.get("time"))) == (True, pytest.approx(sum(times)))
    assert result.cases == load_results(tmp_path / "out").cases
