import shlex

import numpy as np
import pytest
from scipy.stats import beta

from carla_ssm import Command, InputError, run_suite
from carla_ssm.report.suites import suite_report
from carla_ssm.testing.suite.results import load_results
from carla_ssm.testing.suite.worst_case import OutOfRuns, Ranking, seek_worst
from carla_ssm.testing.verdict import Check, Verdict

SCENARIO = {  # It collides if the gap is under a second's drive.
    "map": "straight",
    "duration": 1,
    "dt": 0.2,
    "parameters": {"speed": "36 km/h", "gap": "10 m"},
    "grid": {"speed": [1, 2]},
    "actors": {
        "ego": {"at": {"x": 100, "y": -1.75}, "speed": "$speed", "length": 4},
        "lead": {"at": {"x": "$(104 + gap)", "y": -1.75}, "length": 4},
    },
    "expect": {"collision": False, "max_edge_overrun": 0.01},
}
RANGES = {"speed": (0, 36), "gap": (1, 21)}  # The failures are a triangle of 81 / 2 in 200.


class Brake:
    started = 0
    stop_after = None

    def __init__(self, decel=0.0):
        self.decel = decel
        Brake.started += 1
        if Brake.started == Brake.stop_after:
            raise KeyboardInterrupt

    def step(self, scene, risk):
        return Command(accel=-self.decel)


def points(result):
    return [case.parameters for case in result.cases]


def test_samples_are_spread_and_their_interval_holds_the_true_rate():
    result = run_suite(SCENARIO, vary=RANGES, samples=64)
    assert [case.passed for case in result.cases] == [each["gap"] > each["speed"] / 3.6 for each in points(result)]
    counts, *_ = np.histogram2d(
        *zip(*(each.values() for each in points(result)), strict=True), 4, list(RANGES.values())
    )
    assert (counts == 4).all()
    rate = result.sampled[0].failure_rate
    failed = len(result.failures)
    assert (rate.low, rate.high) == pytest.approx(
        beta.ppf([0.025, 0.975], [failed, failed + 1], [65 - failed, 64 - failed])
    )
    assert rate.low < 0.2025 < rate.high
    assert result.sampled[0].worst.measures.impact_speed == max(case.measures.impact_speed for case in result.cases)
    assert points(run_suite(SCENARIO, vary=RANGES, samples=4)) == points(result)[:4]
    assert points(run_suite(SCENARIO, vary=RANGES, samples=4, seed=1)) != points(result)[:4]
    assert "data:image/png" in suite_report(result)


def test_invalid_cases_are_no_part_of_the_rate():
    result = run_suite(SCENARIO, vary={"gap": (-2, 2)}, samples=8, overrides={"speed": 0})
    assert not result
    assert sum(case.invalid for case in result.cases) == 4
    assert str(result.sampled[0].failure_rate).endswith("from 0 of 4 cases")
    assert "invalid: the ego starts in contact" in suite_report(result)


def test_the_search_finds_the_worst_corner_and_resumes(tmp_path, monkeypatch):
    def search():
        vary = {"speed": (0, 36), "gap": (9, 30), "param.decel": (0, 1)}
        return run_suite(SCENARIO, Brake, vary=vary, samples=60, worst=True, out=tmp_path / "out")

    monkeypatch.setattr(Brake, "started", 0)
    monkeypatch.setattr(Brake, "stop_after", 21)
    with pytest.raises(KeyboardInterrupt):
        search()
    resumed = search()
    assert Brake.started == 61
    (sampled,) = resumed.sampled
    assert sampled.failure_rate is None
    assert not sampled.worst.passed
    assert sampled.worst.parameters["speed"] > 34
    assert points(search()) == points(resumed)


@pytest.mark.parametrize("worst", [False, True])
def test_a_cluster_gives_the_same_cases(worst):
    distributed = pytest.importorskip("distributed")
    options = {"vary": RANGES, "samples": 20, "worst": worst}
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **loopback) as cluster:
        assert run_suite(SCENARIO, scheduler=cluster.scheduler_address, **options) == run_suite(SCENARIO, **options)


def test_a_search_over_few_values_ends():
    assert len(run_suite(SCENARIO, vary={"gap": (11, 13, 1)}, samples=10, worst=True).cases) == 3


def test_from_the_command_line_to_the_worst_case_again(cli, tmp_path):
    options = ("ncap/ccrs", "--controller", "aeb", "--vary", "speed=40:20 m/s", "--vary", "param.full=2:9")
    done = cli("test", *options, "--samples", 10, "--worst", "--jobs", 2, "--out", "out")
    assert done.returncode == 1, done.stderr
    result = load_results(tmp_path / "out")
    vary = {"speed": (40, 72), "param.full": (2, 9)}
    assert points(result) == points(run_suite("ncap/ccrs", "aeb", vary=vary, samples=10, worst=True))
    command = done.stdout.partition("Repeat it: ")[2].splitlines()[0]
    assert result.sampled[0].worst.reason in cli(*shlex.split(command)[1:]).stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"samples": 5}, "need ranges"),
        ({"vary": {"sped": (1, 2)}}, "did you mean speed"),
        ({"vary": {"speed": (2, 1)}}, "low end below the high"),
        ({"vary": {"speed": ("1 m", "2 m")}}, "numbers in km/h"),
        ({"vary": {"speed": (1, float("inf"))}}, "numbers in km/h"),
        ({"vary": {"speed": 5}}, "numbers in km/h"),
        ({"vary": {"speed": (1, 2)}, "samples": 0}, "runs from 1"),
        ({"vary": {"speed": (1, 2)}, "overrides": {"speed": 3}}, "given twice"),
        ({"vary": {"friction": (0, 1)}}, "friction"),
        ({"vary": {"param.gain": (0, 1)}}, "Its parameters are"),
    ],
)
def test_bad_ranges_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        run_suite(SCENARIO, **options)


def test_a_second_search_is_refused(cli):
    done = cli("test", "ncap/ccrs", "--search", "speed=10:20", "--search", "overlap=50:100")
    assert (done.returncode, "one parameter" in done.stderr) == (2, True)


def verdict(**margins):
    checks = [
        Check(name=key, limit=0, value=0, margin=each, passed=each >= 0, text="") for key, each in margins.items()
    ]
    return Verdict.of(checks)


def test_a_small_steady_margin_does_not_hide_the_others():
    verdicts = [verdict(edge=0.1, gap=gap) for gap in (30, 5, 20)] + [verdict(edge=-0.01, gap=40)]
    ranking = Ranking(verdicts[:3])
    assert np.argsort([ranking.score(each) for each in verdicts]).tolist() == [3, 1, 2, 0]


def runs_to_first_failure(margin, seed):
    runs = []

    def run(generation):
        for point in generation:
            runs.append(point)
            if margin(point) < 0:
                raise OutOfRuns
        return [verdict(gap=margin(point)) for point in generation]

    seek_worst(run, 5, seed)
    return len(runs)


@pytest.mark.parametrize(("norm", "radius"), [(2, (0.01 * 15 / 8 / np.pi**2) ** 0.2), (np.inf, 0.01**0.2 / 2)])
def test_the_search_finds_a_planted_hundredth_sooner_than_random_sampling(norm, radius):
    searched = []
    random = []
    for seed in range(100, 120):
        rng = np.random.default_rng([seed, 1])
        centre = rng.uniform(radius, 1 - radius, 5)

        def margin(points, centre=centre):
            return np.linalg.norm(points - centre, norm, axis=-1) - radius

        fails = margin(rng.random((20_000, 5))) < 0
        assert fails.mean() == pytest.approx(0.01, abs=0.003)
        random.append(fails.argmax() + 1)
        searched.append(runs_to_first_failure(margin, seed))
    assert np.mean(searched) < 0.6 * np.mean(random)
    assert np.median(searched) < np.median(random)
