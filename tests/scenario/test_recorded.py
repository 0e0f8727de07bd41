import math
import pickle
import shlex
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import carla_ssm as ssm
from carla_ssm.cli import app
from carla_ssm.errors import InputError
from carla_ssm.pool.cluster import _run_there
from carla_ssm.report.export import export
from carla_ssm.report.findings import Findings
from carla_ssm.report.stories import account_of
from carla_ssm.scenario import load_scenario, open_simulation
from carla_ssm.scene import Event
from carla_ssm.testing import Setup, run_scenario, run_suite
from carla_ssm.testing.suite.cases import make_cases
from carla_ssm.testing.suite.job import CaseJob
from tests.runlog.made import CAR, Script, log, moving

START = 100.0  # s, on the recording's clock
IMPACT = START + 4
RADIUS = 40.0


class Late(Script):
    def __init__(self, *arguments, **keywords):
        super().__init__(*arguments, **keywords)
        self.times = self.times + START


def on_bend(actor, way, speed, **more):
    angle = way / RADIUS
    pose = (RADIUS * math.sin(angle), RADIUS * (1 - math.cos(angle)), angle)
    return ssm.Actor(actor, *pose, speed, CAR, steer=math.atan(2.4 / RADIUS), **more)


def pile_up(time):
    """On a bend, 70 runs into the slower 31 at 4 s, and both stop dead. 8 follows it, and stops in time."""
    time -= START
    going = min(time, 4.0)
    moves = float(time < 3.99)
    braking = min(max(time - 4, 0), 1.5)
    return [
        on_bend(8, -20 + 12 * going + 12 * braking - 4 * braking**2, 12 - 8 * braking),
        on_bend(31, 35.9 + 4 * going, 4 * moves),
        on_bend(70, 12 * going, 12 * moves, role="hero"),
    ]


@pytest.fixture(scope="module")
def crash(tmp_path_factory):
    return log(tmp_path_factory.mktemp("recorded") / "crash", Late(pile_up, 8, egos=(70,)))


def played(reference, control=lambda time: None, **keys):
    with closing(open_simulation(load_scenario(reference, keys))) as simulation:
        frames = []
        for frame in simulation.frames():
            frames.append(frame)
            simulation.apply(simulation.ego, control(frame.scene.time))
    return frames


def collisions(frames):
    return [
        (event.time, {event.actor, event.other})
        for frame in frames
        for event in frame.events
        if event.kind == "collision"
    ]


def notes(frames):
    return " ".join(event.detail for frame in frames for event in frame.events if event.kind == "note")


def braking_from(onset):
    return lambda time: ssm.Command(accel=-8.0) if time >= onset - 1e-6 else None


def test_with_no_controller_the_run_is_the_recording(crash):
    frames = played(crash.folder)
    assert collisions(frames) == [(pytest.approx(IMPACT, abs=0.05), {70, 31})]
    for frame, recorded in zip(frames[:-1], crash.frames(), strict=False):
        assert (frame.scene.time, frame.scene.ids) == (pytest.approx(recorded.scene.time), recorded.scene.ids)
        for name in ("x", "y", "heading", "speed"):
            assert frame.scene.rows[name] == pytest.approx(recorded.scene.rows[name], abs=1e-6)


def test_the_last_time_to_brake_is_confirmed_by_playing_it(crash):
    last = crash.conflicts["last_brake_time"].dropna().item()
    assert not collisions(played(crash.folder, braking_from(last - 0.02), dt=0.01, **{"from": START + 3}))
    assert collisions(played(crash.folder, braking_from(last + 0.02), dt=0.01, **{"from": START + 3}))


def test_the_ego_keeps_its_path_the_other_carries_on_and_a_follower_brakes(crash):
    frames = played(crash.folder, braking_from(START + 1))
    last = frames[-1].scene
    assert not collisions(frames)
    assert (last[70].speed, last[8].speed, last[31].speed) == pytest.approx((0, 0, 4), abs=0.01)
    assert [math.hypot(actor.x, actor.y - RADIUS) for actor in last] == pytest.approx([RADIUS] * 3, abs=0.02)
    assert RADIUS * last[70].heading == pytest.approx(12 + 9, abs=0.02)
    assert min(frame.scene[8].accel for frame in frames) > -10.01
    assert "strayed over 25 m" in notes(frames)


def test_an_ego_that_is_steered_away_and_let_go_comes_back_to_its_path(crash):
    frames = played(crash.folder, lambda time: ssm.Command(steer=-0.05) if time < START + 0.8 else None)
    radii = [math.hypot(frame.scene[70].x, frame.scene[70].y - RADIUS) for frame in frames]
    assert max(radii) > RADIUS + 2
    assert radii[70] == pytest.approx(RADIUS, abs=0.3)
    assert "from its recorded path" in notes(frames)


def test_one_who_ran_into_the_ego_is_not_made_attentive_by_a_touch_of_the_brakes(crash):
    frames = played(crash.folder, lambda time: ssm.Command(accel=-1.0) if time < START + 0.3 else None, ego=31)
    assert [parties for _, parties in collisions(frames)] == [{31, 70}]


@pytest.mark.parametrize("pole", [None, 55])
def test_a_collision_with_scenery_comes_back_unless_the_ego_stops_short(tmp_path, pole):
    hit = [Event(3.0, "collision", 1, pole, value=8.0)]
    run = log(tmp_path / "run", Script(lambda t: [moving(1, min(t, 3), 0, 0, 8)], 4, events=lambda t: hit * (t == 3)))
    assert collisions(played(run.folder)) == [(3.0, {1, pole})]
    assert run.conflicts["at_fault"].tolist() == ["ego"]
    assert collisions(played(run.folder, braking_from(2.7)))
    assert not collisions(played(run.folder, braking_from(2.4)))
    assert collisions(played(export(run, tmp_path, ["xosc"])[0])) == [(pytest.approx(3.0, abs=0.05), {1, 2})]


def test_an_ego_that_was_held_up_sets_off_again_with_the_recorded_one(tmp_path):
    def ego(time):
        return moving(1, time, 0, 0, 4, accel=-2) if time < 3 else moving(1, time - 3, 4, 0, 0, accel=1)

    run = log(tmp_path / "run", Script(lambda time: [ego(time)], 5))
    frames = played(run.folder, lambda time: ssm.Command(accel=-8.0) if time < 0.6 else None)
    assert [frames[tick].scene[1].speed for tick in (20, 55, 100)] == pytest.approx([0, 0, 2], abs=0.11)


def test_the_report_tells_the_crash_and_its_command_plays_it(crash, tmp_path, monkeypatch):
    found = Findings.of(crash)
    account = account_of(crash, found.conflicts[0], found.conflicts)
    assert "at 43 km/h when it" in account.text
    assert account.text.endswith("at 14 km/h. Braking up to 0.5 s before would have avoided it.")
    assert account.fault == "At fault: the ego, which came from behind."
    monkeypatch.chdir(tmp_path)
    words = shlex.split(account.command)[1:]
    assert [CliRunner().invoke(app, [*words, *more]).exit_code for more in ([], ["--controller", "aeb"])] == [1, 0]


def test_each_conflict_is_a_case_with_the_command_that_repeats_it(crash, tmp_path):
    result = run_suite(crash.folder.parent, "none", against="aeb", out=tmp_path)
    (case,) = result.cases
    assert (case.scenario, case.status, case.against.passed) == ("crash at 103.98 s, 70 and 31", "fail", True)
    assert case.measures.injury_risk == crash.conflicts["injury_risk"].item() > 0
    assert {"ego=70", "from=100.0", "to=106.975"} < set(shlex.split(case.command))
    assert not run_suite(crash.folder, "none", baseline=tmp_path / "results.json").regressions
    assert run_suite(crash.folder, "aeb", overrides={"sensing": "radar"}).cases[0].measures.interventions


def test_a_worker_with_no_shared_disk_plays_from_copies(crash, tmp_path):
    shutil.copytree(crash.folder, tmp_path / "run")
    job = CaseJob(0, make_cases(tmp_path / "run", {})[0].scenario, Setup(), keeps_failure=False)
    files = {name: Path(name).read_bytes() for name in job.files()}
    shutil.rmtree(tmp_path / "run")
    assert _run_there(pickle.loads(pickle.dumps(job)), files).verdict.status == "fail"


def test_the_other_party_is_varied_about_the_worst_moment(crash):
    assert collisions(played(crash.folder, delay=1))[0][0] == pytest.approx(IMPACT - 0.5, abs=0.05)
    faster = played(crash.folder, speed_factor=2)
    assert (collisions(faster)[0][0], faster[30].scene[31].speed) == pytest.approx((IMPACT, 8), abs=0.05)
    family = run_suite(crash.folder, vary={"speed_factor": (0.5, 1.5)}, samples=3)
    assert len({round(case.measures.impact_speed, 1) for case in family.cases}) == 3


def write_table(path, times):
    rows = [
        f"{time:.1f},{actor},{x + speed * time},0,4,2" for time in times for actor, x, speed in ((1, 0, 10), (2, 44, 0))
    ]
    path.write_text("\n".join(["time,id,x,y,length,width", *rows]))
    return path


def test_a_table_is_played_and_tested(tmp_path):
    table = write_table(tmp_path / "drive.csv", np.arange(0, 4.3, 0.1))
    assert collisions(played(table, ego=1)) == [(pytest.approx(4, abs=0.05), {1, 2})]
    assert [case.status for case in run_suite(table, "aeb").cases] == ["pass"]


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({}, "has no hero: name the ego with --ego"),
        ({"ego": 9}, "no one actor 9"),
        ({"ego": 1, "from": 4.0}, "too short to play"),
        ({"ego": 1, "from": 50}, "no frames in the stretch"),
        ({"ego": 1, "from": 3, "to": 2}, "not before"),
        ({"ego": 1, "traffic": 3}, "the recording decides this"),
        ({"ego": 1, "to": 1, "delay": 1, "other": 5}, "no other party"),
    ],
)
def test_what_cannot_be_played_is_refused(tmp_path, keys, problem):
    with pytest.raises(InputError, match=problem):
        load_scenario(write_table(tmp_path / "drive.csv", np.arange(0, 4.3, 0.1)), keys)


def test_a_gap_before_the_crash_makes_the_case_invalid(tmp_path):
    table = write_table(tmp_path / "drive.csv", [time for time in np.arange(0, 4.3, 0.1) if not 1.55 < time < 3.55])
    verdict = run_scenario(table, "aeb", overrides={"ego": 1})
    assert (verdict.status, "gap from 1.50 to 3.60 s" in verdict.reason) == ("invalid", True)


def test_a_recording_that_stops_just_before_the_crash_does_not_pass(tmp_path):
    table = write_table(tmp_path / "drive.csv", np.arange(0, 3.6, 0.1))
    (case,) = run_suite(table).cases
    assert (case.status, "before a predicted contact" in case.reason) == ("invalid", True)
    assert run_scenario(table, overrides={"ego": 1, "to": 3.4})


def test_a_run_with_lights_comes_back_with_them_and_through_openscenario(tmp_path):
    xmlschema = pytest.importorskip("xmlschema")
    run_scenario("signals/red-light-runner", "none", out=tmp_path / "run")
    run = ssm.load_run(tmp_path / "run")
    conflict = run.conflicts.query("outcome == 'collision'").squeeze()
    signals = {conflict.ego: conflict.signal, conflict.other: conflict.other_signal}
    assert (signals, conflict.fault_reason) == ({1: "green", 2: "red"}, "ran a red light")
    file = export(run, run.folder / "export", ["xosc"])[0]
    for frames in (played(run.folder), played(file)):
        assert collisions(frames) == [(pytest.approx(conflict.impact_time, abs=0.05), {1, 2})]
        assert [each.scene.signals for each in frames[:60]] == [each.scene.signals for each in run.frames()][:60]
    schemas = Path(xmlschema.__file__).parent.parent / "schemas"  # scenariogeneration installs them
    for version in ("1_0", "1_3_1"):
        xmlschema.validate(file, schemas / f"OpenSCENARIO_{version}.xsd")
    assert run_scenario(run.folder, overrides={"expect": {"at_fault_collision": False}})
    assert not run_scenario(run.folder, overrides={"expect": {"at_fault_collision": False}, "ego": 2})
    assert [case.scenario.split()[0] for case in run_suite(tmp_path, "none").cases] == ["run"]


def test_a_real_crash_in_carla_comes_back(data):
    frames = played(data / "recordings/tk_town03_collision.rec", ego=2763, **{"from": 6})
    assert collisions(frames) == [(pytest.approx(8.47, abs=0.1), {2763, 2768})]
