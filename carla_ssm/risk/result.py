"""What the monitor answers."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from carla_ssm.errors import InputError
from carla_ssm.road import Frenet
from carla_ssm.scene import LightState

ThreatKind = Literal["vehicle", "cyclist", "walker", "obstacle", "road_left", "road_right"]
THREAT_KINDS: tuple[ThreatKind, ...] = get_args(ThreatKind)

# The one order of alerts. `unknown` overrides a caution, since it may hide anything, but never a warning.
Level = Literal["none", "caution", "unknown", "warning", "critical"]
LEVELS: tuple[Level, ...] = get_args(Level)
RANK: dict[Level, int] = {level: rank for rank, level in enumerate(LEVELS)}
WARNING_LEVELS = LEVELS[RANK["warning"] :]  # those at which the driver should act


class Threat(NamedTuple):
    """One predicted contact."""

    kind: ThreatKind | Literal["signal"]  # A signal's stop line is only ever an alert's cause.
    other: int | None  # the actor's id; None for a road edge or a signal
    t_c: float  # s
    delta_v: float  # m/s, the ego's change of velocity in a plastic impact
    point: tuple[float, float]  # m, where they touch
    bearing: float  # rad, left of the ego's heading: where the other is now, or where the edge is met
    closing_speed: float  # m/s, at contact

    @property
    def party(self) -> int | str:
        # Whom it is with: an actor's id, "road_left" or "road_right".
        return self.kind if self.other is None else self.other


class Leader(NamedTuple):
    """The nearest actor straight ahead."""

    other: int
    gap: float  # m, bumper to bumper
    speed: float  # m/s, along the ego's direction of travel
    accel: float  # m/s², likewise


class NextSignal(NamedTuple):
    """The next traffic light, stop sign or yield sign on the ego's way."""

    id: str  # a key of `Road.signals`
    kind: str  # "light", "stop" or "yield"
    state: LightState | None  # None for a sign that is in force
    distance: float  # m from the front bumper to the stop line; negative until the ego's centre is over it


@dataclass(slots=True)  # Not frozen, which would triple the cost of making one for each of a thousand egos.
class Risk:
    """One ego's risk in one scene. `inf` is no contact within the horizon; `nan` is that it could not be told."""

    ego: int
    t_c: float  # s, the paper's t_c*
    ttc: float  # s, plain gap over closing speed to whatever is straight ahead
    threats: tuple[Threat, ...] = ()  # soonest first
    unknown: tuple[int, ...] = ()  # ids that could not be read
    alert: Level = "none"
    reason: str = ""  # the alert in words
    cause: Threat | None = None  # what the alert is about, as the policy expects it to unfold
    needed_decel: float = math.nan  # m/s², the steady braking that avoids the cause; inf if none does
    frenet: Frenet | None = None  # the ego on the road; set by `update` when there is a road
    leader: Leader | None = None
    signal: NextSignal | None = None  # set with `frenet`
    available_decel: float = math.nan  # m/s² that brakes, grip and grade allow, wherever there is a needed_decel

    def first(self, kinds: Iterable[str] | None = None) -> Threat | None:
        """The soonest threat, of these kinds if given."""
        if isinstance(kinds, str):
            kinds = [kinds]
        wanted = THREAT_KINDS if kinds is None else tuple(kinds)
        for kind in wanted:
            if kind not in THREAT_KINDS:
                raise InputError(f"a threat's kind is one of {', '.join(THREAT_KINDS)}, not {kind!r}")
        return next((threat for threat in self.threats if threat.kind in wanted), None)
