"""Reading a study file."""

import re
from pathlib import Path

import pytest

from carla_ssm.drive.study.study import load_study
from carla_ssm.errors import InputError
from carla_ssm.testing import Setup

STUDY = """\
conditions:
  loud: {alerts: both, assistance: aeb}
  control: {alerts: withheld}
trials:
  - {scenario: ncap/ccrs, set: {speed: 36}, condition: loud}
  - {scenario: ncap/ccrm}
"""


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "lab.yaml"
    path.write_text(text, encoding=encoding)
    return load_study(path)


def test_a_trial_with_no_condition_is_driven_in_each(tmp_path):
    study = load(tmp_path, STUDY)
    found = [(trial.scenario.name, trial.condition) for trial in study.trials]
    assert found == [("ncap/ccrs", "loud"), ("ncap/ccrm", "loud"), ("ncap/ccrm", "control")]
    assert study.trials[0].scenario.actors["ego"].speed == pytest.approx(10)
    assert (study.name, study.setup("loud", Setup()).controller) == ("lab", "aeb")


def test_a_file_as_people_save_it_reads_like_the_clean_one(tmp_path):
    untidy = STUDY.replace("alerts: both", "Alerts: Both").replace("condition: loud", "Condition: LOUD")
    assert load(tmp_path, untidy.replace("\n", "\r\n"), "utf-16").design() == load(tmp_path, STUDY).design()


@pytest.mark.parametrize(("one", "other"), [("off", "on"), ("1", "yes"), ("01", "2"), ("2.50", "0")])
def test_a_condition_may_have_a_name_that_yaml_does_not_read_as_text(tmp_path, one, other):
    study = load(tmp_path, f"conditions:\n  {other}:\n  {one}:\n" + STUDY[STUDY.index("trials") :].replace("loud", one))
    assert [trial.condition for trial in study.trials] == [one, other, one]


def test_scenarios_and_policies_are_found_beside_the_study(tmp_path):
    (tmp_path / "own.yaml").write_text("map: straight\nactors: {ego: {at: {x: 5, y: -2}}}")
    (tmp_path / "rules.yaml").write_text("{}")
    study = load(tmp_path, "conditions: {a: {policy: rules.yaml}}\ntrials: [{scenario: own}]")
    assert study.trials[0].scenario.name == "own"
    assert study.setup("a", Setup()).settings == {"policy": str(tmp_path / "rules.yaml")}


def test_practice_with_no_condition_takes_the_participants_first(tmp_path):
    study = load(tmp_path, STUDY + "practice: [{scenario: ncap/ccrs}]\ncounterbalance: groups")
    assert [study.practice_for(number)[0].condition for number in (1, 2)] == ["loud", "control"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "condition: loud",
            "condition: lod",
            "line 5: trials.0.condition: there is no such condition; did you mean loud",
        ),
        ("condition: loud", "condition: [loud]", "line 5: trials.0.condition: there is no such condition"),
        ("ncap/ccrm}", "ncap/ccrm, condition: loud}", "line 3: conditions.control: no trial has this condition"),
        ("withheld", "hidden", "line 3: conditions.control.alerts: must be 'both', 'seen', 'heard' or 'withheld'"),
        ("aeb", "my.py:Brake", "line 2: conditions.loud.assistance: .*own is the one given with --controller"),
        ("assistance: aeb", "policy: absent.yaml", "line 2: conditions.loud.policy: .*absent.yaml"),
        ("ncap/ccrm", "ncap/ccrx", "line 6: trials.1: there is no scenario"),
        ("speed: 36", "sped: 36", "line 5: trials.0: .*did you mean speed"),
        ("trials:", "trails:", "line 4: trails: unknown key; did you mean trials"),
        ("ncap/ccrm}", "ncap/ccrm, hazard: soon}", "line 6: trials.1.hazard: must be the time"),
        ("ncap/ccrm}", "ncap/ccrm, hazard: $(lead)}", "line 6: trials.1: hazard: .*no parameter lead"),
        ("ncap/ccrm}", "ncap/ccrm, hazard: 5 min}", "line 6: trials.1: the hazard must start within"),
        ("assistance: aeb", "false_warnings: 50 %", "line 2: conditions.loud.false_warnings: .*hazard: none"),
        ("withheld", "withheld, missed_warnings: 0.5", "line 3: .*none can be wrong"),
        (STUDY, "- a list", "a study is a YAML mapping"),
    ],
)
def test_a_mistake_is_refused_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, STUDY.replace(old, new))


@pytest.mark.parametrize("order", ["blocks", "groups"])
def test_no_condition_has_its_hazards_at_times_of_its_own(tmp_path, order):
    trial = "{scenario: nhtsa-fcw/lead-braking, vary: {lead_in: [1, 4]}, hazard: $(3 + lead_in)}"
    study = load(tmp_path, f"counterbalance: {order}\nconditions: {{a: , b: }}\ntrials: [{trial}]")
    met = {(each.condition, each.staging.hazard) for person in range(1, 5) for each in study.trials_for(person)}
    assert met == {("a", 4), ("a", 7), ("b", 4), ("b", 7)}


def test_a_share_of_warnings_is_wrong_and_always_the_same_ones(tmp_path):
    trials = "  - {scenario: ncap/ccrs}\n  - {scenario: nuisance/parked-cars, hazard: none}\n" * 4
    study = load(tmp_path, f"conditions: {{a: {{missed_warnings: 25 %, false_warnings: 0.5}}}}\ntrials:\n{trials}")
    plans = [[(each.warning, each.has_hazard) for each in study.trials_for(person)] for person in (1, 2, 1)]
    assert plans[0] == plans[2] != plans[1]
    assert [plans[1].count(each) for each in (("missed", True), ("false", False))] == [1, 2]


def test_the_manuals_study_and_the_example_can_be_planned(tmp_path, cli):
    manual = (Path(__file__).parents[3] / "docs" / "studies.md").read_text(encoding="utf-8")
    assert len(load(tmp_path, re.search(r"```yaml\n(.*?)```", manual, re.DOTALL)[1]).trials) == 6
    done = cli("study", "example", "--participant", 2, "--plan")
    assert (done.returncode, len(done.stdout.splitlines())) == (0, 13)
    assert not (tmp_path / "runs").exists()
