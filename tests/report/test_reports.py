import base64
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import carla_ssm as ssm
from carla_ssm.report.findings import Findings, Tally
from carla_ssm.report.pictures import _draw_forecast
from carla_ssm.report.writing import write_report
from carla_ssm.sources.carla.recorder import RecorderSource
from carla_ssm.testing.suite.results import CaseResult, SuiteResult
from carla_ssm.testing.verdict import Check, Measures
from tests.runlog.made import Script, log, moving, rear_end

NAME = "<script>alert('$x^$')</script>"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags = []
        self.addresses = []
        self.text = ""
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data if self.tags[-1:] != ["style"] else ""


@pytest.fixture(scope="module")
def crash(tmp_path_factory):
    source = Script(lambda time: rear_end(time, name=NAME), 4.2)
    source.describe = lambda: {"name": NAME}
    return log(tmp_path_factory.mktemp("crash") / "run", source)


@pytest.fixture(scope="module")
def report(crash):
    return write_report([crash.folder])


def test_the_verdict_comes_first_and_names_stay_text(report):
    page = Page(report)
    assert page.text.index("1 collision") < page.text.index("The worst moments") < page.text.index("Over time")
    assert f"1 (follower) and 2 ({NAME}), following: collision at 36.0 km/h, at 4.00 s" in page.text
    assert "script" not in page.tags


def test_it_holds_all_its_pictures(report):
    addresses = Page(report).addresses
    assert [address.partition(";")[0] for address in addresses] == [
        f"data:image/{kind}" for kind in ("png", "svg+xml", "svg+xml", "png")
    ]
    assert b"plain TTC" in base64.b64decode(addresses[1].partition(",")[2])
    assert "//" not in re.sub(r'"data:[^"]*"', "", report.read_text(encoding="utf-8"))


def in_browser(report, tmp_path):
    """The page as Chromium holds it, once it is seen to load without complaint."""
    quiet = ["--headless", "--no-sandbox", "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = [
        "chromium",
        *quiet,
        f"--user-data-dir={tmp_path}",
        "--enable-logging=stderr",
        "--dump-dom",
        report.as_uri(),
    ]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    assert "CONSOLE" not in done.stderr
    return done.stdout


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_shows_it_without_complaint(report, tmp_path):
    shown = in_browser(report, tmp_path)
    assert "<strong>1 collision</strong>" in shown and "<script" not in shown


def test_what_plain_ttc_misses_and_invents(tmp_path):
    def actors(time):
        braking = [moving(1, time, 0, 0, 10, accel=-4), moving(2, 0, 24, 0, 0)]
        crossing = [moving(3, time, 0, 100, 10), moving(4, time, 30, 70, 10, 1.5708)]
        return [*braking, *crossing, moving(5, time, 0, 200, 10), moving(6, 0, 30, 200, 0)]

    tallies = Findings.of(log(tmp_path / "run", Script(actors, 2, egos=(1, 3, 5)), conflicts="raw")).against_ttc()
    assert tallies == {
        "crossing": Tally(0, 1, 0, 0, 0, 0),
        "following": Tally(1, 0, 1, 0, 0, 0),
        "all": Tally(1, 1, 1, 0, 0, 0),
    }


@pytest.mark.parametrize("kind", ["walker", "vehicle"])
def test_what_pet_alone_saw_is_found_by_neither_and_a_walker_behind_is_no_worst_moment(tmp_path, kind):
    def actors(time):
        gone_by = [moving(1, time, -10, 0, 10)] * (time < 1.6)
        return [*gone_by, moving(2, time, 0, -4.3, 1.4, 1.5708, shape=ssm.Box(0.5, 0.5), kind=kind)]

    run = log(tmp_path / "run", Script(actors, 4))
    assert Findings.of(run).against_ttc()["all"] == Tally(0, 0, 0, 1, 0, 0) and run.conflicts["pet_first"][0] == "ego"
    assert ("1 and 2 from above" in write_report([run.folder]).read_text(encoding="utf-8")) == (kind == "vehicle")


def test_a_quiet_run_is_clear_but_an_unreadable_one_is_not(tmp_path):
    quiet = log(tmp_path / "quiet", Script(lambda time: [moving(1, time, 0, 0, 10)], 1))
    blind = log(tmp_path / "blind", Script(lambda time: [], 1))
    assert "No collision, no conflict" in Page(write_report([quiet.folder])).text
    assert "The risk could not be told" in Page(write_report([blind.folder])).text


def test_two_runs_side_by_side(crash, cli, tmp_path):
    log(tmp_path / "short", Script(rear_end, 2), horizon=5.0)
    done = cli("report", crash.folder, "short", "--out", "both.html")
    assert done.returncode == 0, done.stderr
    text = Page(tmp_path / "both.html").text
    assert re.search(r"Collisions ?1 ?0 ?-1", text) and re.search(r"horizon ?10.0 ?5.0", text)
    assert re.search(r"following collision at 36.0 km/h ?unfinished t_c\* 2.00 s", text)


def results(path, fastest_pass):
    def case(speed, overlap):
        passed = speed <= fastest_pass
        check = Check(name="collision", limit=0, value=not passed, margin=1, passed=passed, text="hit the target")
        point = {"speed": speed, "overlap": overlap}
        measures = Measures(collision=not passed, impact_speed=5, gap=2)
        return CaseResult(scenario=NAME, parameters=point, units={}, passed=passed, checks=(check,), measures=measures)

    cases = [case(speed, overlap) for speed in (10, 20, 30) for overlap in (50, 100)]
    path.write_text(SuiteResult(suite="mine", controller="aeb", passed=all(cases), cases=cases).model_dump_json())
    return path


def test_a_suites_grid_and_what_got_worse(tmp_path):
    before = results(tmp_path / "before.json", 30)
    after = results(tmp_path / "results.json", 20)
    page = Page(write_report([tmp_path]))
    assert "4 of 6 cases passed" in page.text and NAME in page.text and "script" not in page.tags
    assert "overlap=50pass2.0mpass2.0mFAIL18km/h" in page.text.replace(" ", "")
    assert "2 cases got worse" in Page(write_report([before, after])).text


def test_a_real_recording_with_a_collision(data, tmp_path):
    source = RecorderSource(data / "recordings" / "tk_town03_collision.rec", data / "maps" / "Town03.xodr", 2763)
    text = Page(write_report([log(tmp_path / "run", source).folder])).text
    assert re.search(r"1 collision.*2763 .* and 2768 .*, crossing: collision .* at 8.47 s", text)


def test_what_cannot_be_reported_is_explained(crash, tmp_path):
    with pytest.raises(ssm.InputError, match="name a run folder"):
        write_report([tmp_path])
    with pytest.raises(ssm.InputError, match="not an ego"):
        write_report([crash.folder], tmp_path, ego=2)
    with pytest.raises(ssm.InputError, match="same sort"):
        write_report([crash.folder, results(tmp_path / "results.json", 0)])


def test_the_example_in_the_docs(crash, tmp_path, monkeypatch, capsys):
    shutil.copytree(crash.folder, tmp_path / "runs" / "mine")
    monkeypatch.chdir(tmp_path)
    page = (Path(__file__).parents[2] / "docs" / "logs.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert "following" in capsys.readouterr().out


def test_the_forecast_of_a_barrier_is_drawn_where_it_is_hit(data, tmp_path):
    ego = {"at": {"road": 0, "lane": -2, "s": 50, "heading_error": "3 deg"}, "speed": 25}
    keys = {"duration": 1.5, "monitor": {"map_objects": True}, "actors": {"ego": ego}}
    ssm.run_scenario({"map": str(data / "maps/e6mini.xodr"), **keys}, out=tmp_path / "run")
    run = ssm.load_run(tmp_path / "run")
    crash = Findings.of(run).conflicts[0]
    scene = next(run.frames(0.65)).scene
    (path,) = _draw_forecast(Figure().add_subplot(), run, run.road, scene, crash, {crash.other: "red"})
    assert tuple(path[-1]) == pytest.approx(crash.position, abs=3)
