import numpy as np
import pytest

from carla_ssm.scenario import load_scenario
from carla_ssm.testing.suite.cases import make_cases


@pytest.mark.parametrize("speed", [np.int64(36), np.float32(36), np.array(36.0)], ids=repr)
def test_a_numpy_number_is_a_number(speed):
    given = load_scenario("ncap/ccrs", {"speed": speed, "seed": np.uint8(3)})
    assert given.model_dump() == load_scenario("ncap/ccrs", {"speed": 36, "seed": 3}).model_dump()


@pytest.mark.parametrize(
    "speeds", [np.arange(20, 41, 10), np.linspace(20, 40, 3), list(np.arange(20, 41, 10))], ids=repr
)
def test_a_numpy_array_is_an_axis(speeds):
    def scenarios(values):
        return [case.scenario.model_dump() for case in make_cases("ncap/ccrs", {"speed": values})]

    assert scenarios(speeds) == scenarios([20, 30, 40])
