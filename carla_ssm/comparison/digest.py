"""The little that a comparison needs of each run, so that hundreds fit in memory."""

import hashlib
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from carla_ssm.risk.alerts.policy import AUTOMATED_ROLES
from carla_ssm.risk.conflicts.conflict import Conflict
from carla_ssm.runlog import Run, totals
from carla_ssm.runlog.facts import run_facts
from carla_ssm.runlog.quality import DataQuality, quality_of
from carla_ssm.runlog.repeats import drive_hash, evidence, tag_key
from carla_ssm.runlog.totals import Counts

WORST = 6  # moments on the page
MIN_BLOCK = 20.0  # s. Stretches of one run that are this long are taken to be independent
_MAX_BLOCKS = 10
_SQUARE = 50.0  # m, the side of the squares by which routes are told apart
_SITE_TAGS = ("map", "site", "location", "town")


@dataclass(frozen=True)
class RunDigest:
    name: str
    folder: Path
    tags: Mapping[str, str]
    drive: str  # a hash that is the same for runs that repeat each other
    counts: Counts
    least_t_c: float  # s
    at_fault: float  # collisions; nan if fault was not judged
    offences: Sequence[str] = ()  # an event's kind for each red light and stop sign that an ego ran
    reactions: Sequence[float] = ()  # s from each warning; nan for one with no reaction
    hazard_reactions: Sequence[float] = ()  # s from the hazard's start
    false_warnings: Sequence[float] = ()  # s from each one that a study staged
    behind_clock: float = 0.0  # s. If any, it has none of those three
    blocks: Sequence[Counts] = ()  # its counts in stretches of time
    horizon: float = math.inf  # s
    egos: int = 1
    facts: Mapping[str, str] = field(default_factory=dict)  # its source and settings, flattened
    settings: Mapping[str, str] = field(default_factory=dict)  # the monitor's alone
    policies: frozenset[str] = frozenset()  # the alert policies of its egos
    site: str = ""  # its map's name, or what its tags call the place; empty if there is neither
    map: bytes | None = b""  # a hash of its map, empty if it has none. None if it changes maps
    squares: frozenset[tuple[float, float]] = frozenset()  # that its egos drove through
    types: Counter[str] = field(default_factory=Counter)  # of its conflicts
    spots: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 3)))  # x, y, and 1 for a contact
    worst: Sequence[Conflict] = ()
    cautions: Sequence[str] = ()
    is_doubtful: bool = False  # whether something may have gone unseen
    quality: DataQuality | None = None
    passed: bool | None = None

    @classmethod
    def of(cls, run: Run, name: str) -> "RunDigest":
        conflicts = [conflict for conflict in totals.conflicts_of(run) if not conflict.is_ttc_only]
        ticks = run.ticks
        tags = {tag_key(key): value for key, value in run.info.tags.items()}
        facts = dict(run_facts(run))
        map_name = totals.map_name(run)
        duration = ticks["time"].diff().clip(lower=0).sum()
        spots = [(*each.position, "collision" in each.outcome) for each in conflicts if each.position]
        return cls(
            name=name,
            folder=run.folder,
            tags=tags,
            drive=drive_hash(run) or str(run.folder),
            counts=totals.count_run(run)[0],
            least_t_c=float(ticks["t_c"].min()),
            at_fault=totals.at_fault_collisions(run),
            offences=totals.offences_of(run),
            reactions=totals.reaction_times(run),
            hazard_reactions=totals.reaction_times(run, "hazard_reaction"),
            false_warnings=totals.reaction_times(run, "false_warning"),
            behind_clock=totals.time_behind_clock(run),
            blocks=totals.count_run(run, min(max(int(duration // MIN_BLOCK), 1), _MAX_BLOCKS)),
            horizon=float(run.info.settings.get("horizon", math.inf)),
            egos=int(ticks["ego"].nunique()),
            facts=facts | ({"map": map_name} if map_name else {}),
            settings={key: value for key, value in facts.items() if key.partition(".")[0] in run.info.settings},
            policies=_policies(run),
            site=map_name or next((tags[key] for key in _SITE_TAGS if key in tags), facts.get("source.map", "")),
            map=None if (run.folder / "map-2.xodr").exists() else _hash(run.folder / "map.xodr"),
            squares=frozenset(map(tuple, (ticks[["x", "y"]] / _SQUARE).round().dropna().drop_duplicates().to_numpy())),
            types=Counter(conflict.type for conflict in conflicts),
            spots=np.array(spots, float).reshape(-1, 3),
            worst=[conflict for conflict in conflicts if not conflict.is_harmless][:WORST],
            cautions=totals.cautions(run),
            is_doubtful=bool(totals.doubts(run)),
            quality=quality_of(run.info.source),
            passed=run.info.verdict.get("passed") if run.info.verdict else None,
        )

    @property
    def evidence(self) -> tuple[str, ...]:
        return evidence(self.drive, self.tags)

    @property
    def has_hazard(self) -> bool:
        return not ("study" in self.tags and self.tags.get("hazard") == "no")

    def value_of(self, key: str) -> str | None:
        """A tag, or else a fact such as its map, controller, model or seed."""
        options = (self.tags.get(key), self.facts.get(key), self.facts.get(f"source.{key}"))
        return next((value for value in options if value is not None), self.name if key == "run" else None)


def _policies(run: Run) -> frozenset[str]:
    """The one that was named, or else those that the egos' roles chose."""
    given = run.info.settings.get("policy")
    if named := given.get("base") if isinstance(given, Mapping) else given:
        return frozenset([str(named)])
    roles = run.actors["role"][run.actors["id"].isin(run.ticks["ego"].unique())]
    return frozenset("automated" if role.lower() in AUTOMATED_ROLES else "human" for role in roles)


def _hash(path: Path) -> bytes:
    if not path.is_file():
        return b""
    digest = hashlib.sha256()
    with path.open("rb") as stream:
        while block := stream.read(2**20):
            digest.update(block)
    return digest.digest()
