"""study.json: what a folder's trials were driven with, so that all later ones are driven with the same.

The scenarios, maps and example that ship change from release to release, so the folder keeps its own copy of them.
"""

import json
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from carla_ssm.drive.study.trials import Variant
from carla_ssm.errors import InputError
from carla_ssm.paths import shipped
from carla_ssm.risk.monitor import Monitor
from carla_ssm.runlog.folder import FolderLock, replace_file, reporting_failure
from carla_ssm.runlog.runs import DESIGN, PARTICIPANT
from carla_ssm.scenario import Scenario

_COPIES = "shipped"  # the key of study.json that holds them. The first release's has none
_MAPS = ".maps"


class Beginning:
    """What a folder was begun with. It holds nothing until a trial has been finished there."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._stored: dict[str, Any] = {}
        if any(folder.glob(f"{PARTICIPANT}*/[0-9]*/run.json")) and (folder / DESIGN).exists():
            try:
                self._stored = dict(json.loads((folder / DESIGN).read_bytes()))
                self._stored["trials"] = [
                    [condition, *map(_as_now, rest)] for condition, *rest in self._stored["trials"]
                ]
                self._copies = dict(self._stored.get(_COPIES, {}))
            except (OSError, ValueError, KeyError, TypeError):
                raise self._damaged() from None

    @property
    def has_begun(self) -> bool:
        return bool(self._stored)

    @property
    def has_copies(self) -> bool:
        return _COPIES in self._stored

    @property
    def example(self) -> str | None:
        """Its text, if the study is the example."""
        return str(self._copies["example"]) if self.has_copies and self._copies.get("example") else None

    def copy(self, key: str) -> Variant | None:
        """Of a shipped scenario, as the study's file asked for it."""
        try:
            kept = self._copies["scenarios"].get(key) if self.has_copies else None
            return kept and Variant(self._scenario(kept["scenario"]), kept["hazard"] and float(kept["hazard"]))
        except (KeyError, TypeError, AttributeError, ValueError):
            raise self._damaged() from None

    def trial(self, position: int, name: str) -> Scenario | None:
        """Without copies, the design still has each trial's scenario in full, though not what the file asked for."""
        if self.has_copies or position >= len(self._stored.get("trials", ())):
            return None
        definition = self._stored["trials"][position][1]
        is_same = f"{definition.get('name')}/".startswith(f"{name}/")  # A suite of one names its scenario too.
        return self._scenario(definition) if is_same else None

    def check(self, design: Mapping[str, Any]) -> None:
        """Refuse to add runs to those of another design, with which they could not be compared."""
        now = json.loads(json.dumps(design))
        now["trials"] = [[condition, *map(_as_now, rest)] for condition, *rest in now["trials"]]
        if not now.keys() <= self._stored.keys():
            raise self._damaged()
        if changed := [key for key, value in now.items() if self._stored[key] != value]:
            problem = f"{self.folder} holds trials of this study from before its {' and '.join(changed)} changed"
            raise InputError(f"{problem}: undo the change, or choose another --out. `report` takes both folders")

    def _scenario(self, definition: Mapping[str, Any]) -> Scenario:
        try:
            scenario = _scenario_of(definition)
        except ValidationError as error:
            problem = f"{self.folder / DESIGN} has a scenario that cannot be played ({error.errors()[0]['msg']})"
            raise InputError(f"{problem}: go on with the release that began it, or choose another --out") from None
        copy = self.folder / _MAPS / f"{scenario.map}.xodr"
        return scenario.model_copy(update={"map": str(copy.resolve())}) if copy.is_file() else scenario

    def _damaged(self) -> InputError:
        advice = "restore it, or delete it if neither the study nor the release has changed since its first trial"
        return InputError(f"{self.folder / DESIGN} is damaged: {advice}")


def keep_design(out: Path, design: Mapping[str, Any], scenarios: Mapping[str, Variant], example: str | None) -> None:
    """Store it with copies of the shipped `scenarios`, or else check it against what is stored."""
    with closing(FolderLock(out)), reporting_failure(out):
        beginning = Beginning(out)
        if beginning.has_begun:
            beginning.check(design)
            return
        for name in {variant.scenario.map for variant in scenarios.values()}:
            if (file := shipped("maps") / f"{name}.xodr").is_file():
                (out / _MAPS).mkdir(exist_ok=True)
                replace_file(out / _MAPS / file.name, file.read_bytes())
        copies = {
            key: {"scenario": each.scenario.model_dump(mode="json", exclude_unset=True), "hazard": _plain(each.hazard)}
            for key, each in scenarios.items()
        }
        stored = {**design, _COPIES: {"example": example, "scenarios": copies}}
        replace_file(out / DESIGN, json.dumps(stored, indent=1).encode())


def policy_of(reference: str | None) -> Any:
    """Its name, or what its file sets."""
    return Monitor(policy=reference).settings.get("policy")


def definition_of(variant: Variant) -> dict[str, Any]:
    """Without its words, and without the folders of its files."""
    scenario = variant.scenario
    hazard = {} if variant.hazard is None else {"hazard": _plain(variant.hazard)}
    return {**_dumped(scenario), "map": Path(scenario.map).name, "policy": policy_of(scenario.monitor.policy), **hazard}


def _plain(time: float | None) -> str | None:
    """JSON has no inf."""
    return None if time is None else str(time)


def _dumped(scenario: Scenario) -> dict[str, Any]:
    left_out: Any = {"map": True, "file": True, "description": True, "source": True, "monitor": {"policy"}}
    return scenario.model_dump(mode="json", exclude_defaults=True, exclude=left_out)


def _scenario_of(definition: Mapping[str, Any]) -> Scenario:
    return Scenario.model_validate({key: value for key, value in definition.items() if key not in ("policy", "hazard")})


def _as_now(definition: dict[str, Any]) -> dict[str, Any]:
    """As this release would write it."""
    kept: dict[str, Any] = {key: definition[key] for key in ("policy", "hazard") if key in definition}
    kept["map"] = str(definition["map"]).removesuffix(".xodr")
    with suppress(ValidationError):  # That of an OpenSCENARIO file is only a digest.
        return _dumped(_scenario_of(definition)) | kept
    return definition | kept
