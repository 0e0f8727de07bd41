"""A recorded run played on the stand-in server."""

import pytest

import carla_ssm as ssm

LANE = {"road": 1, "lane": -1}
ACTORS = {
    "follower": {"at": {**LANE, "s": 35}, "speed": 10},
    "ego": {"at": {**LANE, "s": 50}, "speed": 10},
    "parked": {"at": {**LANE, "s": 90}},
}


@pytest.fixture(scope="module")
def crash(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded") / "run"
    ssm.run_scenario({"map": "straight", "actors": ACTORS}, out=folder)
    return ssm.load_run(folder)


@pytest.mark.parametrize("poses", [False, True])
def test_the_crash_comes_back_and_aeb_avoids_it(standin, crash, tmp_path, poses):
    served = {"sim": "carla", "host": standin.host, "port": standin.port, "poses": poses, "overrides": {"from": 1}}
    assert ssm.run_scenario(crash.folder, out=tmp_path / "again", **served).status == "fail"
    again = ssm.load_run(tmp_path / "again").conflicts.query("outcome == 'collision'").squeeze()
    assert (again.ego, again.other) == (2, 3)
    assert again.impact_time == pytest.approx(crash.conflicts["impact_time"].max(), abs=0.1)
    verdict = ssm.run_scenario(crash.folder, "aeb", **served)
    assert verdict, verdict.reason
