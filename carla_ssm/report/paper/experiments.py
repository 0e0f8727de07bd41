"""Playing the shipped experiments, and asking each solver about their scenes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from carla_ssm.motion.models.model import Vector
from carla_ssm.risk.monitor import Monitor
from carla_ssm.risk.result import Risk
from carla_ssm.road import Road
from carla_ssm.scenario import load_scenario, open_simulation
from carla_ssm.scene import Scene

EGO = 1
SOLVERS = ("exact", "rk4", "linear")
STRIDE = 2  # ticks between the points of a curve
CRITICAL = 1.5  # s, the threshold at which the paper compares with TTC


@dataclass(frozen=True)
class Experiment:
    road: Road
    scenes: list[Scene]
    edges: str  # The paper asks about the road only in experiments 2 and 4.

    @classmethod
    def play(cls, name: str, edges: str = "none") -> "Experiment":
        simulation = open_simulation(load_scenario(f"paper/experiment-{name}"))
        return cls(simulation.world.road, [frame.scene for frame in simulation.frames()], edges)

    def at(self, time: float) -> Scene:
        return min(self.scenes, key=lambda scene: abs(scene.time - time))

    def monitor(self, solver: str, horizon: float = 10.0) -> Monitor:
        return Monitor(horizon, road=self.road, edges=self.edges, solver=solver)

    def risk(self, solver: str, time: float = 0.0) -> Risk:
        return self.monitor(solver).assess(self.at(time), EGO)

    @cached_property
    def approach(self) -> list[Scene]:
        """The scenes up to the contact."""
        end = self.risk("exact").t_c
        return [scene for scene in self.scenes[::STRIDE] if scene.time < end]

    @property
    def times(self) -> Vector:
        return np.array([scene.time for scene in self.approach])

    def curve(self, solver: str, measure: str = "t_c") -> Vector:
        monitor = self.monitor(solver)
        return np.array([getattr(monitor.assess(scene, EGO), measure) for scene in self.approach])


class Experiments(NamedTuple):
    lane_change: Experiment
    bend: Experiment
    following: Experiment
    merging: Experiment
    combined: Experiment

    @classmethod
    def play(cls) -> "Experiments":
        play = Experiment.play
        return cls(play("1"), play("2", "road"), play("3-following"), play("3-merging"), play("4", "road"))


class Result(NamedTuple):
    """One line of the table. Times are seconds; nan where a solver has no part in it."""

    experiment: str
    quantity: str
    paper: str
    exact: float
    rk4: float = math.nan
    linear: float = math.nan


# What the paper prints for experiment 4, by time and threat.
SNAPSHOTS: dict[int, dict[str, str]] = {
    1: {"obstacle": "9.05"},
    4: {"obstacle": "6.05"},
    6: {"vehicle": "9.68", "road_left": "7.41"},
    9: {"vehicle": "6.72", "road_left": "4.40"},
    11: {"road_right": "9.19"},
    14: {"road_right": "6.19"},
    16: {},
    19: {},
}
THREAT_NAMES = {"obstacle": "obstacle", "vehicle": "vehicle 2", "road_left": "left edge", "road_right": "right edge"}


def results(experiments: Experiments) -> list[Result]:
    return [
        *_accuracy("1, lane change", experiments.lane_change, "below 0.25"),
        *_accuracy("2, bend", experiments.bend, "below 0.15"),
        *_against_ttc("3, following", experiments.following, ("6.22", "17.38", "above 0.25")),
        *_against_ttc("3, merging", experiments.merging, ("4.66", "20.18", "above 0.2")),
        *_snapshots(experiments.combined),
    ]


def _accuracy(name: str, experiment: Experiment, bound: str) -> Iterator[Result]:
    exact, rk4, linear = (experiment.risk(solver).t_c for solver in SOLVERS)
    yield Result(name, "t_c* at T = 0", "", exact, rk4, linear)
    yield Result(name, "its error", bound, math.nan, abs(rk4 - exact), abs(linear - exact))


def _against_ttc(name: str, experiment: Experiment, printed: tuple[str, str, str]) -> Iterator[Result]:
    yield Result(name, "t_c* at T = 0", printed[0], *(experiment.risk(solver).t_c for solver in SOLVERS))
    yield Result(name, "1D TTC at T = 0", printed[1], experiment.risk("exact").ttc)
    t_c = experiment.curve("exact")[::-1]
    ttc = experiment.curve("exact", "ttc")[::-1]
    error = float(np.interp(CRITICAL, t_c, ttc)) - CRITICAL
    yield Result(name, f"error of 1D TTC at t_c* = {CRITICAL}", printed[2], error)


def _snapshots(experiment: Experiment) -> Iterator[Result]:
    for time, printed in SNAPSHOTS.items():
        found = [
            {str(each.kind): each.t_c for each in reversed(experiment.risk(solver, time).threats)} for solver in SOLVERS
        ]
        for kind in (kind for kind in THREAT_NAMES if kind in printed or kind in found[0]):
            times = (each.get(kind, math.inf) for each in found)
            yield Result("4, combined", f"{THREAT_NAMES[kind]} at T = {time}", printed.get(kind, "none"), *times)
        if not printed and not found[0]:
            soonest = (min(each.values(), default=math.inf) for each in found)
            yield Result("4, combined", f"anything at T = {time}", "none", *soonest)
