"""`carla-ssm study`: one participant's practice and trials, from wherever they left off."""

import itertools
import math
import shlex
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pygame

from carla_ssm.drive.attempts import drive_once
from carla_ssm.drive.devices import Controls
from carla_ssm.drive.manual import DriveSettings
from carla_ssm.drive.study.design import keep_design
from carla_ssm.drive.study.folders import ParticipantFolder
from carla_ssm.drive.study.schema import OWN_ASSISTANCE
from carla_ssm.drive.study.study import Study
from carla_ssm.drive.study.trials import Trial
from carla_ssm.errors import InputError
from carla_ssm.hud.window import FRAME, Window
from carla_ssm.report import words
from carla_ssm.runlog import load_run, totals
from carla_ssm.scenario import open_simulation
from carla_ssm.testing import Setup, make_monitor

PAGE_DELAY = 0.7  # s before a page can be left, so that a press meant for the one before does not skip it
FAREWELL = 8.0  # s that the last page stays
CONFIRM_KEYS = (pygame.K_RETURN, pygame.K_KP_ENTER)
BUTTON_EVENTS = (pygame.JOYBUTTONDOWN, pygame.CONTROLLERBUTTONDOWN)


class PlannedTrial(NamedTuple):
    """A trial in one participant's order."""

    trial: Trial
    number: int  # from 1, among the practice trials or among the others
    total: int
    is_practice: bool
    folder: Path

    @property
    def title(self) -> str:
        return f"{'Practice' if self.is_practice else 'Trial'} {self.number} of {self.total}"

    def __str__(self) -> str:
        trial = self.trial
        start = trial.staging.hazard
        parts = [trial.scenario.name, str(trial.condition)]
        if start is not None:
            parts.append(f"hazard at {start:.1f} s" if trial.has_hazard else "no hazard")
        if trial.warning != "true":
            parts.append(f"{trial.warning} warning")
        return f"{self.title}: {', '.join(parts)}"


class StudySession:
    def __init__(self, study: Study, participant: int, given: Setup, out: Path | None = None) -> None:
        self.out = out or study.folder
        study = study.in_folder(self.out)
        self._study = study
        self._participant = participant
        self._given = given
        self._folder = ParticipantFolder(self.out, participant)
        self.steps = [
            *self._steps(study.practice_for(participant), is_practice=True),
            *self._steps(study.trials_for(participant), is_practice=False),
        ]

    def plan(self) -> Iterator[str]:
        for step in self.steps:
            yield f"{step} (done)" if step.folder.exists() else str(step)

    def run(self, wheel: Path | None = None) -> Iterator[str]:
        """Yields lines for the experimenter."""
        self._check()
        with closing(self._folder.lock()):
            keep_design(self.out, self._study.design(), self._study.shipped, self._study.example)
            if self._remaining():
                yield from self._study.notes
                with closing(Window(self._study.name, viewpoint=self._study.spec.view)) as window:
                    window.lock()
                    yield from self._drive_remaining(window, Controls(wheel))
        left = sum(not step.is_practice for step in self._remaining())
        if left:
            yield f"Participant {self._participant} has {left} of {self.steps[-1].total} trials left."
            yield "The same command goes on from there."
        else:
            yield f"Participant {self._participant} has finished. Results: {self._report_command()}"

    def _report_command(self) -> str:
        controls = [name for name, condition in self._study.conditions.items() if condition.alerts == "withheld"]
        baseline = ["--baseline", *controls] if len(controls) == 1 else []
        return shlex.join(["carla-ssm", "report", self.out.as_posix(), "--by", "condition", *baseline])

    def _steps(self, trials: list[Trial], is_practice: bool) -> Iterator[PlannedTrial]:
        for number, trial in enumerate(trials, start=1):
            folder = self._folder.finished(number, trial.scenario.name, is_practice)
            yield PlannedTrial(trial, number, len(trials), is_practice, folder)

    def _remaining(self) -> list[PlannedTrial]:
        """Once the trials have begun, there is no more practice."""
        has_begun = any(step.folder.exists() for step in self.steps if not step.is_practice)
        return [step for step in self.steps if not step.folder.exists() and not (step.is_practice and has_begun)]

    def _check(self) -> None:
        """Find now what would otherwise stop the session half way."""
        has_own = any(condition.assistance == OWN_ASSISTANCE for condition in self._study.conditions.values())
        if self._given.controller and not has_own:
            raise InputError(f"no condition uses --controller: give one `assistance: {OWN_ASSISTANCE}`")
        for step in self._remaining():
            setup = self._setup(step)
            setup.factory(step.trial.scenario)
            if setup.sim == "builtin":
                with closing(open_simulation(step.trial.scenario)) as simulation:
                    make_monitor(step.trial.scenario, simulation.road, **setup.settings)
                    list(itertools.islice(simulation.frames(), 3))  # This compiles, so that no trial has to.

    def _setup(self, step: PlannedTrial) -> Setup:
        condition = str(step.trial.condition)
        tags = {
            "study": self._study.name,
            "participant": str(self._participant),
            "condition": condition,
            "scenario": step.trial.scenario.name,
            "trial": f"practice {step.number}" if step.is_practice else str(step.number),
        }
        if not all(trial.has_hazard for trial in self._study.trials):
            tags["hazard"] = "yes" if step.trial.has_hazard else "no"
        if any(each.missed_warnings or each.false_warnings for each in self._study.conditions.values()):
            tags["warning"] = step.trial.warning
        if taken := sorted(tags.keys() & self._given.tags.keys()):
            raise InputError(f"a study sets the tag {taken[0]} itself: give --tag another key")
        return replace(self._study.setup(condition, self._given), tags={**tags, **self._given.tags})

    def _drive_remaining(self, window: Window, controls: Controls) -> Iterator[str]:
        steps = self._remaining()
        conditions = [self._study.conditions[str(step.trial.condition)] for step in steps]
        window.present_alerts(is_seen=True, is_heard=any(condition.is_heard for condition in conditions))
        if self._study.spec.instructions:
            _show_page(window, controls, "Welcome", self._study.spec.instructions)
        previous = None
        for step, condition in zip(steps, conditions, strict=True):
            texts = [condition.instructions if step.trial.condition != previous else "", step.trial.instructions]
            previous = step.trial.condition
            _show_page(window, controls, step.title, "\n".join(filter(None, texts)))
            if window.closed:
                return
            window.present_alerts(condition.is_seen, condition.is_heard, condition.display == "warning")
            yield self._drive(step, window, controls)
            if not step.folder.exists():
                return
        _show_page(window, controls, "Thank you", "That was the last trial.", FAREWELL)

    def _drive(self, step: PlannedTrial, window: Window, controls: Controls) -> str:
        setup = self._setup(step)
        settings = DriveSettings(
            window, controls, [setup], autopilot=self._study.spec.autopilot, staging=step.trial.staging
        )
        unfinished = self._folder.unfinished(step.folder)
        attempt, _ = drive_once(step.trial.scenario, setup, settings, unfinished)
        if attempt.ending.how != "completed":
            return f"{step}. Broken off; what there is of it is in {unfinished}"
        self._folder.finish(unfinished, step.folder)
        return f"{step}. {' '.join([attempt.summary, *_outcome(step.folder)])}"


def _outcome(folder: Path) -> Iterator[str]:
    run = load_run(folder)
    if math.isfinite(delay := totals.known_mean(totals.reaction_times(run, "hazard_reaction"))):
        yield f"Reacted {delay:.2f} s after the hazard's start."
    for delay in totals.reaction_times(run, "false_warning"):
        yield f"Answered the false warning after {delay:.2f} s." if delay >= 0 else "Did not answer the false warning."
    if offences := totals.offences_of(run):
        yield f"Ran {words.offences(offences)}."
    if crashes := [conflict for conflict in totals.conflicts_of(run) if conflict.outcome == "collision"]:
        yield f"Crashed: {words.how_close(crashes[0])}."


def _show_page(window: Window, controls: Controls, title: str, text: str, seconds: float = float("inf")) -> None:
    """Until Enter or a button is pressed, or the window is closed."""
    began = time.monotonic()
    while not window.closed and (shown := time.monotonic() - began) < seconds:
        prompt = "Press Enter or a button to go on" if controls.device else "Press Enter to go on"
        keys = "" if controls.device else "S or ↓ brakes   ·   "
        prompt += f"   ·   {keys}Ctrl+Q stops the session at any time"
        window.show_page(title, text, prompt if shown > PAGE_DELAY else "")
        for event in window.events():
            is_confirmed = controls.key(event) in CONFIRM_KEYS or event.type in BUTTON_EVENTS
            if is_confirmed and shown > PAGE_DELAY:
                return
        controls.read(3 * FRAME, 1.0)  # The keyboard's steering centres itself meanwhile.
        time.sleep(3 * FRAME)
