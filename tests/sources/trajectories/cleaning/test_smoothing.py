import numpy as np
import pytest

from carla_ssm.sources.trajectories import spool
from tests.sources.trajectories.made import least_t_c, notes, read, states, table, track

TIME = np.arange(200) / 10


def calm(name, time):
    stop_and_go = np.cumsum(np.clip(1.5 * np.abs(time - 10) - 3, 0, 10)) * time[1]
    return {
        "motorway": [track(n, time, 25 * time + n // 2 * 35 + 3 * (n % 2), 3.5 * (n % 2)) for n in range(6)],
        "queue": [track(n, time, stop_and_go + n // 2 * 12, 3.3 * (n % 2)) for n in range(6)],
        "parked": [track(0, time, 0, 8 * time), *(track(n, time, 2.9, 20 + 7.0 * n) for n in range(1, 8))],
    }[name]


@pytest.mark.parametrize("step", [0.04, 0.1, 0.4])
@pytest.mark.parametrize("name", ["motorway", "queue", "parked"])
def test_calm_traffic_with_five_centimetres_of_noise_is_never_critical(name, step):
    frames, quality = read(table(*calm(name, np.arange(0, 20, step)), noise=0.05, seed=5))
    assert least_t_c(frames) > 3 and quality.overlaps == 0
    assert quality.noise == pytest.approx(0.05, rel=0.2)
    assert "smoothed from both sides" in notes(frames)


def test_smoothing_can_be_turned_off_and_a_causal_lag_replaces_it():
    noisy = table(*calm("motorway", TIME), noise=0.05)
    for hints in ({"smooth_window": 0.0}, {"smoothing": 0.5}):
        frames, quality = read(noisy, **hints)
        assert states(frames, 0)["x"].tolist() == noisy["x"][:200].tolist()
        assert quality.smooth_window == 0 and "smoothed" not in notes(frames)


@pytest.mark.parametrize("step", [0.05, 0.5])
def test_hard_driving_and_rounding_to_centimetres_are_not_noise(step):
    time = np.arange(0, 20, step)
    _, quality = read(table(track(1, time, 20 * np.cos(time / 2), 20 * np.sin(time / 2))).round(2))
    assert quality.noise < 0.005 and quality.smooth_window == 0


def test_it_agrees_with_numpys_weighted_parabola_at_uneven_times():
    time = np.sort(np.random.default_rng(2).uniform(0, 10, 150)).round(6)
    noisy = table(track(1, time, 10 * time + time**2, 3 * time), noise=0.03)
    rows = states(read(noisy, smooth_window=2.0, fill_gaps=0.0)[0], 1)
    assert len(rows) > 100
    near = np.abs(time - time[75]) < 1
    weights = 1 - (time[near] - time[75]) ** 2  # NumPy squares them.
    x, y = (np.polyfit(time[near] - time[75], noisy[axis][near], 2, w=weights) for axis in "xy")
    row = rows[np.argmin(np.abs(rows["x"] - x[2]))]
    assert (row["x"], row["y"], row["speed"]) == pytest.approx((x[2], y[2], np.hypot(x[1], y[1])))


def test_motion_has_no_lag_and_holds_to_the_ends_of_a_track():
    angle = (8 * TIME + 0.25 * TIME**2) / 80
    rows = states(read(table(track(1, TIME, 80 * np.sin(angle), -80 * np.cos(angle)), noise=0.05))[0], 1)
    assert rows["speed"] == pytest.approx(8 + 0.5 * TIME, abs=0.35)
    assert np.median(np.tan(rows["steer"]) / rows["wheelbase"]) == pytest.approx(1 / 80, rel=0.05)


def test_a_crash_is_not_rounded_off():
    frames, quality = read(table(track(1, TIME, np.minimum(15 * TIME, 75.8)), track(2, TIME, 80.0), noise=0.05))
    assert states(frames, 1)["speed"][45] == pytest.approx(15, abs=0.5)
    assert quality.overlaps == 1 and least_t_c(frames) == 0


def test_a_teleport_is_not_smoothed_into_a_drive():
    rows = states(read(table(track(1, TIME, 10 * TIME + 40 * (TIME > 9)), noise=0.05))[0], 1)
    assert rows["speed"] == pytest.approx(10, abs=0.5)


def test_stated_speeds_and_exact_actors_are_kept():
    exact = track(1, TIME, 10 * TIME, speed=10.0)
    frames, _ = read(table(exact, table(track(2, TIME, 50 + 10 * TIME, speed=10.2), noise=0.05)))
    assert states(frames, 1)["x"].tolist() == exact["x"].tolist()
    assert states(frames, 2)["speed"] == pytest.approx(10.2)


def test_the_size_of_the_chunks_changes_nothing(monkeypatch):
    noisy = table(*calm("queue", TIME), noise=0.05).sample(frac=0.9, random_state=0)
    monkeypatch.setattr("carla_ssm.sources.trajectories.contents.measure_noise", lambda *_: np.full(6, 0.05))
    whole = read(noisy)[0]
    monkeypatch.setattr(spool, "_PAGE", 2)
    for one, other in zip(whole, read(noisy)[0], strict=True):
        assert one.scene.rows["x"] == pytest.approx(other.scene.rows["x"], abs=1e-9)
