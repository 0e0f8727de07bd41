"""What happened in a conflict, told from the scenes that led up to its worst moment."""

import math
from typing import NamedTuple

from carla_ssm.risk.conflicts.fault import Fault, Involved, fault_of
from carla_ssm.risk.conflicts.interaction import Interaction, Party
from carla_ssm.risk.conflicts.last_brake import last_brake_time
from carla_ssm.risk.conflicts.manoeuvres import Manoeuvre, manoeuvre_of
from carla_ssm.risk.conflicts.signals import signal_of
from carla_ssm.risk.injury import injury_risk
from carla_ssm.scene.track import ActorTrack


class Explanation(NamedTuple):
    """The last fields of a Conflict."""

    speed: float = math.nan
    other_speed: float = math.nan
    manoeuvre: Manoeuvre = ""
    other_manoeuvre: Manoeuvre = ""
    signal: str = ""
    other_signal: str = ""
    at_fault: Fault = "unclear"
    fault_reason: str = "a party could not be read"
    last_brake_time: float = math.nan
    injury_risk: float = math.nan
    impact_time: float = math.nan


def explain(interaction: Interaction, ego: int, other: Party, impact_speed: float, escapes: bool) -> Explanation:
    """Without `escapes`, the last time to brake is left out, which is costly."""
    impact_time, impact_speed = _impact(interaction, impact_speed)
    is_collision = not math.isnan(impact_time)
    own = _lead_up(interaction, ego, impact_time)
    theirs = _lead_up(interaction, other, impact_time) if isinstance(other, int) else None
    is_actor = any(other in scene for scene in interaction.lead_up)  # A pole has an id, but is scenery.
    if own is None or (theirs is None and is_actor):
        return Explanation(injury_risk=math.nan if is_collision else 0.0, impact_time=impact_time)
    first = _involved(own, theirs, interaction)
    second = _involved(theirs, own, interaction) if theirs else None
    return Explanation(
        float(first.now["speed"]),
        float(second.now["speed"]) if second else 0.0,
        first.manoeuvre,
        second.manoeuvre if second else "",
        first.signal,
        second.signal if second else "",
        *fault_of(first, second),
        last_brake_time(own, theirs, impact_time) if is_collision and escapes else math.nan,
        injury_risk(first.now, second.now if second else None, impact_speed) if is_collision else 0.0,
        impact_time,
    )


def _impact(interaction: Interaction, speed: float) -> tuple[float, float]:
    """Its time and closing speed; nan with none. Of shapes that met between two ticks, the last prediction tells."""
    last = interaction.t_c
    if interaction.other in ("road_left", "road_right"):
        return math.nan, math.nan
    if interaction.has_touched:
        return interaction.worst_time, speed
    if last and last.threat and interaction.min_distance == 0:
        return last.scene.time + last.value, last.threat.closing_speed
    return math.nan, math.nan


def _lead_up(interaction: Interaction, actor: int, impact_time: float) -> ActorTrack | None:
    track = ActorTrack.of(interaction.lead_up, actor)
    if track and not math.isnan(impact_time):
        return track.before(impact_time)
    return track and track.between(-math.inf, interaction.worst_time)


def _involved(party: ActorTrack, other: ActorTrack | None, interaction: Interaction) -> Involved:
    road = interaction.road
    signal = signal_of(party, interaction.lead_up, road)
    return Involved(party, manoeuvre_of(party, other, road), signal.state, signal == ("red", True), road)
