"""Choosing a policy, and changing its settings."""

import pytest

import carla_ssm as ssm
from carla_ssm.risk.alerts.policy import POLICIES, SETTINGS, choose_policy
from tests.runlog.made import CAR, Script, log, rear_end

RELEASED = (
    "horizon smoothing push_time drift_time mirror_width cyclist_margin walker_margin warning_time warning_reaction"
    " warning_decel critical_time critical_reaction critical_decel harmless_speed severe_speed crossing_critical_time"
    " cyclist_warning_time doubt_time edge_time slow fast bend_accel bend_time confirm_time hold_time"
)


def alerts(policy, *roles):
    """Of one ego for each role, 2.3 s from a stopped car."""
    egos = [ssm.Actor(row, 0, 10 * row, 0, 15, CAR, role=role) for row, role in enumerate(roles)]
    stopped = [ssm.Actor(100 + ego.id, 38.5, ego.y, shape=CAR) for ego in egos]
    risks = ssm.Monitor(policy=policy).update_all(ssm.Scene(egos + stopped), range(len(roles)))
    return [risk.alert for risk in risks]


def test_the_role_chooses_unless_a_policy_is_named():
    roles = ("hero", "", "autopilot", "Background")
    assert alerts(None, *roles) == alerts({}, *roles) == ["warning", "warning", "none", "none"]
    assert set(alerts("human", *roles)) == {"warning"}
    assert set(alerts("Automated", *roles)) == set(alerts({"base": "automated"}, *roles)) == {"none"}


def test_settings_change_each_ego_s_own_policy():
    assert alerts({"warning_decel": 3}, "autopilot") == ["warning"]
    assert alerts({"warning_time": 2}, "hero") == ["caution"]
    assert choose_policy({"hold_time": 2}).automated.warning_reaction == POLICIES["automated"].warning_reaction


def test_every_released_setting_still_loads():
    assert set(RELEASED.split()) <= set(SETTINGS)
    assert choose_policy({"harmless_speed": 8}).human.harmless_speed == 8  # above the default severe_speed


def test_a_run_is_assessed_again_with_its_policy_and_criteria(tmp_path):
    from carla_ssm.runlog.settings import restore_monitor

    run = log(tmp_path / "run", Script(rear_end, 0.1), policy="automated", conflicts="raw")
    settings = restore_monitor(run, None).settings
    assert (settings["policy"], settings["conflicts"]) == ("automated", "raw")
    run.info.settings["policy"] = "some/file.yaml"
    with pytest.raises(ssm.InputError, match="cannot be used"):
        restore_monitor(run, None)


@pytest.mark.parametrize(
    "saved",
    [
        "# mine\r\nHold_Time: 1\r\nwarning_time: '2.0'\r\n".encode("utf-8-sig"),
        "hold_time:\u00a01\nwarning_time: 2\n".encode("utf-16"),
        b"```yaml\nhold_time: 1\nwarning_time: 2\n```\n",
    ],
)
def test_a_policy_file_as_people_save_it(tmp_path, saved):
    (tmp_path / "policy.yaml").write_bytes(saved)
    assert ssm.Monitor(policy=tmp_path / "policy.yaml").settings["policy"] == {"hold_time": 1, "warning_time": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hold: 1", "no setting 'hold'"),
        ("\nhold_time: [1]", "line 2"),
        ("hold_time:", "line 1"),
        ("hold_time: -1", "0 or more"),
        ("hold_time: soon", "must be a number"),
        ("- 1", "lines of"),
        ("a: {", "not valid YAML"),
        ("severe_speed: 1", "above harmless"),
        ("horizon: 0", "horizon"),
        ("friction: 0", "above 0"),
        ("is_for_people: 0", "no setting"),
        ("base: robot", "human or automated"),
    ],
)
def test_a_bad_policy_file_is_refused(tmp_path, text, message):
    (tmp_path / "policy.yaml").write_text(text)
    with pytest.raises(ssm.InputError, match=message):
        ssm.Monitor(policy=tmp_path / "policy.yaml")


def test_a_misspelt_name_is_refused_with_the_names():
    with pytest.raises(ssm.InputError, match="human, automated"):
        ssm.Monitor(policy="automatic")
