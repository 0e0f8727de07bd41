"""Replaying scenes through the alert policy and a plain threshold, and counting what each would have done."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import median

import carla_ssm as ssm
from carla_ssm.scene import Frame

RULES = {
    "warning": lambda risk: risk.alert in ("warning", "critical"),
    "critical": lambda risk: risk.alert == "critical",
    "t_c* < 1.5 s": lambda risk: risk.t_c < 1.5,
}
QUIET = 1.0  # s without an alert, after which the next one counts anew
MOVING = 0.5  # m/s
AROUND_COLLISION = 5.0  # s before a collision from which its parties' alerts are no longer false


@dataclass
class Score:
    minutes: float = 0.0  # of collision-free moving vehicles
    troubled: float = 0.0  # of those, minutes in warning, critical or unknown
    false_alerts: dict[str, list[str]] = field(default_factory=lambda: {rule: [] for rule in RULES})
    leads: dict[str, list[float]] = field(default_factory=lambda: {rule: [] for rule in RULES})

    def rate(self, rule: str) -> float:
        return len(self.false_alerts[rule]) / self.minutes if self.minutes else math.nan

    def lead(self, rule: str) -> float:
        return median(self.leads[rule]) if self.leads[rule] else math.nan

    def add(self, name: str, frames: Iterable[Frame], monitor: ssm.Monitor) -> None:
        """Every vehicle is an ego. A collision's lead is that of the actor that reported it."""
        frames = list(frames)
        crashes = {}
        for event in (event for frame in frames for event in frame.events if event.kind == "collision"):
            for party in (event.actor, event.other):
                crashes.setdefault(party, event)
        last_on = {}
        on_since = {}
        before = frames[0].scene.time
        for frame in frames:
            scene = frame.scene
            for risk in monitor.update_all(scene, scene.rows["id"][scene.rows["kind"] == 0].tolist()):
                crash = crashes.get(risk.ego)
                is_free = crash is None or scene.time < crash.time - AROUND_COLLISION
                counts = is_free and abs(scene.rows["speed"][scene.index(risk.ego)]) > MOVING
                self.minutes += counts * (scene.time - before) / 60
                self.troubled += counts * (risk.alert not in ("none", "caution")) * (scene.time - before) / 60
                for rule, holds in RULES.items():
                    key = rule, risk.ego
                    if crash and crash.actor == risk.ego and before < crash.time <= scene.time:
                        self.leads[rule].append(crash.time - on_since.get(key, crash.time))
                    if not holds(risk):
                        on_since.pop(key, None)
                        continue
                    if counts and scene.time - last_on.get(key, -math.inf) > QUIET:
                        self.false_alerts[rule].append(f"{name} at {scene.time:.2f} s, ego {risk.ego}: {risk.reason}")
                    last_on[key] = scene.time
                    on_since.setdefault(key, scene.time)
            before = scene.time
