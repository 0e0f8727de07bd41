"""`attach` and `monitor` beside the real Traffic Manager."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import carla_ssm as ssm

ROOT = Path(__file__).parents[4]


def namespace():
    """The command that runs another with loopback alone, or None."""
    for flags in ("-n", "-rn") if shutil.which("unshare") else ():
        prefix = ["unshare", flags, "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
        if subprocess.run([*prefix, "true"], capture_output=True).returncode == 0:
            return prefix
    return None


@pytest.fixture(scope="module")
def drives(tmp_path_factory):
    prefix = namespace()
    if prefix is None:
        pytest.skip("the Traffic Manager listens on every interface, and no network namespace can be made here")
    folder = tmp_path_factory.mktemp("autopilot")
    command = [*prefix, sys.executable, Path(__file__).with_name("with_traffic_manager.py")]
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="utf-8", timeout=280)
    assert done.returncode == 0, done.stderr
    return {"folder": folder, **json.loads(done.stdout.splitlines()[-1])}


def events(drives, name):
    return ssm.load_run(drives["folder"] / name).events


def test_aeb_stops_a_careless_car_short_and_the_traffic_manager_drives_on(drives):
    assert 0.3 < drives["borrowed"]["gap"] < 16
    assert drives["borrowed"]["last_speed"] > 5
    kinds = events(drives, "borrowed").kind.tolist()
    assert ("collision" in kinds, kinds.count("intervention"), kinds.count("intervention_ended")) == (False, 1, 1)


def test_the_car_keeps_its_lane_in_a_bend_while_it_is_borrowed(drives):
    offsets = drives["borrowed"]["offsets"]
    assert len(offsets) > 15  # The wheels lock near the end, which makes the stop a short one.
    assert max(offsets) - min(offsets) < 0.3


def test_a_synchronous_traffic_manager_is_overridden_even_if_it_is_not_named(drives):
    """It sends its control at the end of `tick`, and so before ours. The steering then stays as it was."""
    assert 0.3 < drives["unnamed"]["gap"] < 16
    assert drives["unnamed"]["last_speed"] > 5


def test_closing_during_an_intervention_hands_the_car_back(drives):
    assert drives["speed_after_close"] > 2


def test_monitor_survives_hybrid_mode_and_reads_the_far_cars_speeds(drives):
    assert drives["monitor"] == 0
    notes = events(drives, "monitored").detail
    assert notes.str.contains("--read-physics").sum() == 1
    assert notes.str.contains("its speed is taken from its positions").sum() >= 2


def test_what_is_no_traffic_manager_is_refused(standin):
    with pytest.raises(ssm.InputError, match="get_trafficmanager"):
        ssm.attach(standin.world, traffic_manager=True)
