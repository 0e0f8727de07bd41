"""OpenSCENARIO files through the commands and in CARLA."""

import json
import shlex

import pytest

from carla_ssm import load_run, run_scenario
from tests.scenario.openscenario import writing as x
from tests.scenario.openscenario.test_files import distribution, single, stepped

APPROACH = x.scenario(
    {"Host": x.start(100, "$pace"), "A": x.start(140)},
    before=x.declare(pace=10),
    stop=[x.after(4)],
    bodies={"A": x.vehicle() + x.nested("ObjectController Controller")},
)


def test_a_distribution_is_tested_with_an_ego_and_expectations_and_a_case_repeats(save, cli, tmp_path):
    save(APPROACH)
    save(distribution("Deterministic", single("pace", stepped(5, 10, 5))), "grid.xosc")
    save("collision: false\nmin_gap: 10", "expect.yaml")
    done = cli("test", "grid.xosc", "--ego", "Host", "--expect", "expect.yaml", "--controller", "aeb", "--out", "out")
    slow, fast = json.loads((tmp_path / "out" / "results.json").read_text())["cases"]
    assert (done.returncode, slow["passed"], fast["passed"]) == (1, True, False)
    assert done.stderr.count("controller is never run") == 1
    again = cli(*shlex.split(fast["command"])[1:])
    assert (again.returncode, fast["checks"][1]["text"] in again.stdout) == (1, True)


@pytest.mark.parametrize("poses", [False, True])
def test_a_storyboard_plays_in_carla_as_it_does_here(save, free, tmp_path, poses):
    cut_in = x.event([x.change_lane(-1), x.speed(6)], x.after(1))
    init = {"Ego": x.start(100, 12), "A": [x.teleport(x.lane(125, 1, 1, x.turned(0, "absolute"))), x.speed(12)]}
    path = save(x.scenario(init, x.act("A", cut_in), stop=[x.after(6)]))
    hits = []
    for name, options in {"here": {}, "carla": {"sim": "carla", "poses": poses, **free}}.items():
        assert not run_scenario(path, out=tmp_path / name, **options).invalid
        events = load_run(tmp_path / name).events
        hits.append(events.time[events.kind == "collision"].item())
    assert hits[1] == pytest.approx(hits[0], abs=0.15)
    assert run_scenario(path, "aeb", sim="carla", poses=poses, **free)


@pytest.mark.parametrize("name", ["CPNA_25_50kph", "CCFtap_10kph_30kph"])
def test_a_euro_ncap_file_runs_on_carlas_physics(data, free, name):
    path = data / "openscenario/ncap/OpenSCENARIO/NCAP/CA-FC_2026/Variations/SingleExecution" / f"{name}.xosc"
    verdict = run_scenario(path, sim="carla", **free)
    assert (verdict.status, verdict.measures.collision) == ("fail", True)
