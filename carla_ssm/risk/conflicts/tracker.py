"""Grouping ticks into conflicts: one for each time that a pair came close to contact."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from carla_ssm.risk.conflicts.pet import MEMORY, Encroachment, Trails
from carla_ssm.risk.measures import CRITICAL_TIME
from carla_ssm.risk.result import RANK, Leader, Level, Risk, Threat
from carla_ssm.risk.tick import Tick
from carla_ssm.scene import REST_SPEED, Event, Scene

CRITICAL_PET = 2.0  # s. At or under it, a crossing is a conflict though no contact was ever predicted
QUIET = 2.0  # s out of danger, after which a pair's next danger is a new conflict
_APPROACH = 8.0  # s of plain TTC within which a follower's DRAC is noted

Party = int | str  # an actor's id, "road_left", "road_right" or "scenery"


class Observation(NamedTuple):
    """A measure's value, and whose it was in which scene."""

    value: float
    scene: Scene
    ego: int
    threat: Threat | None = None


@dataclass(slots=True)
class Episode:
    """A conflict while it is being watched."""

    ego: int
    other: Party
    opening: Scene
    end: float  # s, the last time in danger
    t_c: Observation | None = None  # the least
    approach: Observation | None = None  # the least t_c before any contact
    ttc: Observation | None = None  # the least
    ttc_critical_at: float = math.nan  # s, the first time
    drac: Observation | None = None  # the greatest
    encroachment: Encroachment | None = None  # the least
    collision: Event | None = None
    alert: Level = "none"  # the highest


class ConflictTracker:
    def __init__(self) -> None:
        self._open: dict[frozenset[Party], Episode] = {}
        self._finished: list[Episode] = []
        self._trails = Trails()
        self._hardest: dict[tuple[int, int], Observation] = {}  # the greatest DRAC, by follower and leader
        self._scene = Scene(time=-math.inf)

    def update(self, tick: Tick) -> None:
        if tick.scene.time < self._scene.time:
            self.interrupt()
        self._scene = tick.scene
        hardest = self._hardest
        self._hardest = {}
        for risk in tick.risks:
            if risk.t_c <= CRITICAL_TIME:
                self._note_threats(risk)
            if 0 < risk.ttc <= _APPROACH:
                self._note_closing(risk, hardest)
            if risk.cause:
                self._note_alert(risk, risk.cause)
        self._note_what_happened(tick)
        for pair in [pair for pair, episode in self._open.items() if tick.scene.time - episode.end > MEMORY]:
            self._finished.append(self._open.pop(pair))

    def interrupt(self) -> None:
        """The run ends, or goes on in another world."""
        self._finished += self._open.values()
        self._open = {}
        self._hardest = {}
        self._trails = Trails()

    def take_finished(self) -> list[Episode]:
        finished = self._finished
        self._finished = []
        return finished

    @property
    def unfinished(self) -> list[Episode]:
        return list(self._open.values())

    def _note_threats(self, risk: Risk) -> None:
        scene = self._scene
        for threat in risk.threats:
            if threat.t_c > CRITICAL_TIME:
                break
            other = _party(threat)
            if threat.t_c == 0 and not self._moves(risk.ego) and not self._moves(other):
                continue  # Parked against a kerb or each other.
            episode = self._in_danger(risk.ego, other)
            moment = Observation(threat.t_c, scene, risk.ego, threat)
            if _is_worse(moment, episode.t_c):
                episode.t_c = moment
                episode.approach = moment if threat.t_c > 0 else episode.approach

    def _note_closing(self, risk: Risk, hardest_before: dict[tuple[int, int], Observation]) -> None:
        """Plain TTC is to the leader, or else sideways to a vehicle abreast."""
        leader = risk.leader
        if leader and math.isclose(leader.gap, risk.ttc * (self._forward_speed(risk.ego) - leader.speed), rel_tol=0.01):
            self._note_leader(risk, leader, hardest_before)
        elif risk.ttc <= CRITICAL_TIME and (threat := risk.first(("vehicle", "cyclist"))) and threat.other is not None:
            self._note_ttc(risk, threat.other)

    def _note_leader(self, risk: Risk, leader: Leader, hardest_before: dict[tuple[int, int], Observation]) -> None:
        # The DRAC peaks earlier in an approach than the TTC does, often before there is a conflict to note it in.
        drac = leader.gap / (2 * risk.ttc**2)
        hardest = hardest_before.get((risk.ego, leader.other))
        if hardest is None or drac > hardest.value:
            hardest = Observation(drac, self._scene, risk.ego)
        self._hardest[risk.ego, leader.other] = hardest
        episode = self._note_ttc(risk, leader.other)
        if episode and (episode.drac is None or hardest.value > episode.drac.value):
            episode.drac = hardest

    def _note_ttc(self, risk: Risk, other: int) -> Episode | None:
        is_critical = risk.ttc <= CRITICAL_TIME
        episode = self._in_danger(risk.ego, other) if is_critical else self._recent(risk.ego, other)
        if episode and (episode.ttc is None or risk.ttc < episode.ttc.value):
            episode.ttc = Observation(risk.ttc, self._scene, risk.ego)
            if is_critical and math.isnan(episode.ttc_critical_at):
                episode.ttc_critical_at = self._scene.time
        return episode

    def _note_alert(self, risk: Risk, cause: Threat) -> None:
        episode = self._recent(risk.ego, _party(cause))
        if episode and RANK[risk.alert] > RANK[episode.alert]:
            episode.alert = risk.alert

    def _note_what_happened(self, tick: Tick) -> None:
        egos = [risk.ego for risk in tick.risks]
        for encroachment in self._trails.update(tick.scene, egos):
            self._note_encroachment(encroachment, egos)
        for event in tick.events:
            if event.kind == "collision" and event.actor is not None:
                ego, other = _ego_first(event.actor, event.other, egos)
                if ego in egos:
                    episode = self._in_danger(ego, "scenery" if other is None else other)
                    episode.collision = episode.collision or event

    def _note_encroachment(self, found: Encroachment, egos: list[int]) -> None:
        ego, other = (found.second, found.first) if found.second in egos else (found.first, found.second)
        episode = self._open.get(frozenset((ego, other)))
        if episode is None and found.pet <= CRITICAL_PET:
            episode = self._in_danger(ego, other)
        if episode is None or episode.collision or (episode.t_c and episode.t_c.value == 0):
            return  # Two that have hit each other have no time between them to measure.
        if episode.encroachment is None or found.pet < episode.encroachment.pet:
            episode.encroachment = found

    def _in_danger(self, ego: int, other: Party) -> Episode:
        episode = self._recent(ego, other)
        if episode is None:
            pair = frozenset((ego, other))
            if pair in self._open:
                self._finished.append(self._open.pop(pair))
            episode = self._open[pair] = Episode(ego, other, self._scene, self._scene.time)
        episode.end = self._scene.time
        return episode

    def _recent(self, ego: int, other: Party) -> Episode | None:
        episode = self._open.get(frozenset((ego, other)))
        return episode if episode and self._scene.time - episode.end <= QUIET else None

    def _forward_speed(self, ego: int) -> float:
        rows = self._scene.rows
        row = self._scene.index(ego)
        return abs(float(rows["speed"][row])) * math.cos(rows["slip"][row])

    def _moves(self, party: Party) -> bool:
        return isinstance(party, int) and abs(self._scene.rows["speed"][self._scene.index(party)]) > REST_SPEED


def _party(threat: Threat) -> Party:
    return threat.kind if threat.other is None else threat.other


def _ego_first(actor: int, other: int | None, egos: list[int]) -> tuple[int, int | None]:
    return (other, actor) if other is not None and actor not in egos else (actor, other)


def _is_worse(moment: Observation, worst: Observation | None) -> bool:
    """Two egos see the same contact. It is told from the side of the one who is driving at the other."""
    if worst is None:
        return True
    if worst.scene is moment.scene and worst.threat and moment.threat and abs(moment.value - worst.value) < 1e-3:
        return abs(moment.threat.bearing) < abs(worst.threat.bearing)
    return moment.value < worst.value
