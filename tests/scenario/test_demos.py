import pytest

import carla_ssm as ssm
from carla_ssm.testing import run_scenario


@pytest.mark.parametrize(
    ("name", "duration", "other"),
    [("demo/loop", 15, "Walker"), ("demo/junction", 12, "Oncoming car"), ("demo/crest", 9, "Last in the queue")],
)
def test_left_alone_a_demo_shows_a_warning_and_no_crash(tmp_path, name, duration, other):
    run_scenario(name, overrides={"duration": duration}, out=tmp_path / "run")
    run = ssm.load_run(tmp_path / "run")
    warned = run.events[run.events["detail"].str.match("warning:|critical:")]
    assert other in set(run.actors.set_index("id")["name"][warned["other"].dropna()])
    assert "collision" not in set(run.events["kind"])
