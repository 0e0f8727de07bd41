"""What a study's page adds: its participants, their reaction times, and the trials that were left out."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from carla_ssm.comparison.collection import MissingRun
from carla_ssm.comparison.comparison import GroupComparison
from carla_ssm.comparison.groups import RunGroup, group_runs
from carla_ssm.comparison.measures import values_of
from carla_ssm.errors import InputError
from carla_ssm.report import palette, words
from carla_ssm.report.page import drawing, embedded
from carla_ssm.runlog import load_run
from carla_ssm.runlog.repeats import PERSON
from carla_ssm.runlog.totals import known_mean

_TITLES = {"reaction_time": "From the warning, s", "hazard_reaction_time": "From the hazard's start, s"}
_STUDY_TAGS = ("study", PERSON, "condition", "scenario", "trial", "hazard", "warning")
_COLOURS = (palette.PLAIN, palette.OWN, palette.OTHER, palette.HELP, palette.ALERTS["warning"], palette.INK)
_MARKERS = "os^Dv"
_WIDTH = 11.0  # inches


class Participant(NamedTuple):
    name: str
    conditions: list[str]  # in the order driven
    tags: list[str]  # the experimenter's own
    trials: int
    collisions: int
    reaction_time: float  # s, the mean
    hazard_reaction_time: float

    @classmethod
    def of(cls, person: RunGroup) -> "Participant":
        runs = person.runs
        conditions = dict.fromkeys(run.tags["condition"] for run in runs)
        tags = dict.fromkeys(f"{key}={run.tags[key]}" for run in runs for key in run.tags if key not in _STUDY_TAGS)
        means = [known_mean(person.values(measure)) for measure in _TITLES]
        return cls(person.name, list(conditions), list(tags), len(runs), person.total.collisions, *means)


class StudyFindings:
    def __init__(self, comparison: GroupComparison) -> None:
        collection = comparison.collection
        groups = comparison.groups
        people = group_runs(collection.runs, [PERSON])
        self.name = " and ".join(dict.fromkeys(run.tags["study"] for run in collection.runs if "study" in run.tags))
        self.people = [Participant.of(person) for person in people]
        self.practice = sum(folder.parent.name == "practice" for folder in collection.set_aside)
        self.left_out = [*_left_out(comparison), *collection.missing]
        self.scenarios = _collisions_by_scenario(groups)
        staged = {group.name: [time for run in group.runs for time in run.false_warnings] for group in groups}
        self.false_warnings = {name: times for name, times in staged.items() if times}
        measures = [measure for measure in _TITLES if any(group.values(measure) for group in groups)]
        self.group_chart = measures and _group_chart(comparison, measures)
        self.person_chart = measures and _person_chart(comparison, [person.name for person in people], measures)


def _left_out(comparison: GroupComparison) -> Iterator[MissingRun]:
    for run in comparison.collection.runs:
        if run.behind_clock:
            reason = f"The computer fell {run.behind_clock:.1f} s behind the clock, so its reaction times read short"
            yield MissingRun(run.name, f"{reason} and are left out. The rest of it counts.")
    for folder in comparison.collection.set_aside:
        if folder.parent.name != "practice":
            yield MissingRun("/".join(folder.parts[-3:]), _why_unfinished(folder))


def _why_unfinished(folder: Path) -> str:
    try:
        ending = load_run(folder).info.ending
    except InputError as error:
        return str(error)
    if ending and ending.how == "completed":
        return "It was driven to its end, and then set aside."
    return f"It was broken off ({ending.detail or ending.how if ending else 'the program was killed'})."


def _collisions_by_scenario(groups: Sequence[RunGroup]) -> dict[str, list[list[float]]]:
    """For each group, a 1 or a 0 for each of its trials."""
    rows: dict[str, list[list[float]]] = {}
    for column, group in enumerate(groups):
        for run in group.runs:
            name = run.tags.get("scenario", "all") + ("" if run.has_hazard else ", with no hazard")
            rows.setdefault(name, [[] for _ in groups])[column] += values_of([run], "collision_share")
    return dict(sorted(rows.items()))


def _times(group: RunGroup, person: str | None, measure: str) -> list[float]:
    return values_of([run for run in group.runs if run.tags[PERSON] == person], measure)


def _group_chart(comparison: GroupComparison, measures: Sequence[str]) -> str:
    groups = comparison.groups
    people = sorted({run.tags[PERSON] for group in groups for run in group.runs})
    places = np.arange(len(groups))
    with drawing(_WIDTH, 3.6) as figure:
        for axes, measure in zip(figure.subplots(1, len(measures), squeeze=False)[0], measures, strict=True):
            for person, shift in zip(people, np.linspace(-0.06, 0.06, len(people)), strict=True):
                means = [known_mean(_times(group, person, measure)) for group in groups]
                axes.plot(places + shift, means, ".-", color=palette.PLAIN, linewidth=0.7, alpha=0.7)
            values, lows, highs = np.array([each[:3] for each in comparison.figures(measure)]).T
            axes.set_ylim(0, 1.15 * max(time for group in groups for time in group.values(measure)) or 1)
            axes.vlines(places + 0.15, lows, highs, color=palette.OWN, linewidth=5, alpha=0.3)
            axes.plot(places + 0.15, values, "o", color=palette.OWN, markersize=8)
            _label(axes, measure, [group.name for group in groups])
        return embedded(figure, "svg", "reaction-by-condition")


def _person_chart(comparison: GroupComparison, people: Sequence[str], measures: Sequence[str]) -> str:
    groups = comparison.groups
    shifts = (np.arange(len(groups)) - (len(groups) - 1) / 2) * 0.5 / len(groups)
    with drawing(_WIDTH, 0.9 + 2.2 * len(measures)) as figure:
        for axes, measure in zip(figure.subplots(len(measures), squeeze=False)[:, 0], measures, strict=True):
            lines = []
            for group, shift, colour, marker in zip(
                groups, shifts, itertools.cycle(_COLOURS), itertools.cycle(_MARKERS)
            ):
                dots = [(at + shift, time) for at, name in enumerate(people) for time in _times(group, name, measure)]
                lines += axes.plot(*np.reshape(dots, (-1, 2)).T, marker, color=colour, markersize=5, alpha=0.8)
            axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
            _label(axes, measure, people)
        axes.set_xlabel("Participant")
        if PERSON not in comparison.keys:
            figure.legend(lines, [words.shortened(group.name) for group in groups], loc="outside upper left", ncols=6)
        return embedded(figure, "svg", "reaction-by-participant")


def _label(axes: Axes, measure: str, names: Sequence[str]) -> None:
    is_crowded = sum(map(len, names)) > 60
    axes.set_xticks(range(len(names)), [words.shortened(name) for name in names], rotation=90 * is_crowded)
    axes.set(title=_TITLES[measure], xlim=(-0.5, len(names) - 0.5))
    axes.grid(axis="y")
