"""Whole sessions in a window that is not shown. test_real_window.py has one with real key events."""

import shutil
from pathlib import Path

import pygame
import pytest

import carla_ssm as ssm
from carla_ssm.drive.devices import Controls, DriverInput
from carla_ssm.drive.study import session, study
from carla_ssm.drive.study.study import load_study
from carla_ssm.errors import InputError
from carla_ssm.hud.draw.banner import DEEP_RED
from carla_ssm.hud.pace import Pace
from carla_ssm.hud.window import Window
from carla_ssm.scenario.format import catalogue
from carla_ssm.testing import Setup
from carla_ssm.testing.watchdog import ControllerError

SCENARIO = """
map: straight
duration: 1.4
dt: 0.2
actors:
  ego: {at: {road: 1, lane: -1, s: 20}, speed: 15}
  wall: {at: {road: 1, lane: -1, s: 52}}
"""
STUDY = """
counterbalance: none
instructions: Hello
conditions:
  both: {alerts: both, instructions: Look and listen}
  seen: {alerts: seen}
  heard: {alerts: heard}
  control: {alerts: withheld}
practice: [{scenario: wall, instructions: Try it}]
trials: [{scenario: wall}]
"""


def press(key, mod=0):
    pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=key, mod=mod))


class Participant:
    """Reads each page and goes on, never brakes, and notes what there was to see and to hear."""

    def __init__(self, folder, monkeypatch):
        self.folder = folder
        self.pages = []
        self.saw = set()
        self.heard = set()
        self.quits_in = None
        show = Window.show

        def read(window, title="", text="", prompt=""):
            assert not (pygame.mixer.get_init() and pygame.mixer.get_busy())
            if prompt:
                self.pages += [] if (title, text) in self.pages[-1:] else [(title, text)]
                press(pygame.K_RETURN)

        def watch(window, view, *others, **named):
            show(window, view, *others, **named)
            title = self.pages[-1][0]
            if pygame.display.get_surface().get_at((2, 300))[:3] == DEEP_RED:
                self.saw.add(title)
            if pygame.mixer.get_init() and pygame.mixer.get_busy():
                self.heard.add(title)
            if title == self.quits_in:
                press(pygame.K_q, pygame.KMOD_CTRL)

        show_page = Window.show_page
        monkeypatch.setattr(Window, "show_page", lambda *all, **named: (show_page(*all, **named), read(*all, **named)))
        monkeypatch.setattr(Window, "show", watch)

    def sit(self, text=STUDY, number=1, **given):
        (self.folder / "lab.yaml").write_text(text)
        self.pages = []
        return list(session.StudySession(load_study(self.folder / "lab.yaml", self.out), number, Setup(**given)).run())

    @property
    def out(self):
        return self.folder / "out"

    def runs(self):
        return sorted(path.parent.relative_to(self.out).as_posix() for path in self.out.rglob("run.json"))


@pytest.fixture
def participant(tmp_path, monkeypatch):
    (tmp_path / "wall.yaml").write_text(SCENARIO)
    monkeypatch.setattr(session, "PAGE_DELAY", 0.0)
    monkeypatch.setattr(Pace, "wait_for", lambda self, simulated: 0.0)
    return Participant(tmp_path, monkeypatch)


def test_the_condition_decides_what_is_seen_and_heard_but_not_what_is_logged(participant):
    lines = participant.sit(tags={"age": "young"})
    assert participant.pages == [
        ("Welcome", "Hello"),
        ("Practice 1 of 1", "Look and listen\nTry it"),
        *((f"Trial {number} of 4", "") for number in range(1, 5)),
        ("Thank you", "That was the last trial."),
    ]
    assert participant.saw == {"Practice 1 of 1", "Trial 1 of 4", "Trial 2 of 4"}
    assert participant.heard == {"Practice 1 of 1", "Trial 1 of 4", "Trial 3 of 4"}
    assert "has finished" in lines[-1]
    first, control = (ssm.load_run(participant.out / f"participant-01/0{number}-wall") for number in (1, 4))
    assert list(control.ticks["alert"]) == list(first.ticks["alert"])
    assert list(control.events.query("kind == 'reaction'")["detail"]) == ["no reaction"]
    tags = {"study": "lab", "participant": "1", "condition": "control", "scenario": "wall", "trial": "4"}
    assert control.info.tags == {**tags, "age": "young"}


def test_the_warning_alone_is_all_that_differs_from_a_control_and_a_crash_is_told(participant, monkeypatch):
    pictures = {}
    show = Window.show

    def keep(window, view, *others, **named):
        show(window, view, *others, **named)
        seen = pygame.image.tobytes(pygame.display.get_surface(), "RGB")
        pictures.setdefault((view.tick.scene.time, view.risk.alert), set()).add(seen)

    monkeypatch.setattr(Window, "show", keep)
    trials = "trials: [{scenario: wall, set: {duration: 5, actors.wall.at.s: 85}, hazard: 1 s}]"
    lines = participant.sit(f"conditions: {{alone: {{display: warning}}, control: {{alerts: withheld}}}}\n{trials}")
    differing = {alert: len(both) > 1 for (_, alert), both in pictures.items()}
    assert differing == {"none": False, "caution": False, "warning": True, "critical": True}
    assert "Crashed: collision at 50.9 km/h" in lines[0] and lines[-1].endswith("--baseline control")


def test_wrong_warnings_and_the_time_from_the_hazard(participant, monkeypatch):
    reads = []

    def brake_late(controls, step, lock):
        reads.append(participant.pages[-1:] and step == 0.2 and participant.pages[-1][0])
        return DriverInput(brake=float(step == 0.2 and reads.count(reads[-1]) > 7))

    monkeypatch.setattr(Controls, "read", brake_late)
    lines = participant.sit(
        "counterbalance: none\nconditions: {a: {display: warning, missed_warnings: 1, false_warnings: 1}}\ntrials:\n"
        "- {scenario: wall, hazard: 0.4, set: {duration: 2}}\n"
        "- {scenario: wall, hazard: none, set: {duration: 1.6, actors.wall.at.s: 300}}"
    )
    assert participant.saw == set() and participant.heard == {"Trial 2 of 2"}
    assert "Answered the false warning after" in lines[1]
    runs = ssm.load_runs(participant.out)
    assert runs.runs[["hazard", "warning"]].values.tolist() == [["yes", "missed"], ["no", "false"]]
    assert runs.runs["hazard_reaction_time"][0] == pytest.approx(1.0)
    assert list(list(runs)[1].events.query("kind == 'false_warning'")["detail"]) == ["braked"]


def test_a_folder_goes_on_with_the_shipped_scenarios_that_it_began_with(participant, monkeypatch):
    shipped = {"own/wall": participant.folder / "wall.yaml"}
    for module in (catalogue, study):
        monkeypatch.setattr(module, "shipped_scenarios", lambda: shipped)
    text = "conditions: {a: }\ntrials: [{scenario: own/wall, set: {duration: 0.4}}]"
    participant.sit(text)
    shipped.clear()
    assert "has finished" in participant.sit(text, number=2)[-1]
    first, second = ssm.load_runs(participant.out)
    assert second.ticks.equals(first.ticks) and second.road.name == first.road.name
    shipped["own/wall"] = participant.folder / "wall.yaml"
    with pytest.raises(InputError, match="before its trials changed"):
        participant.sit(text.replace("0.4", "0.6"), number=3)


def test_the_example_goes_on_in_a_folder_of_the_first_release(participant):
    done = participant.out / "participant-01/01-terrain-crest-stopped-car"
    done.mkdir(parents=True)
    (done / "run.json").touch()
    shutil.copy(Path(__file__).with_name("first-study.json"), participant.out / "study.json")
    sitting = session.StudySession(load_study("example"), 2, Setup(), participant.out)
    assert "An earlier release began this folder" in next(sitting.run())
    durations = {step.trial.scenario.name: step.trial.scenario.duration for step in sitting.steps[1:]}
    assert len(sitting.steps) == 10 and (durations["nhtsa-fcw/lead-braking"], durations["ncap/cpnco"]) == (10, 9)


def test_after_a_break_the_trial_that_was_broken_off_is_driven_again(participant):
    participant.quits_in = "Trial 3 of 4"
    assert "has 2 of 4 trials left" in participant.sit()[-2]
    participant.quits_in = None
    participant.sit(STUDY.replace("Hello", "Welcome back"))
    assert [title for title, _ in participant.pages] == ["Welcome", "Trial 3 of 4", "Trial 4 of 4", "Thank you"]
    names = ["01-wall", "02-wall", "03-wall", "04-wall", "practice/01-wall", "unfinished/03-wall-try-1"]
    assert participant.runs() == [f"participant-01/{name}" for name in names]
    assert "has finished" in participant.sit()[0]
    assert participant.pages == []


def test_runs_are_not_added_to_those_of_another_design(participant):
    participant.quits_in = "Trial 2 of 4"
    participant.sit()
    with pytest.raises(InputError, match="before its conditions changed"):
        participant.sit(STUDY.replace("alerts: seen", "alerts: seen, assistance: aeb"), number=2)
    (participant.folder / "wall.yaml").write_text(SCENARIO.replace("52", "53"))
    with pytest.raises(InputError, match="before its trials changed"):
        participant.sit()


def test_what_would_stop_a_session_half_way_stops_it_at_the_start(participant, monkeypatch):
    with pytest.raises(InputError, match="no lane -9"):
        participant.sit(STUDY.replace("wall}]", "wall}, {scenario: wall, set: {actors.ego.at.lane: -9}}]"))
    with pytest.raises(InputError, match="give it with --controller"):
        participant.sit(STUDY.replace("alerts: withheld", "assistance: own"))
    monkeypatch.setenv("SDL_AUDIODRIVER", "absent")
    with pytest.raises(InputError, match="no sound device"):
        participant.sit()
    assert participant.pages == participant.runs() == []


def test_a_trial_whose_assistance_fails_does_not_count(participant):
    class Faulty:
        def step(self, scene, risk):
            raise ZeroDivisionError

    with pytest.raises(ControllerError):
        participant.sit("conditions: {mine: {assistance: own}}\ntrials: [{scenario: wall}]", controller=Faulty)
    assert participant.runs() == ["participant-01/unfinished/01-wall-try-1"]
