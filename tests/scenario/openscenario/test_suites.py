"""OpenSCENARIO files as suites: typed values, narrowed variations, refused files, and storyboards that do not play."""

import json
import shlex

import pytest
from typer.testing import CliRunner

from carla_ssm import Command, InputError, run_scenario, run_suite
from carla_ssm.cli import app
from carla_ssm.testing.suite.assignments import read_assignments
from carla_ssm.testing.suite.cases import make_cases
from carla_ssm.testing.suite.grid import result_grids
from carla_ssm.testing.suite.results import CaseResult
from tests.scenario.openscenario import writing as x
from tests.scenario.openscenario.test_as_meant import FILES, NOTHING
from tests.scenario.openscenario.test_files import distribution, single, stepped

SHORT = [x.after(0.5)]
GOOD = x.scenario({"Ego": x.start(100, 10)}, stop=SHORT)


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)))


@pytest.mark.parametrize(("name", "value"), [("set-01", "01"), ("set-on", "on"), ("set-comma", "a,b")])
def test_text_stays_text_in_the_grid_and_in_the_command_that_repeats_a_case(tmp_path, name, value):
    other, own = run_suite(FILES / f"{name}.xosc").cases
    assert (other.passed, own.measures.collision, own.parameters) == (True, True, {"Variant": value})
    assert command(*shlex.split(own.command)[1:], "--out", tmp_path / "again").exit_code == 1


@pytest.mark.parametrize(
    ("typed", "of_run", "of_suite"),
    [
        ("1.50", "1.50", "1.50"),
        ("null", "null", "null"),
        ("007,no", "007,no", ["007", "no"]),
        ("[1e3, off]", ["1e3", "off"], ["1e3", "off"]),
        ('"a,b"', "a,b", "a,b"),
    ],
)
def test_set_leaves_text_as_it_is_typed(typed, of_run, of_suite):
    path = str(FILES / "base-01.xosc")
    assignments = [f"Variant={typed}", "V=010"]
    assert read_assignments(path, assignments) == {"Variant": of_run, "V": 10}
    assert read_assignments([path], assignments) == {"Variant": of_suite, "V": 10}


def listed(*values):
    return x.tag("DistributionSet", *(x.tag("Element", value=value) for value in values))


def test_a_case_has_its_values_in_their_declared_types(save):
    save(x.scenario({"Ego": x.start(100)}, before=x.declare(code="", wet=False, tiny=0.0)))
    parts = (
        single("code", listed("1.0", "1")),
        single("wet", listed("true", "0")),
        single("tiny", listed("1e-12", "2.0")),
    )
    cases = make_cases(save(distribution("Deterministic", *parts), "grid.xosc"), {})
    assert [json.dumps(list(cases[index].point.values())) for index in (0, 7)] == [
        '["1.0", true, 1e-12]',
        '["1", false, 2]',
    ]


def test_a_variation_is_narrowed_before_it_is_expanded(save):
    save(x.scenario({"Ego": x.start("$s", "$pace")}, before=x.declare(s=1, pace=1, more=1, own=1)))
    axes = [single(name, stepped(1, 1000, 1)) for name in ("s", "pace", "more")]
    path = save(distribution("Deterministic", *axes), "grid.xosc")
    cases = make_cases(path, {"s": [10, 20], "pace": 5, "more": {"from": 1, "to": 2, "step": 1}, "own": [3, 4]})
    assert (len(cases), cases[-1].scenario.parameters) == (8, {"s": "20", "pace": "5", "more": "2", "own": "4"})
    assert x.load_scenario(path).parameters["s"] == "1"
    with pytest.raises(InputError, match=r"1,000,000 cases.*narrow it"):
        make_cases(path, {"s": 10})


def test_refused_files_fail_and_the_rest_of_the_folder_runs(save, tmp_path):
    save(GOOD, "suite/good.xosc")
    save(GOOD[:200], "suite/cut-off.xosc")
    save(GOOD.replace("<Actions>", "<Actions><GlobalAction><TrafficAction/></GlobalAction>"), "suite/swarm.xosc")
    save(GOOD.replace('"straight"', '"lost.xodr"'), "suite/no-map.xosc")
    save("map: [", "suite/broken.yaml")
    done = command("test", tmp_path / "suite", "--out", tmp_path / "out", "--junit", tmp_path / "junit.xml")
    cases = {case["scenario"]: case for case in json.loads((tmp_path / "out" / "results.json").read_text())["cases"]}
    assert (done.exit_code, cases.pop("good")["passed"]) == (2, True)
    reasons = {"cut-off": "not well-formed", "swarm": "not supported", "no-map": "no map", "broken": "not valid YAML"}
    assert {name: reason in cases[name]["error"] for name, reason in reasons.items()} == dict.fromkeys(cases, True)
    assert (tmp_path / "junit.xml").read_text().count("<failure") == 4
    assert not run_suite(tmp_path / "suite", baseline=tmp_path / "out")


@pytest.mark.parametrize(
    ("name", "text", "format"),
    [
        ("town.xml", '<?xml version="1.0"?>\n<!-- a -->\n<routes><route id="0"/></routes>', "Leaderboard route"),
        ("Follow.xml", '<scenarios><scenario name="Follow_1"/></scenarios>', "scenario_runner's XML"),
        ("cut_in.osc", "scenario top:\n    ego: Model3\n", "OpenSCENARIO 2"),
        ("cut_in.xosc", "import basic.osc\n", "OpenSCENARIO 2"),
    ],
)
def test_another_tools_format_is_refused_by_name(save, name, text, format):
    with pytest.raises(InputError, match=format):
        x.load_scenario(save(text.encode("utf-16"), name))


def test_openscenario_is_told_by_its_content(save):
    assert x.load_scenario(save(GOOD, "mine.xml")).ego_name == "Ego"


@pytest.mark.parametrize(
    ("hdg", "place", "is_moved"),
    [(0, (1060, 1998.25), True), (1.5707963, (1001.75, 2060), True), (0, (60, -1.75), False)],
)
def test_world_positions_include_the_maps_offset_unless_they_then_miss_the_road(save, play, hdg, place, is_moved):
    header = f'<header revMajor="1" revMinor="6"><offset x="1000" y="2000" z="0" hdg="{hdg}"/></header>'
    save((FILES / "three-lanes.xodr").read_text().replace('<header revMajor="1" revMinor="6"/>', header), "moved.xodr")
    run = play(x.scenario({"Ego": [x.teleport(x.world(*place, hdg))]}, map="moved.xodr"), duration=0.05)
    assert (*run.point("Ego", 0), run.actor("Ego", 0).heading) == pytest.approx((60, -1.75, 0), abs=1e-3)
    assert ("<offset>" in run.notes, "<offset>" in x.open_simulation(run.scenario).road.notes[0]) == (is_moved, True)


@pytest.mark.parametrize(
    ("lights", "labels"), [(("day", "night"), ["light=day", "light=night"]), (("", ""), ["map=a", "map=b"])]
)
def test_a_grids_labels_hold_no_paths(lights, labels):
    maps = (
        {"map": f"../maps/{name}.xodr"} | ({"light": light} if light else {})
        for name, light in zip("ab", lights, strict=True)
    )
    points = [{"speed": speed, **each} for each in maps for speed in (1, 2, 3)]
    (grid,) = result_grids([CaseResult(passed=True, scenario="s", parameters=each, units={}) for each in points], 9)
    assert list(grid.rows) == labels


def cut_in(*conditions, init=None, pace=20, **more):
    """A drives in the next lane, 60 m ahead and 10 m/s slower."""
    init = {"Ego": x.start(100, pace, -4), "A": x.start(160, 10, -3), **(init or {})}
    story = x.act("A", x.event(x.change_lane(-4), *conditions, name="cut-in"), x.event(NOTHING, x.after(99)))
    return x.scenario(init, story, map="motorway", stop=[x.after(4)], **more)


NEAR = x.by_entity("RelativeDistance", entityRef="A", value=30, rule="lessThan", freespace=False)
GREEN = x.by_value("TrafficSignal", name_="1", state="green")


class Slows:
    def __init__(self, to=10):
        self.to = to

    def step(self, scene, risk):
        return Command(accel=-8 if scene[risk.ego].speed > self.to else 0)


@pytest.mark.parametrize(
    ("file", "controller", "overrides", "status", "words"),
    [
        (cut_in(NEAR), None, {"duration": 1}, "invalid", "event cut-in never started"),
        (cut_in(GREEN), "aeb", {}, "invalid", "event cut-in never started"),
        (cut_in(x.after(1), pace=10, init={"B": []}), None, {}, "invalid", "B never appeared"),
        (cut_in(NEAR, pace=0), None, {}, "error", "the ego stood still"),
        (cut_in(NEAR), lambda: Slows(0), {}, "error", "the ego stood still"),
        (cut_in(NEAR), Slows, {}, "pass", "forestalled"),
    ],
    ids=range(6),
)
def test_a_storyboard_that_did_not_play_is_no_pass(save, tmp_path, file, controller, overrides, status, words):
    result = run_suite(save(file), controller, overrides={"dt": 0.2, **overrides}, junit=tmp_path / "junit.xml")
    (case,) = result.cases
    assert (case.status, case.took_place, words in case.error + case.note) == (status, status == "pass", True)
    assert words in (tmp_path / "junit.xml").read_text()


def test_a_branch_that_a_parameter_switches_off_is_not_missed(save):
    wanted = x.by_value("Parameter", parameterRef="cuts_in", rule="equalTo", value="true")
    file = cut_in(wanted, before=x.declare(cuts_in=False))
    then = x.act("A", x.event(x.speed(0), x.state("event", "cut-in"), name="stop"))
    assert run_scenario(save(file.replace("</Story>", f"{then}</Story>")), overrides={"dt": 0.2})
