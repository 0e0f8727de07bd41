"""Everything that one picture shows of the world, gathered so that drawing needs neither monitor nor source."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.hud.draw.geometry import among
from carla_ssm.hud.history import History, level, risk_of, steadied
from carla_ssm.motion.forecast import Forecast
from carla_ssm.risk.monitor import Monitor
from carla_ssm.risk.result import Risk, Threat
from carla_ssm.risk.tick import Tick
from carla_ssm.scene import Scene
from carla_ssm.sources.picture import Picture, Viewpoint

SHORT_PATH = 1.5  # s of path for all but the featured threat
EGO_PATH = 4.0  # s for an ego that has none
MOST_PATHS = 24  # of the nearest actors that are no threat
MOST_THREATS = 5  # that are drawn
AGREEMENT = 0.3  # s between the model's time and the alert's, within which they are one contact
CALM_TIME = 3.0  # s. A threat that is not likely is coloured as if it were at least this far off
FURTHEST = 1e8  # m. A larger number is not taken for a position or a size
POSE = ("x", "y", "z", "heading")


class Encounter(NamedTuple):
    threat: Threat
    path: NDArray[np.void] | None  # (times,) of ACTOR, the other; to the contact if featured. None for an edge
    is_cause: bool  # of the alert
    is_forecast: bool  # If not, the alert is only being held, and the paths no longer meet
    urgency: float  # s, the time whose colour it takes


class Mark(NamedTuple):
    """Something to label with its time: a threat, or an actor that could not be read."""

    row: NDArray[np.void]  # (1,) of ACTOR, or empty for an edge
    point: tuple[float, float] | None  # m, of the contact
    t_c: float  # s
    is_loud: bool
    urgency: float  # s, the time whose colour it takes


@dataclass(frozen=True)
class View:
    tick: Tick
    risk: Risk
    trace: NDArray[np.void]  # of HISTORY_SAMPLE
    horizon: float  # s
    model: str
    edges: str
    actors: NDArray[np.void]  # of ACTOR: those that have a position and a size
    ego: NDArray[np.void]  # (1,) of ACTOR, or empty if it is absent or cannot be placed
    ego_path: NDArray[np.void]  # (times,) of ACTOR; it ends at the featured contact
    paths: NDArray[np.void]  # (actors, times) of ACTOR
    encounters: tuple[Encounter, ...]  # the featured one first: the alert's cause, or else the soonest
    picture: Picture | None = None
    viewpoint: Viewpoint | None = None  # as the user chose it
    glance: float = 0.0  # rad by which the driver's head is turned to the left

    @property
    def seen_from(self) -> Viewpoint:
        """With neither a camera's picture nor an ego to sit in, there is only the view from above."""
        if self.picture is not None:
            return self.viewpoint or "chase"
        return self.viewpoint if self.viewpoint and len(self.ego) else "top"

    @property
    def marks(self) -> list[Mark]:
        rows = self.actors
        threats = [
            Mark(rows.compress(rows["id"] == threat.other), threat.point, threat.t_c, is_cause, urgency)
            for threat, _, is_cause, _, urgency in self.encounters
        ]
        unreadable = np.flatnonzero(among(rows["id"], self.risk.unknown) & (rows["id"] != self.risk.ego))
        return threats + [Mark(rows[[index]], None, math.nan, True, math.nan) for index in unreadable[:MOST_THREATS]]

    def steady(self, measure: str) -> float:
        """The risk's `t_c` or `ttc` as it is displayed."""
        now: float = getattr(self.risk, measure)
        if math.isnan(now) or not len(self.trace):
            return now
        shown = float(np.fmin(steadied(self.trace["time"], self.trace[measure])[-1], now))
        return now if shown > self.horizon else shown

    def stale(self, reason: str) -> "View":
        """The same view, when it can no longer be trusted."""
        return self._without_forecasts(Risk(self.risk.ego, math.nan, math.nan, alert="unknown", reason=reason))

    def without_alerts(self) -> "View":
        """The same view, for a driver from whom the monitor's findings are withheld."""
        return self._without_forecasts(Risk(self.risk.ego, math.inf, math.inf))

    def with_warning_alone(self) -> "View":
        """The same view with the alert's level, and nothing on what it is about."""
        return self._without_forecasts(Risk(self.risk.ego, math.inf, math.inf, alert=self.risk.alert))

    def _without_forecasts(self, risk: Risk) -> "View":
        return replace(self, risk=risk, ego_path=self.ego_path[:0], paths=self.paths[:0], encounters=())


def build_view(tick: Tick, ego: int, monitor: Monitor, history: History, picture: Picture | None = None) -> View:
    """The history must hold the tick already."""
    risk = risk_of(tick, ego)
    settings = monitor.settings
    actors = _placed(tick)
    own = actors.compress(actors["id"] == ego)
    forecast = tick.forecasts.model if tick.forecasts else monitor.forecast(tick.scene)  # A tick may be made by hand.
    paths = _Paths(tick.scene, forecast, risk)
    cause, cause_paths = _cause(tick, risk, paths)
    encounters = (*cause, *_other_encounters(tick, risk, history.lasting(ego), paths))
    ego_path = cause_paths.of(ego, encounters[0].threat.t_c if encounters else min(EGO_PATH, monitor.horizon))
    return View(
        tick=tick,
        risk=replace(risk, alert=level(risk)),
        trace=history.of(ego),
        horizon=monitor.horizon,
        model=settings["model"],
        edges=settings["edges"],
        actors=actors,
        ego=own,
        ego_path=own[:0] if ego_path is None else ego_path,
        paths=paths.around(own, min(SHORT_PATH, monitor.horizon)),
        encounters=encounters,
        picture=picture,
    )


class _Paths:
    def __init__(self, scene: Scene, forecast: Forecast, risk: Risk) -> None:
        self._scene = scene
        self._risk = risk
        self._forecast = forecast

    def of(self, actor: int | None, until: float) -> NDArray[np.void] | None:
        if actor is None or actor not in self._scene or actor in self._risk.unknown:
            return None
        return self._follow([self._scene.index(actor)], np.linspace(0, until, 49)).ravel()

    def around(self, ego: NDArray[np.void], until: float) -> NDArray[np.void]:
        rows = self._scene.rows
        special = [
            self._risk.ego,
            *self._risk.unknown,
            *(threat.other for threat in self._risk.threats if threat.other is not None),
        ]
        moving = np.flatnonzero((abs(rows["speed"]) > 0.3) & ~among(rows["id"], special))
        distance = np.hypot(rows["x"][moving] - ego["x"].sum(), rows["y"][moving] - ego["y"].sum())
        return self._follow(moving[np.argsort(distance)[:MOST_PATHS]].tolist(), np.linspace(0, until, 9))

    def _follow(self, indices: list[int], times: NDArray[np.float64]) -> NDArray[np.void]:
        paths = self._scene.rows.take(np.repeat(np.array(indices, int), len(times))).reshape(len(indices), len(times))
        states = [self._forecast.states(index, times) for index in indices]
        for name in POSE if states else ():
            paths[name] = [each[name] for each in states]
        return paths


def _placed(tick: Tick) -> NDArray[np.void]:
    rows = tick.scene.rows
    rows = rows.compress(np.logical_and.reduce([abs(rows[name]) < FURTHEST for name in (*POSE, "length", "width")]))
    if tick.road and (floating := rows["z_omitted"] & (rows["z"] == 0)).any():
        z, grade = tick.road.surface(rows["x"][floating], rows["y"][floating], heading=rows["heading"][floating])
        rows["z"][floating] = z
        rows["grade"][floating] = np.where(rows["grade"][floating] == 0, grade, rows["grade"][floating])
    return rows


def _cause(tick: Tick, risk: Risk, paths: _Paths) -> tuple[list[Encounter], _Paths]:
    """The alert's cause, if any, and the paths that lead to it: the model's if they agree, or else the hypothesis's."""
    cause = risk.cause
    if cause is None:
        return [], paths
    same = next((each for each in risk.threats if each.party == cause.party), None)
    expected = tick.forecasts.behind(risk.ego, cause) if tick.forecasts else None
    if same and same.t_c < cause.t_c + AGREEMENT and (expected is None or same.t_c > cause.t_c - AGREEMENT):
        shown = same
    elif expected:
        shown = expected.threat
        paths = _Paths(tick.scene, expected.forecast, risk)
    else:
        shown = cause
    is_forecast = shown is same or expected is not None
    return [Encounter(shown, paths.of(shown.other, shown.t_c), True, is_forecast, shown.t_c)], paths


def _other_encounters(tick: Tick, risk: Risk, lasting: list[Threat], paths: _Paths) -> Iterator[Encounter]:
    others = [threat for threat in lasting if risk.cause is None or threat.party != risk.cause.party]
    for order, threat in enumerate(others[:MOST_THREATS]):
        until = min(threat.t_c, SHORT_PATH) if risk.cause or order else threat.t_c
        urgency = threat.t_c if _is_likely(tick, risk.ego, threat) else max(threat.t_c, CALM_TIME)
        yield Encounter(threat, paths.of(threat.other, until), False, True, urgency)


def _is_likely(tick: Tick, ego: int, threat: Threat) -> bool:
    """Held steering meets an edge in every turn, so an edge that raises no alert never is."""
    if threat.other is None:
        return False
    expected = tick.forecasts.behind(ego, threat) if tick.forecasts else None
    return tick.forecasts is None or (expected is not None and expected.is_likely)
