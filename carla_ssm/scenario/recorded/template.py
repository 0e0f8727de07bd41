"""From a run folder, a recorder file or a table to a scenario, or to one for each of its conflicts."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from carla_ssm.analysis import analyze
from carla_ssm.analysis.job import stamp
from carla_ssm.documents import Document, plain_key
from carla_ssm.errors import InputError
from carla_ssm.risk.conflicts.conflict import Conflict
from carla_ssm.risk.conflicts.last_brake import AFTERMATH
from carla_ssm.runlog import Run, load_run, records
from carla_ssm.runlog.runs import is_run_folder
from carla_ssm.scenario.format.section import validated
from carla_ssm.scenario.format.template import Overrides, Template, with_values, without_numpy
from carla_ssm.scenario.recorded.clip import SLACK, Clip, NoEgo
from carla_ssm.scenario.recorded.definition import RecordedScenario
from carla_ssm.scenario.recorded.plot import AT_ONCE, Plot
from carla_ssm.scene import Label
from carla_ssm.scene.track import Values
from carla_ssm.sources.egos import Egos
from carla_ssm.sources.stored import choose_egos

LEAD_UP = 5.0  # s before a conflict's worst moment
LEAST_LEAD_UP = 1.0  # s, for a fair test
SETTLING = 0.25  # s after an earlier crash, before which no case begins
_STEPS = (0.01, 0.1)  # s, between which the recording's own is kept
_USUAL_STEP = 0.05  # s
_OWN_KEYS = ("from", "to", "other", "moment", "delay", "speed_factor")
_RECORDED_KEYS = ("actors", "traffic", "signals", "duration")
_SETTLED_KEYS = ("ego", "from", "to")  # They chose the conflicts, so a conflict's own values stand.


@dataclass(frozen=True)
class RecordedTemplate(Template):
    """With a `run`, it is one conflict of that run, and nothing more is read until it is played."""

    run: Run | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of(cls, name: str, path: Path, run: Run | None = None, **keys: Any) -> "RecordedTemplate":
        path = path.parent if path.name == "run.json" else path
        data = {
            "name": name,
            "recording": str(path.absolute()),
            "version": stamp(path / "scenes.mcap" if path.is_dir() else path),
            "expect": {"collision": False},
        }
        return cls(name, Document(data | keys, str(path)), path, run)

    def accepts(self, key: str) -> bool:
        return plain_key(key) in _OWN_KEYS or super().accepts(key)

    def unit(self, key: str) -> str:
        return "s" if plain_key(key) in ("from", "to", "moment", "delay") else ""

    def as_run(self, overrides: Overrides) -> Overrides:
        if self.run is None:
            return overrides
        is_varied = any(plain_key(key) in ("delay", "speed_factor") for key in overrides)
        own = (*_SETTLED_KEYS, "other", "moment") if is_varied else _SETTLED_KEYS
        return {**overrides, **{key: self.document.data[key] for key in own if self.document.data[key] is not None}}

    def scenario(self, overrides: Overrides | None = None) -> RecordedScenario:
        changes = {self._key(key): value for key, value in without_numpy(self.as_run(overrides or {})).items()}
        document = replace(self.document, overridden=tuple(tuple(map(plain_key, key)) for key in changes))
        for key in changes:
            if plain_key(key[0]) in _RECORDED_KEYS:
                raise document.error(key, "the recording decides this; --from and --to cut it")
        scenario = validated(RecordedScenario, with_values(self.document.data, changes, document), document)
        if scenario.start is not None and scenario.end is not None and scenario.start >= scenario.end:
            raise InputError(f"--from {scenario.start:g} is not before --to {scenario.end:g}")
        # The others cannot react, so their collisions say nothing of a controller.
        scenario = scenario.model_copy(update={"expect": scenario.expect.model_copy(update={"other_collisions": True})})
        scenario._document = document
        return scenario if self.run else _completed(scenario)

    def conflicts(self, overrides: Overrides) -> list["RecordedTemplate"]:
        """One for each conflict between `from` and `to`, and of the `ego`, where the overrides give those."""
        assert self.path
        given = {plain_key(key): value for key, value in overrides.items() if plain_key(key) in (*_SETTLED_KEYS, "map")}
        chosen = validated(RecordedScenario, {**self.document.data, **given}, self.document)
        if is_run_folder(self.path) and not chosen.map and chosen.ego is None:
            run = load_run(self.path)
        else:
            run = analyze(self.path, chosen.map or None, chosen.ego)
        return [
            RecordedTemplate.of(f"{self.name} {name}", self.path, run, **keys) for name, keys in _cases(run, chosen)
        ]


def _completed(scenario: RecordedScenario) -> RecordedScenario:
    """With what only the recording can tell: the ego's id, the step and the duration."""
    clip = scenario.read()
    found: dict[str, Any] = {"ego": str(_ego_of(scenario, clip))}
    if "dt" not in scenario.model_fields_set:
        found["dt"] = _tick(clip.times)
    scenario = scenario.model_copy(update=found)
    scenario.model_fields_set.difference_update(found)  # `drive` keeps to a step only if the user gave it.
    plot = Plot(scenario)
    return scenario.model_copy(update={"duration": plot.end - plot.start})


def _tick(times: Sequence[float] | Values) -> float:
    """The recording's own step [s] if that is even, or a whole part or multiple of it."""
    low, step, high = np.percentile(np.diff(times), (20, 50, 80)).tolist() if len(times) > 1 else (0, 0, 0)
    if not high - low < step / 50:
        return _USUAL_STEP
    step *= math.ceil(_STEPS[0] / step - 1e-3)
    return round(step / math.ceil(step / _STEPS[1] - 1e-3), 7)


def _ego_of(scenario: RecordedScenario, clip: Clip) -> int:
    """Of several heroes, one after another, the first in the stretch."""
    start = -math.inf if scenario.start is None else scenario.start
    first = int(clip.times.searchsorted(start - SLACK))
    own = next((egos for egos in clip.egos[first:] if egos), ())
    if scenario.ego is None and len(own) == 1:
        return own[0]
    tracks = sorted(clip.tracks.items(), key=lambda item: max(item[1].start, start))
    labels: Mapping[int, Label] = {actor: clip.labels[actor] for actor, track in tracks if track.end >= start}
    try:
        egos = choose_egos(scenario.ego, labels)
    except InputError:
        egos = Egos("all")
    if egos.everyone:
        examples = "; ".join(" ".join(filter(None, (str(actor), *labels[actor]))) for actor in list(labels)[:6])
        problem = "has no hero" if scenario.ego is None else f"has no one actor {scenario.ego} in that stretch"
        raise NoEgo(f"{scenario.recording} {problem}: name the ego with --ego. Its actors include {examples}")
    return next(actor for actor, label in labels.items() if egos.among({actor: label}))


def lead_up_start(conflict: Conflict, conflicts: Sequence[Conflict]) -> float:
    """When a conflict's replay begins [s]: after the ego's earlier crashes, since it would end at them."""
    crashes = [each for each in conflicts if "collision" in each.outcome and conflict.ego in (each.ego, each.other)]
    moment = conflict.worst_time
    settled = [
        min(each.worst_time + SETTLING, moment - AT_ONCE) for each in crashes if each.worst_time < moment - AT_ONCE
    ]
    return max([moment - LEAD_UP, *settled])


def _cases(run: Run, chosen: RecordedScenario) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each conflict's name and keys."""
    rows = run.conflicts[list(records.CONFLICTS)].itertuples(index=False)
    conflicts = [conflict for conflict in map(records.conflict_from, rows) if not conflict.is_ttc_only]
    if not conflicts:
        return
    first = -math.inf if chosen.start is None else chosen.start
    last = math.inf if chosen.end is None else chosen.end
    appeared = run.actors.groupby("id")["time"].min()
    dt = _tick([frame.scene.time for frame in itertools.islice(run.frames(), 30)])
    for conflict in (each for each in conflicts if first <= each.worst_time <= last):
        moment = conflict.worst_time
        start = max(lead_up_start(conflict, conflicts), first, appeared.get(conflict.ego, -math.inf))
        end = min(moment + AFTERMATH, last)
        keys = {
            "ego": conflict.ego,
            "from": round(start - 4e-4, 3) + 0.0,
            "to": round(end, 3),
            "duration": end - start + dt,
        }
        keys |= {"other": conflict.other, "moment": moment, "dt": dt, "stored": str(run.folder.absolute())}
        if moment - start < LEAST_LEAD_UP:
            cause = "the recording or the ego's last crash"
            keys["flaw"] = f"{cause} leaves only {max(moment - start, 0):.2f} s before the conflict, which is too short"
        other = conflict.kind if conflict.other is None else conflict.other
        yield f"at {moment:.2f} s, {conflict.ego} and {other}", keys
