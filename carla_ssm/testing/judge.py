"""An observer that measures a run, on the truth, and gives the verdict."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from carla_ssm.risk.result import Risk
from carla_ssm.risk.tick import Ending, Tick
from carla_ssm.road import Frenet, Road
from carla_ssm.scenario.format.expectations import Expectations
from carla_ssm.scene import Event
from carla_ssm.sim.builtin.collisions import nearest
from carla_ssm.testing.verdict import Measures, Verdict, judge
from carla_ssm.testing.warning_lead_time import WarningLeadTime

JERK_MIN_SPEED = 0.5  # m/s. Below it, the drop of the deceleration to zero is not a jerk that anyone commanded


@dataclass
class _EgoState:
    time: float = math.nan
    accel: float = math.nan
    warning: bool | None = None  # its controller's, which stands in for the monitor's alert
    lead_time: WarningLeadTime = field(default_factory=WarningLeadTime)


class Judge:
    """An observer that measures a run and holds it against the expectations. Read `verdict` when the run is over.

    With several egos, the worst of them counts. With `whole`, a run that was cut short does not pass.
    """

    def __init__(self, expect: Expectations, *, whole: bool = False) -> None:
        self._expect = expect
        self._whole = whole
        self._measures = Measures()
        self._egos = dict[int, _EgoState]()
        self._error = ""
        self._unreadable: float | None = None  # s, when an ego's place first could not be read

    @property
    def verdict(self) -> Verdict:
        error = self._error
        if not error and not self._egos:
            error = "no ego was ever seen"
        if self._unreadable is not None and self._expect.model_fields_set:
            error = error or f"the ego's position could not be read at {self._unreadable:.2f} s"
        lead_times = [ego.lead_time for ego in self._egos.values() if ego.lead_time.counts]
        warned = {
            "warning_time": min((lead_time.seconds for lead_time in lead_times), default=0.0),
            "warnings": sum(lead_time.warnings for lead_time in lead_times),
        }
        return judge(self._expect, self._measures.model_copy(update=warned), error)

    def observe(self, tick: Tick) -> None:
        present = [
            (risk, self._egos.setdefault(risk.ego, _EgoState())) for risk in tick.risks if risk.ego in tick.scene
        ]
        for event in tick.events:
            self._handle_event(event)
        for risk, ego in present:
            self._measure(tick, risk, ego)

    def close(self, ending: Ending) -> None:
        if ending.how in ("failed", "lost"):
            self._error = ending.detail or f"the run {ending.how}"
        elif ending.how != "completed" and self._whole:
            self._error = f"the run was {ending.how} before its end"

    def _handle_event(self, event: Event) -> None:
        if event.kind == "collision":
            for own, other in ((event.actor, event.other), (event.other, event.actor)):
                if own in self._egos:
                    self._collide(event.value)
                    self._egos[own].lead_time.collide(event.time, other)
        elif event.kind == "intervention":
            self._measures.interventions += 1
        elif event.kind == "controller_warning" and event.actor in self._egos:
            self._egos[event.actor].warning = bool(event.value)

    def _collide(self, speed: float) -> None:
        self._measures.collision = True
        self._measures.gap = 0.0
        self._measures.t_c = 0.0
        self._keep_worst("impact_speed", speed, max)

    def _keep_worst(self, name: str, value: float, worse: Callable[[float, float], float]) -> None:
        """Once unknown, a measure stays unknown."""
        before = getattr(self._measures, name)
        if not math.isnan(before) and (math.isnan(value) or worse(before, value) != before):
            setattr(self._measures, name, float(value))

    def _measure(self, tick: Tick, risk: Risk, ego: _EgoState) -> None:
        row = tick.scene.index(risk.ego)
        actor = tick.scene.rows[row]
        if self._unreadable is None and not math.isfinite(actor["x"] + actor["y"]):
            self._unreadable = tick.scene.time
        self._keep_worst("t_c", risk.t_c, min)
        is_warning = risk.alert in ("warning", "critical") if ego.warning is None else ego.warning
        ego.lead_time.update(tick.scene.time, risk, is_warning)
        gap, closing = nearest(tick.scene.rows, row)
        if gap <= 0 and not self._measures.collision:  # Trajectory files, for one, report no collisions of their own.
            self._collide(max(closing, 0.0))
            ego.lead_time.collide(tick.scene.time, None)
        self._keep_worst("gap", math.nan if risk.unknown else max(gap, 0.0), min)
        self._keep_worst("edge_overrun", _overrun(tick.road, actor, risk.frenet), max)
        self._measure_comfort(ego, tick.scene.time, float(actor["speed"]), float(actor["accel"]))

    def _measure_comfort(self, ego: _EgoState, time: float, speed: float, accel: float) -> None:
        self._keep_worst("decel", -accel if speed >= 0 else accel, max)
        if abs(speed) > JERK_MIN_SPEED and time > ego.time:
            self._keep_worst("jerk", abs(accel - ego.accel) / (time - ego.time), max)
        ego.time = time
        ego.accel = accel


def _overrun(road: Road | None, actor: np.void, frenet: Frenet | None) -> float:
    """How far the outline is beyond the road's edge [m]; negative inside it."""
    if road is None or frenet is None:
        return math.nan
    radius = float(actor["width"]) / 2 if actor["circles"] else 0.0
    ahead = float(actor["length"]) / 2 - radius
    aside = float(actor["width"]) / 2 - radius
    roughly = radius + aside + ahead * abs(math.sin(frenet.heading_error)) - min(frenet.left, frenet.right)
    if roughly < -0.5:
        return roughly
    turned = np.exp(1j * actor["heading"]) * (ahead * np.array([1, 1, -1, -1]) + aside * np.array([1j, -1j, 1j, -1j]))
    poses = np.stack(
        np.broadcast_arrays(actor["x"] + turned.real, actor["y"] + turned.imag, actor["z"], actor["heading"]), 1
    )
    corners = road.to_frenets(poses, [frenet] * 4)
    return max(radius - min(corner.left, corner.right) if corner else math.nan for corner in corners)
