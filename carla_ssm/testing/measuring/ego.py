"""Everything that is measured of one ego, and the worst of several."""

import math
from collections.abc import Sequence

from carla_ssm.risk.result import WARNING_LEVELS, Risk
from carla_ssm.risk.tick import Tick
from carla_ssm.road import Road
from carla_ssm.scenario.driving.routes import Points
from carla_ssm.scenario.format.expectations import Expectations
from carla_ssm.scene import Event
from carla_ssm.testing.measuring.coverage import SETTLING, Coverage
from carla_ssm.testing.measuring.edge import edge_overrun
from carla_ssm.testing.measuring.impacts import Impacts
from carla_ssm.testing.measuring.lane_use import LaneUse
from carla_ssm.testing.measuring.measures import Conduct, Measures, worst
from carla_ssm.testing.measuring.progress import EgoProgress, EgoSample
from carla_ssm.testing.measuring.route import RouteProgress
from carla_ssm.testing.measuring.signal_use import SignalUse
from carla_ssm.testing.measuring.step import Impact, SceneStep
from carla_ssm.testing.measuring.timing import Timing
from carla_ssm.testing.measuring.warning_lead_time import WarningLeadTime

JERK_MIN_SPEED = 0.5  # m/s. Below it, the drop of the deceleration to zero is not a jerk that anyone commanded
OWN_WARNING = "the controller has a warning of its own from here on"  # a note, which voids the monitor's before it


class EgoRecord:
    """One ego, from the tick on which it appears until it leaves or the world changes."""

    def __init__(self, ego: int, expect: Expectations, road: Road | None, route: Points | None = None) -> None:
        self.ego = ego
        self.has_left = False
        self.t_c = math.inf
        self.gap = math.inf
        self.edge_overrun = 0.0
        self.decel = 0.0
        self.jerk = 0.0
        self.lateral_accel = 0.0
        self.headway = math.inf
        self.interventions = 0
        self.impacts = Impacts(ego)
        self.coverage = Coverage(expect.min_gap)
        self.lead_time = WarningLeadTime()
        self.progress = EgoProgress(expect, road)
        self.route = RouteProgress(route)
        self.lane_use = LaneUse()
        self.signal_use = SignalUse(road)
        self.timing = Timing()
        self._needs_signals = bool(expect.given("max_red_lights", "max_stop_signs"))
        self._needs_limits = expect.max_speeding is not None
        self._needs_lane_use = bool(expect.given("max_line_overrun", "max_wrong_way"))
        self._needs_headway = expect.min_headway is not None
        self._needs_timing = bool(expect.given("max_braking_t_c", "max_warning_t_c", "min_warning_before_braking"))
        self._warning: bool | None = None  # its controller's, which stands in for the monitor's alert
        self._time = math.nan
        self._accel = math.nan
        self._ticks_without_headway = 0

    @property
    def has_collided(self) -> bool:
        return self.impacts.time < math.inf

    def update(self, tick: Tick, step: SceneStep, risk: Risk) -> None:
        time = tick.scene.time
        actor = tick.scene.rows[tick.scene.index(self.ego)]
        speed = float(actor["speed"])
        accel = float(actor["accel"])
        decel = -accel if speed >= 0 else accel
        self.gap, impacts = step.approach(self.ego, self.gap)
        for impact in impacts:  # The simulator's own figure is the better one, but a file may report none.
            if not self._is_reported(impact, tick):
                self._collide(impact, step)
        is_warning = risk.alert in WARNING_LEVELS if self._warning is None else self._warning
        self.lead_time.update(time, risk, is_warning)
        if self._needs_timing and not self.has_collided:
            self.timing.update(time, risk, speed, decel, is_warning)
        self.coverage.update(step, risk)
        position = complex(actor["x"], actor["y"])
        self.route.update(time, position)
        self.progress.update(EgoSample(time, position, float(actor["heading"]), speed, self.route.path_offset))
        if self._needs_headway:
            self._follow_headway(float(tick.measures["headway"][tick.egos.index(self.ego)]))
        if self._needs_lane_use:
            self.lane_use.update(time, actor, risk.frenet)
        if self._needs_signals:
            self.signal_use.update(step, risk, speed)
        if self._needs_limits:
            self.signal_use.follow_speed(risk, speed)
        self.t_c = worst(min, (self.t_c, risk.t_c))
        self.edge_overrun = worst(max, (self.edge_overrun, edge_overrun(tick.road, actor, risk.frenet)))
        self.decel = worst(max, (self.decel, decel))
        curvature = math.tan(actor["steer"]) / float(actor["wheelbase"])
        self.lateral_accel = max(self.lateral_accel, speed**2 * abs(curvature))  # `Coverage` reports what is unknown.
        if abs(speed) > JERK_MIN_SPEED and time > self._time:
            self.jerk = worst(max, (self.jerk, abs(accel - self._accel) / (time - self._time)))
        self._time = time
        self._accel = accel

    def handle(self, event: Event, step: SceneStep) -> None:
        """An event that names this ego, before the tick's `update`."""
        if event.kind == "collision":
            other = event.actor if event.other == self.ego else event.other
            self._collide(Impact(event.time, other, event.value), step)
        elif event.actor != self.ego:
            return
        elif event.kind == "intervention":
            self.interventions += 1
        elif event.kind.startswith("ran_"):
            self.signal_use.handle(event)
        elif event.kind == "controller_warning":
            self._warning = bool(event.value)
        elif event.kind == "note" and event.detail == OWN_WARNING:
            self.lead_time.forget_warnings()
            self.timing.forget_warnings()

    def leave(self) -> None:
        self.has_left = True
        self.coverage.leave()

    def _is_reported(self, impact: Impact, tick: Tick) -> bool:
        pair = {self.ego, impact.other}
        return any(event.kind == "collision" and {event.actor, event.other} == pair for event in tick.events)

    def _follow_headway(self, headway: float) -> None:
        """It may be unknown for as long as it takes to tell a newcomer's speed."""
        self._ticks_without_headway = self._ticks_without_headway + 1 if math.isnan(headway) else 0
        if not 0 < self._ticks_without_headway <= SETTLING:
            self.headway = worst(min, (self.headway, headway))

    def _collide(self, impact: Impact, step: SceneStep) -> None:
        self.impacts.add(impact, step)
        self.gap = 0.0
        self.t_c = worst(min, (self.t_c, 0.0))
        self.lead_time.collide(impact.time, impact.other)


def worst_measures(records: Sequence[EgoRecord]) -> Measures:
    if not records:
        return Measures()
    is_blind = any(record.coverage.blind_spot for record in records)
    collision = any(record.has_collided for record in records)
    lead_times = [record.lead_time for record in records if record.lead_time.counts]
    hardest = max((record.impacts for record in records), key=lambda each: (each.time < math.inf, each.speed))
    return Measures(
        collision=collision,
        impact_speed=worst(max, (record.impacts.speed for record in records)),
        ego_impact_speed=hardest.ego_speed,
        injury_risk=worst(max, (record.impacts.injury_risk for record in records)),
        t_c=worst(min, (record.t_c for record in records)),
        gap=math.nan if is_blind and not collision else min(record.gap for record in records),
        warning_time=min((lead_time.seconds for lead_time in lead_times), default=0.0),
        edge_overrun=worst(max, (record.edge_overrun for record in records)),
        decel=worst(max, (record.decel for record in records)),
        jerk=worst(max, (record.jerk for record in records)),
        interventions=sum(record.interventions for record in records),
        warnings=sum(lead_time.warnings for lead_time in lead_times),
    )


def worst_conduct(records: Sequence[EgoRecord]) -> Conduct:
    progress = [record.progress for record in records]
    timing = [record.timing for record in records]
    return Conduct(
        peak_decel=worst(min, (record.decel for record in records)),
        lateral_accel=worst(max, (record.lateral_accel for record in records)),
        headway=worst(min, (record.headway for record in records)),
        glancing_speed=worst(max, (record.impacts.glancing_speed for record in records)) if records else 0.0,
        route_completion=worst(min, (record.route.completion for record in records)),
        travelled=worst(min, (each.travelled for each in progress)),
        speed=worst(min, (each.least_speed for each in progress)),
        mean_speed=worst(min, (each.mean_speed for each in progress)),
        peak_speed=worst(max, (each.peak_speed for each in progress)),
        line_overrun=worst(max, (record.lane_use.line_overrun for record in records)),
        wrong_way=worst(max, (record.lane_use.wrong_way for record in records)),
        red_lights=sum(record.signal_use.red_lights for record in records) if records else math.nan,
        stop_signs=sum(record.signal_use.stop_signs for record in records) if records else math.nan,
        speeding=worst(max, (record.signal_use.speeding for record in records)),
        goal=worst(max, (each.goal_distance for each in progress)),
        hold_speed=worst(max, (each.speed_change for each in progress)),
        hold_course=worst(max, (each.course_offset for each in progress)),
        braking_t_c=worst(max, (each.braking_t_c for each in timing)),
        warning_t_c=worst(max, (each.warning_t_c for each in timing)),
        warning_before_braking=worst(min, (each.warning_before_braking for each in timing)),
    )
