import numpy as np
import pytest
from scipy import stats

import carla_ssm as ssm
from carla_ssm.testing.suite.ranges import ParameterRange, parse_ranges
from carla_ssm.testing.suite.worst_case import seek_worst

SHORT = {"map": "straight", "duration": 0.1, "actors": {"ego": {"at": {"x": 100, "y": -1.75}}}}
SHARES = (np.arange(2000) + 0.5) / 2000


def drawn(text, unit=""):
    span = ParameterRange.to_draw_from("key", parse_ranges([f"key={text}"], "--vary")["key"], unit)
    return np.array([span.value(share) for share in SHARES])


@pytest.mark.parametrize(("law", "skew"), [("normal", 0), ("Log-Normal", 0.7)])
def test_a_law_has_the_mean_and_the_deviation_that_it_is_given(law, skew):
    values = drawn(f"{law}:1.2:0.3")
    assert (values.mean(), values.std()) == pytest.approx((1.2, 0.3), abs=0.007)
    assert stats.skew(values) == pytest.approx(skew, abs=0.1)


def test_ends_cut_a_law_off_and_units_are_converted():
    assert drawn("normal:50:10m/s:40:90", "km/h") == pytest.approx(
        stats.truncnorm.ppf(SHARES, -10 / 36, 40 / 36, 50, 36), abs=0.006
    )


@pytest.mark.parametrize(
    "text",
    ["normal:1", "normal:1:0", "normal:1:2:3", "lognormal:0:1", "normal:0:1:9:10", "normal:0:1:1:-1", "normal:a:1"],
)
def test_a_law_that_makes_no_sense_is_refused(text):
    with pytest.raises(ssm.InputError, match="law of key"):
        drawn(text)


def test_a_suite_draws_a_reaction_time_and_says_by_which_law():
    result = ssm.run_suite(SHORT, "warned", vary={"param.reaction": ("lognormal", 1.2, 0.4)}, samples=8)
    assert np.median([case.parameters["param.reaction"] for case in result.cases]) == pytest.approx(1.14, abs=0.12)
    assert result.sampled[0].laws["param.reaction"].startswith("lognormal with a mean of 1.2")


@pytest.mark.parametrize(("span", "worst"), [((-1, 9), True), ((-1, 9), False), (("normal", 0.5, 1), False)])
def test_a_range_that_the_controller_cannot_take_is_refused_before_anything_is_run(span, worst, tmp_path):
    with pytest.raises(ssm.InputError, match=r"reaction is a size.*--vary reaches param.reaction=-"):
        ssm.run_suite(SHORT, "warned", vary={"param.reaction": span}, samples=16, worst=worst, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_an_error_in_the_middle_of_a_search_comes_out_as_itself():
    def run(points):
        raise ssm.InputError("this case makes no sense")

    with pytest.raises(ssm.InputError, match="this case makes no sense"):
        seek_worst(run, 2, seed=0)
