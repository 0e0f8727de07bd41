"""The little that the page needs of each run, so that hundreds fit in memory."""

import hashlib
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from carla_ssm.report.findings import Findings
from carla_ssm.report.pictures import conflict_position
from carla_ssm.report.runs import run_facts
from carla_ssm.risk.conflicts.conflict import Conflict
from carla_ssm.runlog import Run, totals
from carla_ssm.runlog.quality import DataQuality, quality_of
from carla_ssm.runlog.totals import Counts

WORST = 6  # moments on the page
MIN_BLOCK = 20.0  # s. Stretches of one run that are this long are taken to be independent
_MAX_BLOCKS = 10
_SITE_TAGS = ("map", "site", "location", "town")


@dataclass(frozen=True)
class RunDigest:
    name: str
    folder: Path
    tags: Mapping[str, str]
    facts: Mapping[str, str]  # its source and settings, flattened
    settings: Mapping[str, str]  # the monitor's alone
    content: bytes  # a hash that is the same for runs with the same ticks
    site: str  # its map's name, or what its tags call the place; empty if there is neither
    map: bytes | None  # a hash of its map, empty if it has none. None if it changes maps
    egos: int
    counts: Counts
    blocks: list[Counts]  # the same, in stretches of time
    least_t_c: float  # s
    horizon: float  # s
    reactions: list[float]  # s; nan for a warning with no reaction
    types: Counter[str]  # of its conflicts
    spots: NDArray[np.float64]  # (conflicts, 3): x, y, and 1 for a contact
    worst: list[Conflict]
    cautions: list[str]
    is_doubtful: bool  # whether something may have gone unseen
    quality: DataQuality | None
    passed: bool | None

    @classmethod
    def of(cls, run: Run, name: str) -> "RunDigest":
        found = Findings.of(run)
        conflicts = found.real
        tags = run.info.tags
        facts = dict(run_facts(run))
        map_name = totals.map_name(run)
        blocks = min(max(int(found.summary.duration // MIN_BLOCK), 1), _MAX_BLOCKS)
        spots = [(*at, "collision" in each.outcome) for each in conflicts if (at := conflict_position(each))]
        return cls(
            name=name,
            folder=run.folder,
            tags=tags,
            facts=facts | ({"map": map_name} if map_name else {}),
            settings={key: value for key, value in facts.items() if key.partition(".")[0] in run.info.settings},
            content=_hash(run.folder / "ticks.csv"),
            site=map_name or next((tags[key] for key in _SITE_TAGS if key in tags), facts.get("source.map", "")),
            map=None if (run.folder / "map-2.xodr").exists() else _hash(run.folder / "map.xodr"),
            egos=found.egos,
            counts=totals.count_run(run)[0],
            blocks=totals.count_run(run, blocks),
            least_t_c=found.summary.min_t_c,
            horizon=float(run.info.settings.get("horizon", math.inf)),
            reactions=run.events["value"][run.events["kind"] == "reaction"].tolist(),
            types=Counter(conflict.type for conflict in conflicts),
            spots=np.array(spots, float).reshape(-1, 3),
            worst=conflicts[:WORST],
            cautions=totals.cautions(run),
            is_doubtful=bool(totals.doubts(run)),
            quality=quality_of(run.info.source),
            passed=run.info.verdict.get("passed") if run.info.verdict else None,
        )

    def value_of(self, key: str) -> str | None:
        """A tag, or else a fact such as its map, controller, model or seed."""
        options = (self.tags.get(key), self.facts.get(key), self.facts.get(f"source.{key}"))
        return next((value for value in options if value is not None), self.name if key == "run" else None)


def _hash(path: Path) -> bytes:
    if not path.is_file():
        return b""
    digest = hashlib.sha256()
    with path.open("rb") as stream:
        while block := stream.read(2**20):
            digest.update(block)
    return digest.digest()
