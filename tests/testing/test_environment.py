import subprocess
import sys

import numpy as np
import pytest

import carla_ssm as ssm
from tests.testing.test_verdicts import APPROACH, BrakeAt

gymnasium = pytest.importorskip("gymnasium")


def play(env, policy=lambda time: (0, 0), **reset):
    """Every step's result."""
    env.reset(**reset)
    steps = [env.step(policy(env.scene.time))]
    while not any(steps[-1][2:4]):
        steps.append(env.step(policy(env.scene.time)))
    return steps


@pytest.mark.filterwarnings("ignore:.*(symmetric and normalized|not having a spec)")  # Actions are in SI.
@pytest.mark.parametrize("scenario", ["ncap/ccrs", "ncap/cpnco", "examples/junction-traffic"])
def test_it_passes_gymnasiums_checker(scenario):
    from gymnasium.utils.env_checker import check_env

    check_env(ssm.Env(scenario))


def test_zeros_drive_into_the_target():
    env = ssm.Env(APPROACH)
    observation, info = env.reset()
    expected = [10, 0, 0, 3, 0, 0, 0, 5.25, 1.75, 1, 34, 0, -10, 0, 4, 2, *[0] * 35]
    assert observation == pytest.approx(expected, abs=1e-3)
    assert info["risk"].t_c == pytest.approx(3)
    steps = play(env)
    assert steps[-1][2:4] == (True, False)
    assert sum(step[1] for step in steps) == pytest.approx(30 - 100)
    verdict = steps[-1][4]["verdict"]
    assert (verdict.reason, verdict.measures.interventions) == ("collision at 36.0 km/h", 0)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0, 0])


def test_an_agent_gets_the_measures_that_a_controller_does():
    steps = play(ssm.Env(APPROACH), lambda time: (-5 if time >= 1 else 0, 0))
    assert (len(steps), *steps[-1][2:4]) == (100, False, True)
    warnings = {"warnings", "warning_time"}
    measures = steps[-1][4]["verdict"].measures.model_dump(exclude=warnings)
    assert measures == ssm.run_scenario(APPROACH, BrakeAt).measures.model_dump(exclude=warnings)


def test_zeros_hold_the_steering_unless_the_driver_steers():
    held = play(ssm.Env("terrain/bend-run-wide"))
    assert np.ptp([step[0][2] for step in held]) < 1e-6 < held[0][0][2]
    turning = ssm.Env("ncap/ccftap", driver_steers=True)
    assert play(turning)[-1][4]["verdict"].measures.collision
    assert turning.scene[1].heading > 0.4


def test_leaving_the_road_ends_the_episode_and_passes_nothing():
    _, reward, terminated, _, info = play(ssm.Env(APPROACH), lambda time: (0, -0.1))[-1]
    assert (terminated, reward < -99) == (True, True)
    assert "left the road" in info["verdict"].reason


def test_sensing_seeds_and_options():
    env = ssm.Env(APPROACH, overrides={"sensing": {"position_noise": 1, "range": 50}})
    first = env.reset(seed=1)[0]
    assert (env.reset(seed=1)[0] == first).all()
    assert env.reset()[0][10] != first[10]
    observation, info = env.reset(options={"speed": 72, "actors.lead.at.x": 200})
    assert (observation[0], observation[9], info["risk"].threats) == (20, 0, ())


@pytest.mark.parametrize("action", [[0], [np.nan, 0], "brake", None])
def test_a_wrong_action_is_refused(action):
    env = ssm.Env(APPROACH)
    env.reset()
    with pytest.raises(ssm.InputError, match="two finite numbers"):
        env.step(action)


def test_it_runs_in_carla_and_leaves_nothing_behind(standin):
    env = ssm.Env(APPROACH, sim="carla", host=standin.host, port=standin.port, poses=True)
    try:
        assert play(env, lambda time: (-5 if time >= 1 else 0, 0))[-1][4]["verdict"]
        assert env.reset()[1]["risk"].t_c == pytest.approx(3, abs=0.1)
    finally:
        env.close()
    standin.connect()
    assert not list(standin.world.get_actors().filter("vehicle.*"))


def test_a_plain_install_does_without_gymnasium():
    script = "import sys; sys.modules['gymnasium'] = None\nfrom carla_ssm import *\nimport carla_ssm; carla_ssm.Env"
    errors = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert errors.endswith('ssm.Env needs Gymnasium: in the checkout, pip install ".[gym]"\n')


def test_the_render_mode_that_training_libraries_pass_is_taken():
    assert ssm.Env("ncap/ccrs", render_mode=None).render_mode is None
    with pytest.raises(ssm.InputError, match="render_mode"):
        ssm.Env("ncap/ccrs", render_mode="human")
