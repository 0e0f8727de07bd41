import numpy as np

import carla_ssm as ssm
from tools.forecast_accuracy import measure, table


def test_a_held_bend_is_forecast_exactly_and_constant_velocity_misses_it(tmp_path):
    ego = {"at": {"x": 100, "y": 0}, "speed": 10, "steer": float(np.arctan(2.7 / 20)), "wheelbase": 2.7}
    ssm.run_scenario({"map": "straight", "duration": 5, "actors": {"ego": ego}}, out=tmp_path / "run")
    found = measure([tmp_path / "run"])
    assert found["held"].shape == (3, 4)
    assert found["held"].max() < 0.01
    off_the_tangent = abs(20j * (1 - np.exp(1.5j)) - 30)
    assert np.allclose(found["constant-velocity"][:, 2], off_the_tangent, atol=0.01)
    assert list(table(found))[-1].endswith("| none | 3 |")
