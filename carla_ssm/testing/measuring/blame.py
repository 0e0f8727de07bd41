"""Whose fault an ego's collisions were, by the rule that the log uses."""

from collections.abc import Sequence

from carla_ssm.risk.conflicts.conflict import Conflict
from carla_ssm.risk.conflicts.finder import ConflictFinder
from carla_ssm.risk.tick import Tick
from carla_ssm.testing.measuring.ego import EgoRecord
from carla_ssm.testing.verdict import Check


class Blame:
    def __init__(self) -> None:
        self._finder = ConflictFinder()
        self._settled: list[Conflict] = []

    def observe(self, tick: Tick) -> None:
        self._finder.observe(tick)
        self._settled += self._finder.take()

    def check(self, is_expected: bool, records: Sequence[EgoRecord]) -> Check:
        """A collision whose fault is unclear passes neither way."""
        conflicts = [each for each in self._settled + self._finder.unfinished() if "collision" in each.outcome]
        findings = [
            finding for record in records if record.has_collided for finding in _findings(record.ego, conflicts)
        ]
        value, text = max(findings, key=lambda finding: finding[0], default=(0.0, "no collision"))
        passed = value == is_expected
        text += " (one that is the ego's fault is expected)" if is_expected else ""
        margin = 1.0 if passed else -1.0
        value = value if value in (0, 1) else float("nan")
        return Check(name="at_fault_collision", limit=is_expected, value=value, margin=margin, passed=passed, text=text)


def _findings(ego: int, collisions: list[Conflict]) -> list[tuple[float, str]]:
    """For each of its collisions: 1 if it was at fault, 0 if not and a half if that is unclear, with the words."""
    findings = []
    for each in (each for each in collisions if ego in (each.ego, each.other)):
        if each.at_fault == "unclear":
            findings.append((0.5, f"a collision whose fault is unclear: {each.fault_reason}"))
        elif each.at_fault in ("both", "ego" if each.ego == ego else "other"):
            findings.append((1.0, f"a collision that is the ego's fault: it {each.fault_reason}"))
        else:
            findings.append((0.0, f"a collision that is the other's fault: it {each.fault_reason}"))
    return findings or [(0.5, "a collision whose fault is unclear")]
