"""Each ego's next signal, and the warning that it will run a red light or a stop sign while it can still stop."""

import math
from collections.abc import Sequence

from carla_ssm.risk.alerts.alert import need_in_words
from carla_ssm.risk.alerts.inputs import FORGET_AFTER
from carla_ssm.risk.alerts.limits import available_decel
from carla_ssm.risk.alerts.policy import Policy, PolicyChoice, is_automated
from carla_ssm.risk.offences import ALIGNED, STOP_FROM, STOP_UNTIL, TAIL_STARTS
from carla_ssm.risk.result import RANK, NextSignal, Risk, Threat
from carla_ssm.road import Road
from carla_ssm.road.right_of_way import GovernedLine, LineAhead
from carla_ssm.scene import REST_SPEED, LightState, Scene

CREEPING = 1.0  # m/s, below which a driver can stop at once
LEEWAY = 1.5  # m by which a driver may brake later than the policy's deceleration takes,
LEEWAY_TIME = 0.25  # s, but by no more than this
MOST_SHARE = 0.7  # of the available braking. A stop that needs more is late, whatever the policy says
LAST_METRES = 3.6  # m before the line, by when the Traffic Manager has braked for a red
PROGRAM_PATIENCE = 1.5  # times the policy's deceleration, before then
GENTLE = 0.5  # m/s². A stop that needs less is not looked into
SLOWING = 1.0  # m/s², from which a driver is braking and not just coasting
RESERVE = 2.0  # m/s² that a driver who is braking may still add
FULL_PEDAL = 6.0  # m/s² that a brake pedal is taken to give, before the speed shows it
YELLOW_SLACK = 0.1  # s by which a yellow is taken to end early
_STOPPING = ("red", "yellow", None)
_LARGEST_ANGLE = math.acos(ALIGNED)


class SignalAlerts:
    """It runs after the alerts of contact, and gives way to any of them from a warning up."""

    def __init__(self, policies: PolicyChoice, road: Road | None) -> None:
        self._policies = policies
        self._rules = road.right_of_way if road and road.right_of_way.lines else None
        self._states: dict[str, LightState] = {}
        self._rulings: dict[GovernedLine, tuple[str, str, LightState | None]] = {}  # for those states
        self._yellow_since: dict[str, float] = {}  # s
        self._stopped_at: dict[int, GovernedLine] = {}  # by ego: the stop sign that it has stopped for
        self._warned: dict[int, tuple[GovernedLine, float]] = {}  # by ego, with when that was last called for

    def annotate(self, scene: Scene, risks: Sequence[Risk]) -> None:
        """Set each risk's `signal`, and its alert if one is due. Each has its `frenet` already."""
        if self._rules is None:
            return
        if scene.signals != self._states:
            self._follow_lights(scene)
        lines_ahead = self._rules.ahead
        lengths = scene.rows["length"]
        speeds = scene.rows["speed"]
        for risk in risks:
            frenet = risk.frenet
            if frenet is None or not (abs(frenet.heading_error) < _LARGEST_ANGLE and abs(frenet.e) < frenet.width):
                continue
            for ahead in lines_ahead(frenet.lane):
                if ahead.along >= frenet.along:
                    row = scene.index(risk.ego)
                    distance = ahead.along - frenet.along - lengths.item(row) / 2
                    ruling = self._rulings.get(ahead.governed) or self._ruling(ahead.governed)
                    risk.signal = tuple.__new__(NextSignal, (*ruling, distance))
                    speed = speeds.item(row)
                    is_near = speed * speed >= 2 * GENTLE * distance or distance < -2 * STOP_FROM
                    if (is_near and ruling[2] in _STOPPING) or risk.ego in self._warned:
                        self._consider(scene, risk, risk.signal, ahead)
                    break

    def forget(self, ego: int) -> None:
        self._stopped_at.pop(ego, None)
        self._warned.pop(ego, None)

    def _follow_lights(self, scene: Scene) -> None:
        self._states = dict(scene.signals)
        self._rulings = {}
        yellow = (light for light, state in self._states.items() if state == "yellow")
        self._yellow_since = {light: self._yellow_since.get(light, scene.time) for light in yellow}

    def _ruling(self, governed: GovernedLine) -> tuple[str, str, LightState | None]:
        signal, state = governed.ruling(self._states)
        self._rulings[governed] = signal.id, signal.kind, state
        return self._rulings[governed]

    def _consider(self, scene: Scene, risk: Risk, signal: NextSignal, ahead: LineAhead) -> None:
        policy = self._policies.automated if is_automated(scene, risk.ego) else self._policies.human
        row = scene.index(risk.ego)
        speed, accel, brake, length = (scene.rows[name].item(row) for name in ("speed", "accel", "brake", "length"))
        warned_of, last_called = self._warned.pop(risk.ego, (None, math.nan))
        if signal.kind == "stop":
            must_stop = signal.state is None and not self._has_stopped(risk.ego, ahead.governed, signal, speed)
        else:
            must_stop = self._will_be_red(signal, scene.time, (speed, accel, length), policy)
        if not (must_stop and policy.signals and ahead.is_certain and speed > CREEPING):
            return
        available = available_decel(scene, row, policy)
        least = _decel_within(speed, signal.distance + STOP_UNTIL)  # with which it would not be run
        is_late = _is_late(speed, signal.distance, available, policy)
        is_new = warned_of is not ahead.governed or not 0 <= scene.time - last_called <= FORGET_AFTER
        decel = max(-accel, FULL_PEDAL * brake)  # In this order, a pedal that is not known does not count.
        is_stopping = decel >= SLOWING and min(decel + RESERVE, max(available, decel)) >= least
        if not is_stopping and (not is_new or (is_late and least <= available)):
            last_called = scene.time
        elif is_new or scene.time - last_called > policy.hold_time:
            return
        self._warned[risk.ego] = ahead.governed, last_called
        if RANK[risk.alert] < RANK["warning"]:
            line = ahead.governed.line
            to_line = _decel_within(speed, signal.distance)
            risk.alert = "warning"
            risk.cause = Threat("signal", None, max(signal.distance, 0.0) / speed, 0.0, (line.x, line.y), 0.0, speed)
            risk.needed_decel = to_line if to_line <= available else least
            risk.available_decel = available
            risk.reason = _reason(signal, risk.cause.t_c, risk.needed_decel, available)

    def _has_stopped(self, ego: int, governed: GovernedLine, signal: NextSignal, speed: float) -> bool:
        if signal.distance > -1.5 * STOP_FROM:  # It has come round again.
            self._stopped_at.pop(ego, None)
        elif abs(speed) < REST_SPEED and signal.distance <= -STOP_FROM:
            self._stopped_at[ego] = governed
        return self._stopped_at.get(ego) is governed

    def _will_be_red(self, signal: NextSignal, time: float, motion: tuple[float, ...], policy: Policy) -> bool:
        """When the ego's tail is on the line, if it keeps its speed or goes on slowing."""
        if signal.state != "yellow":
            return signal.state == "red"
        speed, accel, length = motion
        left = self._yellow_since[signal.id] + policy.yellow_time - YELLOW_SLACK - time
        return signal.distance + TAIL_STARTS * length > (speed + min(accel, 0.0) * max(left, 0.0) / 2) * left


def _is_late(speed: float, distance: float, available: float, policy: Policy) -> bool:
    """Whether a driver who meant to stop would have begun to.

    The Traffic Manager learns of a red only on the last metres, and then brakes hard. So a program gets until then.
    """
    usual = policy.signal_decel
    if not policy.is_for_people and distance > LAST_METRES:
        usual *= PROGRAM_PATIENCE
    leeway = min(LEEWAY_TIME * speed, LEEWAY)
    return _decel_within(speed, distance + leeway) >= min(usual, MOST_SHARE * available)


def _decel_within(speed: float, distance: float) -> float:
    return speed**2 / (2 * distance) if distance > 0 else math.inf


def _reason(signal: NextSignal, time: float, needed: float, available: float) -> str:
    what = {"red": "red light ahead", "yellow": "red light coming"}.get(signal.state or "", "stop sign ahead")
    when = f"{time:.1f} s" if time > 0 else "now"
    return f"{what}, {when}, " + (need_in_words(needed, available) if needed <= available else "too late to stop")
