"""`load_runs` and `compare`, and the page of the same study."""

import shutil

import numpy as np
import pytest
from scipy import stats

import carla_ssm as ssm
from carla_ssm.analysis.tagging import Tagger
from carla_ssm.comparison.design import Design
from carla_ssm.report.writing import write_report
from carla_ssm.runlog.info import store_tags
from tests.report.test_reports import Page, in_browser
from tests.runlog.made import Script, log, moving
from tests.sources.trajectories.made import table, track

RNG = np.random.default_rng(0)
CONTROL = RNG.normal(1.0, 0.25, 6).round(3)
WARNED = (CONTROL - RNG.normal(0.15, 0.02, 6)).round(3)


def trial(folder, person, condition, reaction, *others):
    events = [ssm.Event(0.0, "reaction", 1, value=reaction), *others]
    log(folder, Script(lambda time: [moving(1, time, 0, 0, 10)], 1, step=0.5, events=lambda time: events * (time == 0)))
    store_tags(folder, {"study": "lab", "participant": str(person), "condition": condition, "trial": folder.name})


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    (folder / "study.json").write_text("{}")
    for person, times in enumerate(zip(CONTROL, WARNED, strict=True), 1):
        for number, (condition, time) in enumerate(zip(("control", "warned"), times, strict=True)):
            trial(folder / f"participant-{person}" / f"0{number}", person, condition, time)
    first = folder / "participant-1"
    trial(first / "02", 1, "control", 0.35, ssm.Event(0.0, "note", 1, detail="0.6 s behind the clock"))
    trial(first / "practice" / "00", 1, "control", 9.0)
    trial(first / "unfinished" / "01-try-1", 1, "warned", 9.0)
    return folder


def test_participants_are_compared_with_themselves_against_the_chosen_baseline(study):
    runs = ssm.load_runs(study)
    assert len(runs) == 13 and set(runs.runs["repeats"]) == {""} and runs.runs["reaction_time"].isna().sum() == 1
    found = runs.compare(baseline="Warned").set_index("measure").loc["reaction_time"]
    paired = stats.ttest_rel(CONTROL, WARNED)
    assert (found.group, found.pairs, found.differs) == ("control", 6, True)
    assert (found.p, found.low, found.high) == pytest.approx((paired.pvalue, *paired.confidence_interval()))
    assert found.p < stats.ttest_ind(CONTROL, WARNED).pvalue / 1000
    with pytest.raises(ssm.InputError, match="not one of the groups: control; warned"):
        runs.compare(baseline="loud")


def test_one_participant_gives_no_verdict(study):
    assert ssm.load_runs(study / "participant-1").compare(by="condition", paired_by="study")["p"].isna().all()
    assert "One participant gives no verdict" in Page(write_report([study / "participant-1"])).text


def test_analysing_a_study_takes_its_trials_alone(study):
    again = ssm.analyze(study)
    assert list(again.runs["error"]) == [""] * 13
    assert again.compare()["p"][0] == ssm.load_runs(study).compare()["p"][0]


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_shows_the_studys_page(study, tmp_path):
    shown = in_browser(write_report([study], tmp_path), tmp_path)
    for words in ("6 participants", "warned has a reaction time that is 0.15 s shorter", "a line for each participant"):
        assert words in shown
    assert "fell 0.6 s behind the clock" in shown and "01-try-1" in shown and "1 practice trial" in shown


def test_a_rerun_counts_once_whatever_its_ids_and_clock(tmp_path):
    time = np.arange(21) / 10
    for name, (car, other, start, aside) in {"a": (1, 2, 0, 0), "b": (9, 4, 70, 0), "c": (1, 2, 0, 0.3)}.items():
        rows = table(track(car, time + start, 12 * time, 0.0), track(other, time + start, 24.5, aside))
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
    runs = ssm.analyze(tmp_path, out=tmp_path / "out")
    assert list(runs.runs["repeats"]) == ["", "a.csv", ""]
    assert write_report([runs.folder]).read_text(encoding="utf-8").count('id="moment-') == 1
    assert list(runs.runs["at_fault_collisions"]) == [1, 1, 1]


@pytest.mark.parametrize("key", ["participant", "Participant"])
def test_two_people_who_drive_alike_are_no_repeat(tmp_path, key):
    time = np.arange(21) / 10
    for name in ("a_1", "a_2", "b_1"):
        table(track(1, time, 12 * time), track(2, time, 24.5)).to_csv(tmp_path / f"{name}.csv", index=False)
    runs = ssm.analyze(tmp_path, out=tmp_path / "out", tag_pattern=f"{{{key}}}_{{lap}}")
    assert list(runs.runs["repeats"]) == ["", "a_1.csv", ""]
    assert list(ssm.load_runs(tmp_path / "out").runs["repeats"]) == ["", "a_1.csv", ""]


@pytest.mark.parametrize(
    ("pattern", "driver"),
    [(r"(?P<driver>.+)_\d", "calm"), (r"^(?P<driver>[^_/]+)", "calm"), (r"(?P<driver>.+)/", "day_1")],
)
def test_a_regular_expression_is_matched_against_the_name(tmp_path, pattern, driver):
    assert Tagger({}, pattern, None).tags(tmp_path / "day_1" / "calm_2.csv") == {"driver": driver}


@pytest.mark.parametrize(("key", "pairs"), [("Participant", 6), ("subject", 0)])
def test_people_are_paired_in_any_letter_case_or_the_page_offers_it(study, tmp_path, key, pairs):
    for run in ssm.load_runs(study):
        person, condition = (run.info.tags[name] for name in ("participant", "condition"))
        copy = shutil.copytree(run.folder, tmp_path / f"{person}-{run.folder.name}")
        store_tags(copy, {key: person, "Warning": condition})
    assert set(ssm.load_runs(tmp_path).compare(by="Warning").query("measure == 'reaction_time'")["pairs"]) == {pairs}
    assert ("--paired-by subject" in Page(write_report([tmp_path], design=Design(["Warning"]))).text) == (not pairs)


def test_a_run_that_another_command_added_has_its_row(study, tmp_path):
    first = study / "participant-2"
    ssm.analyze([first / "00", first / "01"], out=tmp_path)
    shutil.copytree(study / "participant-3" / "00", tmp_path / "later")
    assert len(ssm.load_runs(tmp_path).runs) == 3
