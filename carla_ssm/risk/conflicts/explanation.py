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


def explain(interaction: Interaction, ego: int, other: Party, impact_speed: float, escapes: bool) -> Explanation:
    """Without `escapes`, the last time to brake is left out, which is costly."""
    is_collision = interaction.has_touched and other not in ("road_left", "road_right")
    own = _lead_up(interaction, ego)
    theirs = _lead_up(interaction, other) if isinstance(other, int) else None
    if own is None or (theirs is None and isinstance(other, int)):
        return Explanation(injury_risk=math.nan if is_collision else 0.0)
    first = _involved(own, theirs, interaction)
    second = theirs and _involved(theirs, own, interaction)
    return Explanation(
        float(first.now["speed"]),
        float(second.now["speed"]) if second else 0.0,
        first.manoeuvre,
        second.manoeuvre if second else "",
        first.signal,
        second.signal if second else "",
        *fault_of(first, second),
        last_brake_time(own, theirs, interaction.worst_time) if is_collision and escapes else math.nan,
        injury_risk(first.now, second.now if second else None, impact_speed) if is_collision else 0.0,
    )


def _lead_up(interaction: Interaction, actor: int) -> ActorTrack | None:
    track = ActorTrack.of(interaction.lead_up, actor)
    if track and interaction.has_touched:
        return track.before(interaction.worst_time)
    return track and track.between(-math.inf, interaction.worst_time)


def _involved(party: ActorTrack, other: ActorTrack | None, interaction: Interaction) -> Involved:
    road = interaction.road
    signal = signal_of(party, interaction.lead_up, road)
    return Involved(party, manoeuvre_of(party, other, road), signal.state, signal == ("red", True), road)
