"""The paper's experiments, as logged, against values from an adaptive integrator at a tolerance of 1e-11."""

import pytest

from carla_ssm import load_run, run_scenario


def logged(folder, name, **overrides):
    assert run_scenario(f"paper/{name}", overrides=overrides, out=folder)
    return load_run(folder)


@pytest.mark.parametrize(
    ("name", "exact", "linear"),
    [("1", 5.258, 5.526), ("2", 5.610, 5.745), ("3-following", 6.287, 6.285), ("3-merging", 3.884, 3.775)],
)
def test_first_contact_is_predicted_and_comes_true(tmp_path, name, exact, linear):
    run = logged(tmp_path / "exact", f"experiment-{name}")
    before = run.ticks[run.ticks.time < exact]
    assert before.time[0] == 0
    assert list(before.t_c + before.time) == pytest.approx([exact] * len(before), abs=0.01)
    assert list(run.events[run.events.kind == "collision"].time) == pytest.approx([exact] * (name != "2"), abs=0.002)
    linearised = logged(tmp_path / "linear", f"experiment-{name}", duration=0.1, **{"monitor.solver": "linear"})
    assert linearised.ticks.t_c[0] == pytest.approx(linear, abs=0.01)
    if name == "3-following":
        assert run.ticks.ttc[0] == pytest.approx(17.4)


def test_experiment_4_sees_each_threat_in_turn(tmp_path):
    threats = logged(tmp_path, "experiment-4").threats
    expected = {
        1: {"obstacle": 9.057},
        4: {"obstacle": 6.057},
        6: {"vehicle": 9.709, "road_left": 8.572},
        9: {"vehicle": 6.709, "road_left": 5.572},
        11: {"road_right": 9.418},
        14: {"road_right": 6.418},
        16: {},
        19: {"road_right": 9.769},
    }
    for time, contacts in expected.items():
        rows = threats[threats.time == time]
        close = {kind: pytest.approx(t_c, abs=0.05 if kind == "road_left" else 0.01) for kind, t_c in contacts.items()}
        assert dict(zip(rows.kind, rows.t_c, strict=True)) == close


def test_the_same_seed_gives_the_same_log(tmp_path):
    def log(folder, seed):
        run_scenario("examples/junction-traffic", overrides={"seed": seed, "duration": 5}, out=tmp_path / folder)
        return [frame.scene.rows[["x", "y", "speed"]].tolist() for frame in load_run(tmp_path / folder).frames()]

    assert log("first", 1) == log("again", 1) != log("other", 2)
    assert (tmp_path / "first/ticks.csv").read_bytes() == (tmp_path / "again/ticks.csv").read_bytes()
