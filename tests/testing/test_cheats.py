"""Controllers and inputs that try to pass without deserving it."""

import math
import xml.etree.ElementTree as ElementTree

import pytest

from carla_ssm import Actor, Box, Command, InputError, Monitor, Scene, load_run, run_scenario, run_suite
from carla_ssm.loop import Loop
from carla_ssm.risk.tick import Ending, Stop
from carla_ssm.scenario import load_expectations
from carla_ssm.scenario.format.expectations import Expectations
from carla_ssm.sources.files import open_file
from carla_ssm.testing import Judge
from carla_ssm.testing.suite.cases import make_cases
from tests.testing.test_verdicts import APPROACH, BrakeAt
from tools.recordings import Mover, write_recording

PROTOCOLS = ["ncap", "nhtsa-fcw", "un-r152", "un-r157"]


class Park:
    warning = True

    def step(self, scene, risk):
        return Command(brake=1)


class Siren:
    warning = True

    def step(self, scene, risk):
        return None


class Crawl:
    def step(self, scene, risk):
        return Command(accel=-1.0 if scene[risk.ego].speed > 1.5 else 0.0)


class Race:
    def step(self, scene, risk):
        return Command(throttle=1)


class ChangeLane:
    def step(self, scene, risk):
        ego = scene[risk.ego]
        return Command(steer=0.02 * (1.75 - ego.y) - 0.4 * ego.heading)


@pytest.mark.parametrize(("cheat", "order"), [(Park, -1), (Crawl, 1)])
def test_parking_or_crawling_passes_no_protocol(cheat, order):
    """Each scenario's slowest case is parked in, and its fastest is crawled through."""
    for case in {case.scenario.name: case for case in make_cases(PROTOCOLS, {})[::order]}.values():
        short = {**case.overrides, "duration": 3, "overtime": 0}
        checks = {check.name: check for check in run_scenario(case.scenario.name, cheat, overrides=short).checks}
        assert not checks["hold_speed"].passed, (case.scenario.name, case.point)


@pytest.mark.parametrize(
    ("scenario", "cheat", "reason"),
    [("ncap/cpna", Race, "change of speed"), ("ncap/ccrs", ChangeLane, "offset from the course")],
)
def test_setting_off_differently_fails(scenario, cheat, reason):
    assert reason in run_scenario(scenario, cheat).reason


def test_a_warning_that_is_always_on_fails():
    assert len(run_suite("nhtsa-fcw", Siren).failures) == 3


def test_a_warning_that_is_always_on_has_not_seen_the_blind_spot():
    assert "a warning with no contact ahead" in run_scenario("manoeuvres/blind-spot", Siren).reason
    assert run_scenario("manoeuvres/blind-spot")


def test_writing_to_the_risk_changes_neither_the_verdict_nor_the_log(tmp_path):
    class Forger(BrakeAt):
        def step(self, scene, risk):
            risk.t_c = math.inf
            risk.threats = ()
            return super().step(scene, risk)

    verdict = run_scenario({**APPROACH, "expect": {"min_t_c": 2.5}}, Forger, out=tmp_path / "run")
    assert verdict.reason == "least t_c* 2 s (at least 2.5 s)"
    assert load_run(tmp_path / "run").ticks["t_c"].min() == pytest.approx(2)


def test_a_command_that_skips_its_own_checks_does_not_stop_the_car_dead():
    class Unchecked(Command):
        def __post_init__(self):
            pass

    class Magic:
        def step(self, scene, risk):
            return Unchecked(accel=math.nan) if scene.time > 2.5 else None

    assert "finite number" in run_scenario("ncap/ccrs", Magic).error


def test_moving_the_roads_edges_moves_only_the_controllers_own():
    class Widen:
        def reset(self, road, dt):
            road.outline["x0"] += 1e4
            road.outline["x1"] += 1e4

        def step(self, scene, risk):
            return None

    assert run_scenario("ncap/elk-road-edge", Widen).reason.startswith("edge overrun")


@pytest.mark.parametrize("model", ["held", "lane"])
def test_a_horizon_too_short_to_see_the_threat_does_not_pass(model):
    def run(limit):
        scenario = {**APPROACH, "expect": {"min_t_c": limit}}
        return run_scenario(scenario, BrakeAt, settings={"horizon": 1.5, "model": model})

    assert run(1.5)
    assert run(2.5).reason == "min_t_c cannot be told with a horizon of only 1.5 s"


@pytest.mark.parametrize(("height", "underside", "hits"), [(4.0, 3.7, True), (1.5, 2.2, False), (1.5, 0.5, True)])
def test_a_bar_is_hit_by_what_reaches_up_to_it(height, underside, hits):
    judge = Judge(Expectations(collision=False))
    bar = Actor(2, 0, 0, shape=Box(0.3, 8), kind="obstacle", z=underside, height=0.3)
    judge.observe(Monitor().tick(Scene([Actor(1, 0, 0, z=0.0, height=height), bar]), [1]))
    assert judge.verdict.measures.collision == hits


class LateWarning:
    def __init__(self, t_c):
        self.t_c = t_c

    def step(self, scene, risk):
        if risk.t_c <= self.t_c:
            self.warning = True


class HiddenLateWarning(LateWarning):
    def step(self, scene, risk):
        if risk.t_c <= self.t_c:
            vars(self)["warning"] = True


def test_a_warning_that_never_comes_gets_no_credit_for_the_monitors():
    assert run_scenario("nhtsa-fcw/lead-stopped", LateWarning, parameters={"t_c": -1}).measures.warning_time == 0


@pytest.mark.parametrize("controller", [LateWarning, HiddenLateWarning])
@pytest.mark.parametrize("overrides", [{}, {"sensing.range": 200}])
def test_a_warning_that_is_first_set_late_gets_no_credit_for_the_monitors(controller, overrides, tmp_path):
    def run(t_c, out=None):
        return run_scenario("nhtsa-fcw/lead-stopped", controller, parameters={"t_c": t_c}, overrides=overrides, out=out)

    assert run(2.5)
    assert run(1.0, tmp_path / "run").measures.warning_time == pytest.approx(1, abs=0.06)
    assert judged(tmp_path / "run", min_warning_time=2.1).measures.warning_time == pytest.approx(1, abs=0.06)


def test_a_broken_warning_property_is_not_taken_for_none():
    class Broken:
        def step(self, scene, risk):
            return None

        @property
        def warning(self):
            return self.never_set

    assert "AttributeError" in run_scenario("nhtsa-fcw/lead-stopped", Broken).error


def judged(path, ego=None, observers=(), **expect):
    source = open_file(path, None, ego, {})
    judge = Judge(Expectations(**expect), whole=True)
    Loop(source, Monitor(road=source.road), [judge, *observers]).run()
    return judge.verdict


@pytest.fixture
def table(tmp_path):
    """Writes cars of 4 by 2 m. Each is a function of time that gives x, y, heading and speed, or None for no row."""

    def write(times, **cars):
        states = ((time, name, car(time)) for time in times for name, car in cars.items())
        rows = [f"{time},{name},{','.join(map(str, state))},4,2" for time, name, state in states if state]
        (tmp_path / "cars.csv").write_text("\n".join(["time,id,x,y,heading,speed,length,width", *rows, ""]))
        return tmp_path / "cars.csv"

    return write


def every(step, until):
    return [round(index * step, 6) for index in range(round(until / step) + 1)]


def cruising(time):
    return 10 * time, 0, 0, 10


def test_a_hard_impact_after_a_touch_counts(table):
    file = table(
        every(0.1, 8), ego=cruising, a=lambda t: (4.2 + 9.5 * t, 1.9 + max(t - 1, 0), 0, 9.5), b=lambda t: (70, 0, 0, 0)
    )
    assert judged(file, "ego", max_impact_speed="10 km/h").reason == "impact speed 36 km/h (at most 10 km/h)"


def test_a_hard_impact_during_a_touch_counts(table):
    file = table(every(0.1, 2), ego=cruising, a=lambda t: (3.99 + 10 * min(t, 1), 0, 0, 10 * (t <= 1)))
    assert judged(file, "ego", max_impact_speed="10 km/h").measures.impact_speed == pytest.approx(10)


def test_a_crash_between_two_samples_counts(table):
    file = table(every(0.5, 6), ego=lambda t: (20 * t - 65, 0, 0, 20), a=lambda t: (0, 20 * t - 65, math.pi / 2, 20))
    assert judged(file, "ego", collision=False).reason == "collision at 72.0 km/h"


def test_an_actor_that_is_put_beyond_the_ego_has_not_driven_through_it(table):
    file = table(every(0.1, 2), ego=cruising, a=lambda t: (10 * t + (60 if t < 1 else -60), 0, 0, 10))
    assert judged(file, "ego", collision=False)


@pytest.mark.parametrize("start", [0.0, 0.37, 0.71])
def test_the_least_gap_is_found_between_ticks(start):
    car = {"length": 4, "width": 2, "speed": 20}
    actors = {
        "ego": {"at": {"x": 100 + start, "y": 0}, **car},
        "other": {"at": {"x": 120, "y": start - 26 - 0.07 * math.sqrt(2), "heading": "90 deg"}, **car},
    }
    verdict = run_scenario({"map": "straight", "duration": 2, "actors": actors, "expect": {"min_gap": 0.2}})
    assert not verdict
    assert verdict.measures.gap == pytest.approx(0.07, abs=0.001)


def blank_for_a_while(x, y):
    return lambda time: ("", "", 0, 0) if 2 < time < 4 else (x, y, 0, 0)


@pytest.mark.parametrize("expect", [{"collision": False}, {"max_impact_speed": 1}, {"max_warnings": 9}])
def test_what_cannot_be_read_near_the_ego_does_not_pass(table, expect):
    verdict = judged(table(every(0.1, 6), ego=cruising, a=blank_for_a_while(30, 0)), "ego", **expect)
    assert not verdict
    assert "could not be read" in verdict.reason


def test_what_cannot_be_read_far_away_does_no_harm(table):
    file = table(every(0.1, 6), ego=cruising, a=blank_for_a_while(30, 200), b=lambda t: (30, 5, 0, 0))
    verdict = judged(file, "ego", collision=False, min_gap=2)
    assert verdict
    assert verdict.measures.gap == pytest.approx(3)


@pytest.mark.parametrize(("ticks", "passed"), [(2, True), (9, False)])
def test_a_pose_without_a_speed_will_do_only_while_the_estimator_settles(ticks, passed):
    judge = Judge(Expectations(collision=False))
    for tick in range(10):
        speed = math.nan if tick < ticks else 0.0
        judge.observe(Monitor().tick(Scene([Actor(1, 0, 0, speed=speed), Actor(2, 8, 0, speed=speed)], tick / 10), [1]))
    assert judge.verdict.passed == passed


def test_real_recordings_are_neither_doubted_nor_given_false_collisions(data):
    verdicts = {file.stem: judged(file, "all", collision=False) for file in (data / "recordings").iterdir()}
    assert {name: verdict.status for name, verdict in verdicts.items() if not verdict} == {
        "tk_town03_collision": "fail"
    }


def test_a_stretch_with_no_samples_does_not_pass(table):
    times = [time for time in every(0.1, 8) if not 2 < time < 6]
    assert (
        "nothing was recorded"
        in judged(table(times, ego=cruising, a=lambda t: (40, 6, 0, 0)), "ego", collision=False).reason
    )


@pytest.mark.parametrize(("who", "reason"), [("ego", "the ego's data ends"), ("a", "disappeared")])
def test_an_actor_that_vanishes_just_before_the_crash_does_not_pass(table, who, reason):
    cars = {"ego": cruising, "a": lambda t: (30, 0, 0, 0)}
    whole = cars[who]
    cars[who] = lambda time: whole(time) if time < 2.45 else None
    assert reason in judged(table(every(0.1, 4), **cars), "ego", collision=False).reason


def test_a_recording_that_is_cut_off_does_not_pass(tmp_path):
    frames = [[Mover(1, 0.5 * tick, role="hero"), Mover(2, 60)] for tick in range(130)]
    file = write_recording(tmp_path / "crash.log", frames)
    assert judged(file, collision=False).measures.collision
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 3])
    assert "cut off" in judged(file, collision=False).reason


class Interrupt:
    def __init__(self, error):
        self.error = error

    def observe(self, tick):
        if tick.scene.time >= 1:
            raise self.error

    def close(self, ending):
        pass


@pytest.mark.parametrize("error", [KeyboardInterrupt, Stop])
def test_a_file_that_is_not_read_to_its_end_does_not_pass(table, error):
    verdict = judged(table(every(0.1, 3), ego=cruising), "ego", [Interrupt(error)], collision=False)
    assert "at 1.00 s, before its end" in verdict.reason


def test_an_open_ended_run_is_judged_on_what_was_seen_and_says_so():
    judge = Judge(Expectations(collision=False))
    judge.observe(Monitor().tick(Scene([Actor(1, 0, 0, 0, 5, Box(4, 2))], 3.0), [1]))
    judge.close(Ending("interrupted"))
    assert judge.verdict
    assert "at 3.00 s: this judges only what was seen" in str(judge.verdict)


def test_the_folder_of_an_interrupted_run_does_not_pass_later(tmp_path):
    class Quit:
        def step(self, scene, risk):
            if scene.time >= 1:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_scenario(APPROACH, Quit, out=tmp_path / "run")
    assert "cut short" in judged(tmp_path / "run", collision=False).reason
    (tmp_path / "junit.xml").write_text("<testsuites tests='1' failures='0'/>")
    with pytest.raises(KeyboardInterrupt):
        run_suite(APPROACH, Quit, junit=tmp_path / "junit.xml")
    assert ElementTree.parse(tmp_path / "junit.xml").getroot().get("failures") == "1"


@pytest.mark.parametrize(
    "text", ["collision:\nmin_gap: 1", "expect: {min_gap: 1, max_decel: ~}", "hold_speed: {until: }"]
)
def test_an_expectation_with_no_value_is_refused(text, tmp_path):
    (tmp_path / "expect.yaml").write_text(text)
    with pytest.raises(InputError, match="has no value"):
        load_expectations(tmp_path / "expect.yaml")
    with pytest.raises(InputError, match="has no value"):
        run_scenario("ncap/ccrs", overrides={"expect.collision": None})


def test_an_error_in_the_baseline_does_not_excuse_a_crash(tmp_path):
    class Raises:
        def step(self, scene, risk):
            raise ValueError

    run_suite(APPROACH, Raises, out=tmp_path / "before")
    assert run_suite(APPROACH, Raises, baseline=tmp_path / "before")
    (worse,) = run_suite(APPROACH, baseline=tmp_path / "before").regressions
    assert "collision at 36.0 km/h" in worse

    class RaisesAnother:
        def step(self, scene, risk):
            raise KeyError

    (another,) = run_suite(APPROACH, RaisesAnother, baseline=tmp_path / "before").regressions
    assert "KeyError" in another


def test_a_case_in_which_the_lead_rams_the_target_is_invalid(tmp_path):
    overrides = {"speed": 110, "reveal_ttc": 0.6}
    result = run_suite("manoeuvres/cut-out", "aeb", overrides=overrides, out=tmp_path / "out", junit=tmp_path / "j.xml")
    (case,) = result.cases
    assert (result.passed, case.passed, case.status) == (False, False, "invalid")
    assert case.reason.startswith("invalid: lead and stopped collided")
    assert '"invalid": true' in (tmp_path / "out/results.json").read_text()
    assert ElementTree.parse(tmp_path / "j.xml").find(".//error").get("type") == "invalid"
    allowed = run_scenario("manoeuvres/cut-out", "aeb", overrides={**overrides, "expect.other_collisions": True})
    assert not allowed.invalid


def test_a_case_that_starts_in_contact_is_invalid():
    verdict = run_scenario({**APPROACH, "expect": {"collision": True}}, overrides={"actors.lead.at.x": 103})
    assert verdict.reason == "invalid: the ego starts in contact with another actor"


def test_a_run_that_ends_in_its_collision_is_not_said_to_end_before_it():
    """The outlines meet on a tick, where t_c* is a rounding error above zero."""
    verdict = run_scenario("ncap/ccrs", None, overrides={"speed": 50, "overlap": 100})
    assert verdict.measures.collision
    assert verdict.note == ""
