"""The commands in a real window on a virtual screen, worked by real key events."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
import time

import carla
import numpy as np
import pytest

import carla_ssm as ssm
from tools.standin import StandIn

TIMEOUT = 120  # s. A first run compiles the kernels
SCENARIO = """
map: straight
duration: 300
stop_on_collision: false
actors:
  ego: {at: {road: 1, lane: -1, s: 20}, speed: %s}
  wall: {at: {road: 1, lane: -1, s: %s}}
"""


@pytest.fixture(scope="module")
def screen():
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("needs Xvfb and xdotool for a real window")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "1600x1000x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield {**os.environ, "DISPLAY": f":{server.stdout.readline().strip()}", "SDL_VIDEODRIVER": "x11"}
        server.terminate()


class User:
    def __init__(self, screen, folder):
        self.screen, self.folder, self.process = screen, folder, None

    def start(self, *arguments):
        command = [sys.executable, "-m", "carla_ssm", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        self.process = subprocess.Popen(command, cwd=self.folder, env=self.screen, **pipes)

    def focus(self):
        self.window = self.wait(
            lambda: self.xdotool("search", "--onlyvisible", "--pid", str(self.process.pid))
        ).split()[0]
        self.xdotool("windowfocus", "--sync", self.window)

    def xdotool(self, *words):
        return subprocess.run(["xdotool", *words], env=self.screen, capture_output=True, text=True, timeout=30).stdout

    def wait(self, condition):
        deadline = time.monotonic() + TIMEOUT
        while not (found := condition()):
            assert self.process.poll() is None, self.process.stdout.read()
            assert time.monotonic() < deadline
            time.sleep(0.05)
        return found

    def rows(self, table):
        path = self.folder / table
        text = path.read_text(encoding="utf-8") if path.exists() else ""
        return list(csv.DictReader(text[: text.rfind("\n") + 1].splitlines()))

    def wait_for_tick(self, condition, run="run"):
        self.wait(lambda: any(map(condition, self.rows(f"{run}/ticks.csv")[-30:])))

    def hold(self, key, until):
        self.xdotool("keydown", key)
        self.wait_for_tick(until)
        self.xdotool("keyup", key)

    def quit(self, key="Escape"):
        self.xdotool("key", key)
        output = self.process.communicate(timeout=TIMEOUT)[0]
        assert self.process.returncode == 0, output
        return output


@pytest.fixture
def user(screen, tmp_path):
    user = User(screen, tmp_path)
    yield user
    user.xdotool("keyup", "w", "s", "a", "Right")
    if user.process:
        user.process.kill()
        user.process.communicate()


def drive(user, speed, wall, *options):
    (user.folder / "road.yaml").write_text(SCENARIO % (speed, wall))
    user.start("drive", "road.yaml", "--out", "run", *options)
    user.wait_for_tick(lambda tick: True)
    user.focus()


def test_keys_drive_switch_and_restart(user):
    drive(user, 0, 1000)
    user.hold("w", until=lambda tick: float(tick["speed"]) > 2)
    user.hold("a", until=lambda tick: float(tick["steer"]) > 0.05)
    user.hold("Right", until=lambda tick: float(tick["steer"]) < -0.05)
    user.hold("s", until=lambda tick: float(tick["speed"]) == 0 and tick["brake"] != "nan")
    user.xdotool("key", "q", "m", "e", "t", "h", "Escape", "windowsize", user.window, "900", "700")
    user.hold("w", until=lambda tick: float(tick["speed"]) < -0.5)
    user.xdotool("key", "BackSpace")
    user.wait_for_tick(lambda tick: True, "run-2")
    assert user.quit().count("Run folder:") == 2

    first, second = (ssm.load_run(user.folder / name) for name in ("run", "run-2"))
    assert list(first.events.query("kind == 'note'")["detail"]) == [
        *("assistance: none", "driver: you", "model: lane", "assistance: aeb")
    ]
    assert (first.info.ending.detail, second.info.ending.detail) == ("restarted", "the window was closed")
    assert (second.info.settings["model"], second.events["detail"][0]) == ("lane", "assistance: aeb")
    assert second.ticks["x"][0] == first.ticks["x"][0]


def test_a_drive_is_filmed_and_put_back_on_the_road(user):
    drive(user, 10, 1000, "--view", "driver", "--size", "640x360", "--video", "lap.mp4", "--full-screen")
    user.hold("Right", until=lambda tick: float(tick["y"]) < -5)
    user.xdotool("key", "r")
    user.wait_for_tick(lambda tick: float(tick["speed"]) == 0 and abs(float(tick["y"]) + 1.75) < 0.01)
    user.quit()
    assert "put back on the road" in set(ssm.load_run(user.folder / "run").events["detail"])
    assert (user.folder / "lap.mp4").stat().st_size > 5000


def test_the_reaction_time_is_from_the_warning_to_the_brake(user):
    drive(user, 6, 65)
    user.wait_for_tick(lambda tick: tick["alert"] == "warning")
    user.hold("s", until=lambda tick: float(tick["speed"]) < 1)
    assert "answered: 1" in user.quit()

    run = ssm.load_run(user.folder / "run")
    warned, braked = (run.ticks.query(query)["time"].min() for query in ("alert == 'warning'", "brake > 0.05"))
    reaction = run.events.query("kind == 'reaction'").iloc[0]
    assert (reaction["detail"], reaction["other"]) == ("braked", 2)
    assert reaction["value"] == pytest.approx(braked - warned, abs=0.02)


def test_the_driver_overrides_the_assistance(user):
    (user.folder / "stubborn.py").write_text(
        "import carla_ssm as ssm\nclass Stubborn:\n def step(self, scene, risk): return ssm.Command(accel=-5.0)\n"
    )
    drive(user, 3, 1000, "--controller", "stubborn.py:Stubborn")
    user.wait_for_tick(lambda tick: float(tick["speed"]) == 0)
    user.hold("w", until=lambda tick: float(tick["speed"]) > 3.5)
    user.quit()
    kinds = [row["kind"] for row in user.rows("run/events.csv") if row["kind"] != "note"]
    assert kinds[:2] == ["intervention", "intervention_ended"]


def test_closing_the_hud_ends_the_run_with_every_tick_logged(user):
    user.start("run", "demo/loop", "--hud", "--out", "run")
    user.wait_for_tick(lambda tick: True)
    user.focus()
    user.quit()
    assert json.loads((user.folder / "run/run.json").read_text())["ending"]["how"] == "stopped"
    assert set(np.diff([int(tick["frame"]) for tick in user.rows("run/ticks.csv")])) == {1}


def test_keys_drive_a_carla_vehicle_and_a_restart_leaves_nothing_behind(user):
    with StandIn("--sync") as server:
        drive(user, 0, 1000, "--sim", "carla", "--host", server.host, "--port", server.port)
        user.xdotool("key", "v")  # The camera moves to the driver's eyes.
        user.hold("w", until=lambda tick: float(tick["speed"]) > 1.5)
        user.xdotool("key", "BackSpace")
        user.wait_for_tick(lambda tick: True, "run-2")
        user.quit()
        client = carla.Client(server.host, server.port, 1)
        client.set_timeout(TIMEOUT)
        world = client.get_world()
        world.tick()
        assert [actor.type_id for actor in world.get_actors() if actor.type_id != "spectator"] == []


STUDY = """
autopilot: true
instructions: Brake when you must.
conditions: {warned: {alerts: both}, control: {alerts: withheld}}
practice: [{scenario: road, set: {duration: 0.5}}]
trials: [{scenario: road, set: {duration: 7, dt: 0.1}}]
"""


def test_a_whole_study_with_a_break_is_driven_by_keys_and_reported(user, cli):
    def go_on_to(trial):
        folder = f"lab/participant-02/unfinished/{trial}"
        user.wait(lambda: user.xdotool("key", "Return") or time.sleep(0.2) or (user.folder / folder).exists())
        return folder

    def brake_at_the_warning(trial, attempt):
        folder = go_on_to(f"{trial}-try-{attempt}")
        user.xdotool("key", "Escape", "e", "m", "p", "q", "v", "t", "BackSpace")  # They are locked.
        user.wait_for_tick(lambda tick: tick["alert"] == "warning", folder)
        user.xdotool("keydown", "s")
        user.wait((user.folder / "lab/participant-02" / trial).exists)
        user.xdotool("keyup", "s")

    (user.folder / "road.yaml").write_text(SCENARIO % (6, 48))
    (user.folder / "study.yaml").write_text(STUDY)
    user.start("study", "study.yaml", "--participant", 2, "--out", "lab")
    user.focus()
    brake_at_the_warning("01-road", 1)
    go_on_to("02-road-try-1")
    assert "has 1 of 2 trials left" in user.quit("ctrl+q")
    user.start("study", "study.yaml", "--participant", 2, "--out", "lab")
    user.focus()
    brake_at_the_warning("02-road", 2)
    assert "has finished" in user.quit("ctrl+q")

    for trial, condition in (("01-road", "control"), ("02-road", "warned")):
        run = ssm.load_run(user.folder / "lab/participant-02" / trial)
        warned, braked = (run.ticks.query(query)["time"].min() for query in ("alert == 'warning'", "brake > 0.05"))
        delay = run.events.query("kind == 'reaction'")["value"].iloc[0]
        assert delay == pytest.approx(braked - warned - 0.1)  # The log shows a pedal one tick after it is read.
        notes = [note for note in run.events.query("kind == 'note'")["detail"] if "clock" not in note]
        assert (run.info.tags["condition"], notes) == (condition, ["assistance: none", "driver: you"])
    delays = [
        ssm.load_run(run).events.query("kind == 'reaction'")["value"].iloc[0] for run in user.folder.glob("lab/*/0*")
    ]
    for key, figures in (("condition", delays), ("participant", [np.mean(delays)])):
        assert cli("report", "lab", "--by", key).returncode == 0
        words = re.sub(r"<[^>]+>", " ", (user.folder / "lab/report.html").read_text(encoding="utf-8"))
        assert "1 participant and 2 trials" in " ".join(words.split())
        table = words.rpartition("Reaction time from the warning, mean")[2].partition("Collisions")[0]
        shown = [float(number) for number in re.findall(r"\d+\.\d+", table)]
        assert all(pytest.approx(figure, abs=0.006) in shown for figure in figures)
