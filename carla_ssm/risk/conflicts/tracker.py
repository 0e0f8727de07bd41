"""Grouping ticks into interactions, one for each time that a pair came close to contact, and keeping the conflicts."""

import math
from collections import deque

from carla_ssm.contact.distance import first_touch
from carla_ssm.jit import for_kernels
from carla_ssm.risk.conflicts.criteria import Criteria
from carla_ssm.risk.conflicts.interaction import Interaction, Observation, Party, distance_over
from carla_ssm.risk.conflicts.pet import MEMORY, Encroachment, Trails
from carla_ssm.risk.conflicts.screening import Screen, is_shielded
from carla_ssm.risk.measures import CRITICAL_TIME
from carla_ssm.risk.result import RANK, Leader, Risk, Threat
from carla_ssm.risk.tick import Tick
from carla_ssm.scene import REST_SPEED, Actor, Scene

QUIET = 2.0  # s out of danger, after which a pair's next danger is a new interaction
_APPROACH = 8.0  # s of plain TTC within which a follower's DRAC is noted
_MOST_SCENES = 1000  # that are remembered, should the clock stand still


class ConflictTracker:
    def __init__(self, criteria: Criteria) -> None:
        self._criteria = criteria
        self._critical_t_c = max(CRITICAL_TIME, criteria.t_c)
        self._critical_ttc = max(CRITICAL_TIME, criteria.ttc)
        self._open: dict[frozenset[Party], Interaction] = {}
        self._finished: list[Interaction] = []
        self._scene = Scene(time=-math.inf)
        self._by_ttc: list[tuple[int, int]] = []  # this tick's pairs within the criteria's plain TTC
        self.interrupt()
        pair = Scene([Actor(1, 0.0, 0.0), Actor(2, 9.0, 0.0)])
        distance_over(pair, pair, 1, 2)  # Compiles now, rather than in a live tick.
        first_touch(for_kernels(pair.rows), for_kernels(pair.rows))

    def interrupt(self) -> None:
        """The run ends, or goes on in another world."""
        for pair in list(self._open):
            self._finish(pair)
        self._hardest: dict[tuple[int, int], Observation] = {}  # the greatest DRAC, by follower and leader
        self._recent_scenes: deque[Scene] = deque()
        self._trails = Trails()
        self._screen = Screen(self._criteria)

    def update(self, tick: Tick) -> None:
        if tick.scene.time < self._scene.time:
            self.interrupt()
        self._remember(tick.scene)
        self._note_predictions(tick)
        self._note_near_misses(tick)
        for risk in tick.risks:
            if risk.cause:
                self._note_alert(risk, risk.cause)
        self._note_what_happened(tick)
        for pair, interaction in list(self._open.items()):
            if tick.scene.time - interaction.end > MEMORY:
                self._finish(pair)
            elif interaction.is_conflict:
                interaction.measure_distance(self._recent_scenes)
                interaction.keep_lead_up(self._recent_scenes, tick.road)

    def take_finished(self) -> list[Interaction]:
        finished = self._finished
        self._finished = []
        return finished

    @property
    def unfinished(self) -> list[Interaction]:
        return [interaction for interaction in self._open.values() if interaction.is_conflict]

    def _remember(self, scene: Scene) -> None:
        self._scene = scene
        self._recent_scenes.append(scene)
        while scene.time - self._recent_scenes[0].time > MEMORY or len(self._recent_scenes) > _MOST_SCENES:
            self._recent_scenes.popleft()

    def _note_predictions(self, tick: Tick) -> None:
        hardest = self._hardest
        self._hardest = {}
        self._by_ttc = []
        longest_ttc = max(_APPROACH, self._critical_ttc)
        for risk in tick.risks:
            if risk.t_c <= self._critical_t_c:
                self._note_threats(risk)
            if 0 < risk.ttc <= longest_ttc:
                self._note_closing(risk, hardest)

    def _note_threats(self, risk: Risk) -> None:
        for threat in risk.threats:
            if threat.t_c > self._critical_t_c:
                break
            if not self._is_parked(risk.ego, threat):
                interaction = self._in_danger(risk.ego, threat.party)
                interaction.note_t_c(Observation(threat.t_c, self._scene, risk.ego, threat))
                interaction.is_conflict |= threat.t_c == 0 and threat.other is not None

    def _note_closing(self, risk: Risk, hardest_before: dict[tuple[int, int], Observation]) -> None:
        """Plain TTC is to the leader, or else sideways to a vehicle abreast."""
        leader = risk.leader
        if leader and math.isclose(leader.gap, risk.ttc * (self._forward_speed(risk.ego) - leader.speed), rel_tol=0.01):
            self._note_leader(risk, leader, hardest_before)
        elif risk.ttc <= self._critical_ttc:
            threat = risk.first(("vehicle", "cyclist"))
            if threat and threat.other is not None:
                self._note_ttc(risk, threat.other)

    def _note_leader(self, risk: Risk, leader: Leader, hardest_before: dict[tuple[int, int], Observation]) -> None:
        # The DRAC peaks earlier in an approach than the TTC does, often before there is an interaction to note it in.
        drac = leader.gap / (2 * risk.ttc**2)
        hardest = hardest_before.get((risk.ego, leader.other))
        if hardest is None or drac > hardest.value:
            hardest = Observation(drac, self._scene, risk.ego)
        self._hardest[risk.ego, leader.other] = hardest
        interaction = self._note_ttc(risk, leader.other)
        if interaction and (interaction.drac is None or hardest.value > interaction.drac.value):
            interaction.drac = hardest

    def _note_ttc(self, risk: Risk, other: int) -> Interaction | None:
        if risk.ttc <= self._criteria.ttc:
            self._by_ttc.append((risk.ego, other))
        is_critical = risk.ttc <= self._critical_ttc
        interaction = self._in_danger(risk.ego, other) if is_critical else self._recent(risk.ego, other)
        if interaction and (interaction.ttc is None or risk.ttc < interaction.ttc.value):
            interaction.ttc = Observation(risk.ttc, self._scene, risk.ego)
            if is_critical and math.isnan(interaction.ttc_critical_at):
                interaction.ttc_critical_at = self._scene.time
        return interaction

    def _note_near_misses(self, tick: Tick) -> None:
        for ego, other, threat in self._screen.passing(tick, self._by_ttc):
            if threat and self._is_parked(ego, threat):
                continue
            interaction = self._recent(ego, other)
            is_known = interaction is not None and interaction.is_conflict
            if not is_known and threat and self._criteria.likely and is_shielded(tick, ego, threat):
                continue
            interaction = self._in_danger(ego, other)
            interaction.is_conflict = True
            if threat and (interaction.expected is None or threat.t_c < interaction.expected.value):
                interaction.expected = Observation(threat.t_c, self._scene, ego, threat)

    def _note_alert(self, risk: Risk, cause: Threat) -> None:
        interaction = self._recent(risk.ego, cause.party)
        if interaction and RANK[risk.alert] > RANK[interaction.alert]:
            interaction.alert = risk.alert

    def _note_what_happened(self, tick: Tick) -> None:
        egos = tick.egos
        for encroachment in self._trails.update(tick.scene, egos):
            self._note_encroachment(encroachment, egos)
        for event in tick.events:
            if event.kind == "collision" and event.actor is not None:
                ego, other = _ego_first(event.actor, event.other, egos)
                if ego in egos:
                    interaction = self._in_danger(ego, "scenery" if other is None else other)
                    interaction.collision = interaction.collision or event
                    interaction.is_conflict = True
                    if other is None:
                        self._take_edge_alerts(interaction)

    def _take_edge_alerts(self, crash: Interaction) -> None:
        """Scenery is not forecast. The warning of it is that of the road's edge, beyond which it stands."""
        edges = filter(None, (self._recent(crash.ego, edge) for edge in ("road_left", "road_right")))
        crash.alert = max((each.alert for each in (crash, *edges)), key=RANK.__getitem__)

    def _note_encroachment(self, found: Encroachment, egos: list[int]) -> None:
        ego, other = (found.second, found.first) if found.second in egos else (found.first, found.second)
        interaction = self._open.get(frozenset((ego, other)))
        is_conflict = self._criteria.pet > 0 and found.pet <= self._criteria.pet
        if interaction is None and is_conflict:
            interaction = self._in_danger(ego, other)
        if interaction is None or interaction.has_touched:
            return  # Two that have hit each other have no time between them to measure.
        interaction.is_conflict |= is_conflict
        if interaction.encroachment is None or found.pet < interaction.encroachment.pet:
            interaction.encroachment = found

    def _in_danger(self, ego: int, other: Party) -> Interaction:
        pair = frozenset((ego, other))
        interaction = self._open.get(pair)
        if interaction is None or self._scene.time - interaction.end > QUIET:
            self._finish(pair)
            interaction = self._open[pair] = Interaction(
                ego, other, self._scene, self._scene.time, self._last_with(pair)
            )
        interaction.end = self._scene.time
        return interaction

    def _last_with(self, pair: frozenset[Party]) -> Scene:
        """One of a pair may have left the scene by the time that the other comes onto its path."""
        actors = [party for party in pair if isinstance(party, int)]
        holding = (scene for scene in reversed(self._recent_scenes) if all(actor in scene for actor in actors))
        return next(holding, self._scene)

    def _finish(self, pair: frozenset[Party]) -> None:
        interaction = self._open.pop(pair, None)
        if interaction and interaction.is_conflict:
            self._finished.append(interaction)

    def _recent(self, ego: int, other: Party) -> Interaction | None:
        interaction = self._open.get(frozenset((ego, other)))
        return interaction if interaction and self._scene.time - interaction.end <= QUIET else None

    def _forward_speed(self, ego: int) -> float:
        rows = self._scene.rows
        index = self._scene.index(ego)
        return abs(float(rows["speed"][index])) * math.cos(rows["slip"][index])

    def _is_parked(self, ego: int, threat: Threat) -> bool:
        """Whether it stands against a kerb, or against another that stands."""
        return threat.t_c == 0 and not self._moves(ego) and not self._moves(threat.party)

    def _moves(self, party: Party) -> bool:
        return isinstance(party, int) and abs(self._scene.rows["speed"][self._scene.index(party)]) > REST_SPEED


def _ego_first(actor: int, other: int | None, egos: list[int]) -> tuple[int, int | None]:
    return (other, actor) if other is not None and actor not in egos else (actor, other)
