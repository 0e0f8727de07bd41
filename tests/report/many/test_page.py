import re
import shutil
from urllib.parse import unquote

import numpy as np
import pytest

import carla_ssm as ssm
from carla_ssm.comparison.collection import RunCollection
from carla_ssm.comparison.comparison import GroupComparison
from carla_ssm.comparison.design import Design
from carla_ssm.report.many import page
from carla_ssm.report.many.pictures import hot_spots
from carla_ssm.report.writing import write_report
from carla_ssm.runlog.info import store_tags
from tests.report.test_reports import NAME, Page, in_browser
from tests.runlog.made import Script, log, moving
from tests.sources.trajectories.made import table, track

TIME = np.arange(21) / 10


@pytest.fixture(autouse=True)
def one_moment(monkeypatch):
    monkeypatch.setattr(page, "WORST", 1)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """In each file five cars drive at five that stand. The careless ones get there."""
    folder = tmp_path_factory.mktemp("many")
    (folder / "data").mkdir()
    for driver, speed in (("calm", 3), ("careless", 12)):
        for number in range(4):
            cars = [track(n, TIME, (speed + number / 2) * TIME, 9.0 * n) for n in range(5)]
            stopped = [track(n + 5, TIME, 24.5, 9.0 * n) for n in range(5)]
            table(*cars, *stopped).to_csv(folder / "data" / f"{driver}_{number} #.csv", index=False)
    (folder / "data" / "calm_9.csv").write_text("time,x\n0,1\n")
    return ssm.analyze(folder / "data", out=folder / "out", tag_pattern="{driver}_{take} ", tags={"note": NAME}).folder


@pytest.fixture(scope="module")
def report(results):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "WORST", 1)
        return write_report([results], design=Design(["driver"]))


def drive(folder, speed, seconds=1.0, reactions=(), **tags):
    def events(time):
        return [ssm.Event(time, "reaction", 1, value=delay) for delay in reactions if time == 0]

    log(folder, Script(lambda time: [moving(1, time, 0, 0, speed)], seconds, step=0.5, events=events))
    store_tags(folder, tags)


def test_the_difference_comes_first_and_a_bad_input_is_not_forgotten(report):
    shown = Page(report)
    assert "careless differs from calm by more than noise" in shown.text and "20 collisions against none" in shown.text
    assert "1 input could not be analysed" in shown.text and "no column that reads as y" in shown.text
    assert NAME in shown.text and "script" not in shown.tags and "Following" in shown.text


def test_rates_are_events_over_distance_and_time(results):
    compared = GroupComparison(RunCollection.of([results]), Design(["driver"]))
    kilometres = 5 * 2 * (12 + 12.5 + 13 + 13.5) / 1000
    assert [each.value for each in compared.figures("collisions", "kilometres")] == pytest.approx([0, 20 / kilometres])
    assert compared.figures("collisions", "hours")[1].value == pytest.approx(20 / (4 * 10 * 2 / 3600))


def test_the_worst_moment_leads_to_itself_on_its_runs_page(report):
    file, anchor = next(address for address in Page(report).addresses if not address.startswith("data:")).split("#")
    own = report.parent / unquote(file)
    assert f'id="{anchor}"' in own.read_text(encoding="utf-8") and "careless_3 #.csv" in Page(own).text
    assert "How far the data can be trusted Read as a table: times in s" in Page(own).text


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_shows_it_without_complaint(report, tmp_path):
    shown = in_browser(report, tmp_path)
    assert "A heat map of the conflicts" in shown and "<script" not in shown


def test_two_seeds_of_one_scenario_do_not_differ(tmp_path):
    for seed in (1, 2):
        ssm.run_scenario("examples/junction-traffic", overrides={"seed": seed, "duration": 6}, out=tmp_path / f"{seed}")
    assert "No verdict" in Page(write_report([tmp_path], design=Design(["seed"]))).text


def test_copies_of_a_run_are_no_evidence(results, tmp_path):
    for number in range(4):
        for name in ("calm_0", "careless_0"):
            shutil.copytree(results / name, tmp_path / f"{name}{number}")
    text = Page(write_report([tmp_path], design=Design(["driver"]))).text
    assert "No verdict" in text and "left out of its figures: 6" in text


def test_a_long_run_alone_gets_an_interval_from_its_stretches(tmp_path):
    drive(tmp_path / "long", 10, seconds=60.0)
    drive(tmp_path / "short", 10)
    long, short = GroupComparison(RunCollection.of([tmp_path]), Design(["run"])).figures("warnings")
    assert long.high == pytest.approx(3.689 / 0.6, rel=1e-3) and np.isnan(short.high)


def test_runs_that_saw_nothing_or_are_damaged_never_read_as_safe(tmp_path):
    drive(tmp_path / "runs" / "fine", 10)
    assert "No collision, no conflict" in Page(write_report([tmp_path / "runs"])).text
    log(tmp_path / "runs" / "blind", Script(lambda time: [], 1))
    drive(tmp_path / "runs" / "broken", 11)
    (tmp_path / "runs" / "broken" / "ticks.csv").write_text("time\n")
    text = Page(write_report([tmp_path / "runs"])).text
    assert "not all could be assessed" in text and re.search(r"Not counted ?broken.*cannot be read", text)


def test_folders_are_groups_and_a_wrong_key_is_explained(results, cli, tmp_path):
    drive(tmp_path / "before" / "a", 10)
    drive(tmp_path / "after" / "a", 11)
    done = cli("report", "before", "after", "--out", "both.html")
    assert done.returncode == 0 and "2 runs in 2 groups, by folder" in Page(tmp_path / "both.html").text
    with pytest.raises(ssm.InputError, match="their tags are note, driver, take"):
        write_report([results], design=Design(["pilot"]))


def test_some_participants_of_a_study_are_compared_by_condition(tmp_path):
    people = [tmp_path / f"participant-0{number}" for number in (1, 2)]
    for number, person in enumerate(people):
        for condition in "ab":
            drive(person / condition, 10, study="lab", participant=str(number), condition=condition)
    assert "in 2 groups by condition" in Page(write_report(people)).text


def test_a_red_light_that_was_run_is_told_on_both_pages(tmp_path):
    ego = {"at": {"road": 1, "lane": -1, "s": 240}, "speed": 14}
    scenario = {"map": "junction-lights", "signals": "red", "duration": 1.2, "dt": 0.2, "actors": {"ego": ego}}
    ssm.run_scenario(scenario, out=tmp_path / "late")
    text = Page(write_report([tmp_path / "late"])).text
    assert "No collision, but 1 red light run" in text and "A red light was run by 1 (ego) at 1.00 s" in text
    assert "The egos ran 1 red light, in late" in Page(write_report([tmp_path])).text


def test_a_suites_failures_are_not_taken_for_all_its_cases(tmp_path):
    drive(tmp_path / "suite" / "failures" / "case", 10)
    (tmp_path / "suite" / "results.json").touch()
    assert "leave out every case that passed" in Page(write_report([tmp_path])).text


def test_unequal_routes_and_the_policy_are_named(tmp_path):
    for number, (agent, route) in enumerate(["a1", "a1", "a2", "b2", "b2", "b3"]):
        drive(tmp_path / str(number), 10 + number, agent=agent, route=route)
    text = Page(write_report([tmp_path], design=Design(["agent"]))).text
    assert "did not drive the same routes" in text and "alert policy human" in text and "--policy automated" in text
    text = Page(write_report([tmp_path], design=Design(["agent"], "b", "route"))).text
    assert "test of a against b is each route that is in only one of the two: 2" in text


def test_charts_are_saved_beside_the_page(results, tmp_path):
    write_report([results], tmp_path, design=Design(["driver"]), charts="PDF")
    files = sorted((tmp_path / "report-charts").iterdir())
    assert [file.stem for file in files] == ["heat-map", "moment", "rates", "shares"]
    assert all(file.read_bytes().startswith(b"%PDF") for file in files)


def test_hot_spots_count_each_conflict_once():
    points = np.array([(0, 0), (5, 0), (10, 0), (300, 0), (300, 4), (900, 0)], float)
    assert hot_spots(points) == [(5, 0, 3), (300, 2, 2)]
