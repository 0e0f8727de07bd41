import json

import pytest
from scipy import stats

import carla_ssm as ssm
from carla_ssm.report.suites import suite_report
from carla_ssm.testing.measuring.measures import Measures
from carla_ssm.testing.suite.against import Pair, compare
from carla_ssm.testing.suite.display import show
from carla_ssm.testing.suite.results import load_results
from carla_ssm.testing.verdict import Verdict

APPROACH = {  # 30 m to a stopped car
    "map": "straight",
    "duration": 4,
    "dt": 0.1,
    "parameters": {"speed": 10},
    "grid": {"speed": [10, 15, 25]},
    "actors": {
        "ego": {"at": {"x": 100, "y": -1.75}, "speed": "$speed", "length": 4},
        "lead": {"at": {"x": 134, "y": -1.75}, "length": 4},
    },
    "expect": {"collision": False},
}


class Brake:
    made = 0

    def __init__(self, decel=2.0):
        self.decel = decel
        Brake.made += 1

    def step(self, scene, risk):
        return ssm.Command(accel=-self.decel)


def test_each_case_is_run_with_both_and_the_outputs_say_which_crashes_were_avoidable(tmp_path, capsys):
    ssm.run_suite(APPROACH, Brake, against=Brake, parameters={"against.decel": 5}, out=tmp_path)
    stored = json.loads((tmp_path / "results.json").read_text())
    outcomes = [(case["passed"], case["against"]["passed"]) for case in stored["cases"]]
    assert outcomes == [(True, True), (False, True), (False, False)]
    assert stored["cases"][2]["against"]["measures"]["impact_speed"] == pytest.approx((25**2 - 300) ** 0.5, abs=0.01)
    assert [stored["against"][key] for key in ("crashes", "avoidable", "other_crashes", "avoided")] == [2, 1, 1, 0]
    assert stored["against"]["passed"]["difference"] == pytest.approx(-1 / 3)
    assert len(list((tmp_path / "failures").iterdir())) == 2
    result = load_results(tmp_path)
    assert [case.name for case in result.avoidable_crashes] == ["scenario speed=15"]
    show(result, tmp_path)
    assert capsys.readouterr().out.count("FAIL!") == 1
    assert "a paired difference of -33.3 points" in suite_report(result)


def test_a_second_controller_that_breaks_fails_no_case_and_avoids_no_crash():
    class Broken:
        def step(self, scene, risk):
            raise RuntimeError

    result = ssm.run_suite(APPROACH, Brake, against=Broken)
    assert [(case.passed, case.against.status) for case in result.cases] == [(True, "error"), *[(False, "error")] * 2]
    assert (result.against.avoidable, result.against.impact_speed) == (0, None)


def test_a_stopped_suite_resumes_between_the_two_runs_of_a_case(tmp_path):
    class Interrupted(Brake):
        def step(self, scene, risk):
            if Brake.made == 4:
                raise KeyboardInterrupt
            return ssm.Command(accel=-5)

    Brake.made = 0
    with pytest.raises(KeyboardInterrupt):
        ssm.run_suite(APPROACH, Brake, against=Interrupted, out=tmp_path)
    result = ssm.run_suite(APPROACH, Brake, against=Interrupted, out=tmp_path)
    assert (Brake.made, [case.against.passed for case in result.cases]) == (7, [True, True, False])


@pytest.mark.parametrize(("against", "parameters"), [("carefull", {}), ("warned", {"against.reaction": -1})])
def test_the_second_controller_is_checked_before_anything_is_run(against, parameters, tmp_path):
    with pytest.raises(ssm.InputError, match=against):
        ssm.run_suite(APPROACH, "none", against=against, parameters=parameters, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def hit_at(speed):
    return Verdict(passed=not speed, measures=Measures(collision=bool(speed), impact_speed=speed))


def test_the_differences_are_paired():
    own, other = [0, 0, 0, 0, 5, 9, 14, 20], [0, 1, 2, 1, 6, 11, 15, 0]
    invalid = Pair(hit_at(30), Verdict(passed=False, invalid=True, error="not staged"))
    found = compare("other", [*(Pair(hit_at(a), hit_at(b)) for a, b in zip(own, other, strict=True)), invalid])
    interval = stats.ttest_rel(own, other).confidence_interval()
    assert (found.cases, found.impact_speed.low, found.impact_speed.high) == pytest.approx((8, *interval))
    reach = 1.96 * stats.tstd([1] * 7 + [-1] * 3 + [0] * 10, ddof=0) / 10**0.5  # 3.5 and 1.5 of 10 pairs, doubled
    assert found.passed.difference == 0.25
    assert (found.passed.low, found.passed.high) == pytest.approx((0.2 - reach, 0.2 + reach), abs=1e-4)
