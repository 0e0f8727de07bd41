"""A run folder as ticks, from any time on."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from carla_ssm.errors import InputError
from carla_ssm.hud.draw.chart import spans
from carla_ssm.hud.draw.ui_overlay import AlertSpan
from carla_ssm.hud.history import SPAN, History, picture_rank
from carla_ssm.hud.view import View, build_view
from carla_ssm.loop import Loop
from carla_ssm.motion.forecaster import MODELS
from carla_ssm.risk.result import LEVELS, RANK, Risk, Threat
from carla_ssm.risk.tick import Tick
from carla_ssm.runlog import Run
from carla_ssm.runlog.settings import restore_monitor
from carla_ssm.scene import Frame
from carla_ssm.sources.stored import StoredSource

MODEL_NOTE = "model: "  # begins the note that logs a change of model
ROUNDING = 2e-6  # s, of the times in the tables
AGREEMENT = 1e-3  # s
QUICK_STEPS_BACK = 60  # ticks that keep their forecasts. Stepping back further runs the loop again


class Playback:
    """The loop runs again, for the paths and the words, but wherever it differs from the log, the log is shown."""

    def __init__(self, run: Run, ego: int | None = None) -> None:
        if run.ticks.empty:
            raise InputError(f"{run.folder} has no tick with an ego, so there is nothing to replay")
        self.run = run
        self.monitor = restore_monitor(run, run.road)
        self._history = History()
        self.egos: list[int] = run.ticks["ego"].unique().tolist()
        if ego is not None and ego not in self.egos:
            raise InputError(f"{run.folder} has no ego {ego}: it has {', '.join(map(str, self.egos[:20]))}")
        self.start = float(run.ticks["time"].min())
        self.end = float(run.ticks["time"].max())
        notes = run.events[
            (run.events["kind"] == "note") & run.events["detail"].isin([MODEL_NOTE + each for each in MODELS])
        ]
        self._models = [(-math.inf, self.monitor.settings["model"])]
        self._models += zip(notes["time"], notes["detail"].str.removeprefix(MODEL_NOTE), strict=True)
        self._past: deque[Tick] = deque()
        self._coming: deque[Tick] = deque()  # those stepped back over
        self._frames: Iterator[Frame] = iter(())
        self.follow(self.worst()[0] if ego is None else ego, self.start)

    @property
    def tick(self) -> Tick:
        return self._past[-1]

    @property
    def time(self) -> float:
        return self.tick.scene.time

    @cached_property
    def onsets(self) -> list[tuple[float, int]]:
        """When an alert began or rose, and whose it was, in order of time."""
        ticks = self.run.ticks
        rank = ticks["alert"].map(RANK)
        began = ticks[rank > rank.groupby(ticks["ego"]).shift(fill_value=RANK["none"])]
        return sorted(zip(began["time"].tolist(), began["ego"].tolist(), strict=True))

    def worst(self) -> tuple[int, float]:
        """The ego with the highest alert and the least t_c*, and when."""
        ticks = self.run.ticks
        rank = ticks["alert"].map(picture_rank)
        row = np.lexsort((ticks["t_c"].fillna(math.inf), -rank))[0]
        return int(ticks["ego"].iloc[row]), float(ticks["time"].iloc[row])

    def follow(self, ego: int, time: float) -> None:
        self.ego = ego
        self._rows = self.run.ticks[self.run.ticks["ego"] == ego]
        self._times = self._rows["time"].to_numpy()
        self._t_c = self._rows["t_c"].to_numpy()
        self._alerts = self._rows["alert"].to_numpy()
        last = len(self._times) - 1
        self.alerts = tuple(
            AlertSpan(self._times[first], self._times[min(end, last)], level)
            for level in LEVELS
            if level != "none"
            for first, end in spans(self._alerts == level)
        )
        self.seek(time)

    def seek(self, time: float) -> None:
        """Go to the first tick at or after the time. The seconds before it are run through, for alerts and chart."""
        time = min(max(time, self.start), self.end)
        self._source = StoredSource(self.run)
        self._loop = Loop(self._source, self.monitor)
        self._frames = self._source.frames(time - SPAN - ROUNDING)
        for kept in (self._past, self._coming, self._history):
            kept.clear()
        self.monitor.reset(self.monitor.road)
        if not self.step():
            raise InputError(f"{self.run.folder} holds no scenes near {time:g} s: copy the run folder again")
        self.play_to(time - ROUNDING)

    def play_to(self, time: float) -> bool:
        """Returns False at the end of the run. It stops early where a new map restarts the clock."""
        before = -math.inf
        while before <= self.time < time:
            before = self.time
            if not self.step():
                return False
        return True

    def step(self) -> bool:
        """Returns False at the end of the run."""
        if not self._coming and (frame := next(self._frames, None)):
            self._coming.append(self._assess(frame))
        if not self._coming:
            return False
        self._past.append(self._coming.popleft())
        self._history.add(self.tick)
        if len(self._past) > QUICK_STEPS_BACK:
            self._past[-1 - QUICK_STEPS_BACK] = self._past[-1 - QUICK_STEPS_BACK].without_forecasts()
        while self._past[0].scene.time < self.time - 2 * SPAN:
            self._past.popleft()
        return True

    def step_back(self) -> None:
        if len(self._past) == 1 or self._past[-2].forecasts is None:
            self.seek(self.time)
        if len(self._past) > 1:
            self._coming.appendleft(self._past.pop())
            self._history.clear()
            for tick in self._past:
                self._history.add(tick)

    def view(self) -> View:
        self._use_model(self.time)
        return build_view(self.tick, self.ego, self.monitor, self._history)

    def _use_model(self, time: float) -> None:
        model = next(name for since, name in reversed(self._models) if since <= time + ROUNDING)
        if model != self.monitor.settings["model"]:
            self.monitor.model = model

    def _assess(self, frame: Frame) -> Tick:
        self._use_model(frame.scene.time)
        tick = self._loop.step(replace(frame, egos=(self.ego,) if self.ego in frame.egos else ()))
        risks = tuple(self._as_logged(risk, frame.scene.time) for risk in tick.risks)
        command = self._source.command if frame.egos[:1] == (self.ego,) else None
        return replace(tick, risks=risks, command=command)

    def _as_logged(self, risk: Risk, time: float) -> Risk:
        index = int(np.searchsorted(self._times, time - ROUNDING))
        if index == len(self._times) or abs(self._times[index] - time) > ROUNDING:
            return risk
        t_c = float(self._t_c[index])
        alert = self._alerts[index]
        if not (math.isclose(t_c, risk.t_c, abs_tol=AGREEMENT) or (math.isnan(t_c) and math.isnan(risk.t_c))):
            risk = replace(
                risk, t_c=t_c, ttc=float(self._rows["ttc"].iloc[index]), threats=self._threats(time), cause=None
            )
        if alert != risk.alert and alert in LEVELS:
            risk = replace(risk, alert=alert, reason=self._reason(time) if alert != "none" else "", cause=None)
        return risk

    def _threats(self, time: float) -> tuple[Threat, ...]:
        table = self.run.threats
        rows = table.iloc[slice(*table["time"].searchsorted([time - ROUNDING, time + ROUNDING]))]
        return tuple(_threat(row) for row in rows.itertuples() if row.ego == self.ego)

    def _reason(self, time: float) -> str:
        """In the words that the alert was raised with."""
        events = self.run.events
        raised = events[
            (events["kind"] == "alert_raised") & (events["actor"] == self.ego) & (events["time"] <= time + ROUNDING)
        ]
        return str(raised["detail"].iloc[-1]).partition(": ")[2] if len(raised) else ""


def _threat(row: Any) -> Threat:
    other = None if row.kind.startswith("road_") else int(row.other)
    return Threat(row.kind, other, row.t_c, row.delta_v, (row.x, row.y), row.bearing, row.closing_speed)
