"""A study file, with every scenario and policy that it names loaded and checked."""

import itertools
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from carla_ssm.documents import Document, Key, parse_document, read_document
from carla_ssm.drive.study.design import Beginning, definition_of, policy_of
from carla_ssm.drive.study.folders import default_folder
from carla_ssm.drive.study.order import trial_order
from carla_ssm.drive.study.schema import NO_HAZARD, OWN_ASSISTANCE, StudyCondition, StudySpec, TrialSpec
from carla_ssm.drive.study.trials import Trial, Variant, with_wrong_warnings
from carla_ssm.errors import InputError
from carla_ssm.risk.monitor import Monitor
from carla_ssm.scenario.format.catalogue import SUFFIXES, is_file, shipped_scenarios
from carla_ssm.scenario.format.expressions import evaluate
from carla_ssm.scenario.format.section import validated
from carla_ssm.scenario.format.template import Template
from carla_ssm.scenario.loading import load_template
from carla_ssm.testing import Setup

EXAMPLE = Path(__file__).with_name("example.yaml")
FIRST_EXAMPLE = EXAMPLE.with_name("first-example.yaml")


@dataclass(frozen=True)
class Study:
    name: str
    spec: StudySpec
    conditions: dict[str, StudyCondition]  # with their policy files found
    practice: list[Trial]
    trials: list[Trial]  # in the file's order, one for each condition that it is driven in
    reference: str | Path  # as the user named it
    folder: Path  # of its results
    shipped: dict[str, Variant]  # the scenarios that its folder keeps a copy of, by what the file asks for
    example: str | None  # its text, if it is the example
    notes: list[str]  # for the experimenter

    def in_folder(self, folder: Path) -> "Study":
        return self if folder == self.folder else load_study(self.reference, folder)

    def trials_for(self, participant: int) -> list[Trial]:
        """Each condition takes the next variant, and each participant starts one further on."""
        conditions = [str(trial.condition) for trial in self.trials]
        names = list(dict.fromkeys(conditions))
        row = (participant - 1) // (len(names) if self.spec.counterbalance == "groups" else 1)
        order = trial_order(conditions, self.spec.counterbalance, participant, self.spec.seed)
        trials = [self.trials[index].with_variant(row + names.index(conditions[index])) for index in order]
        return with_wrong_warnings(trials, self.conditions, np.random.default_rng([self.spec.seed, participant, 1]))

    def practice_for(self, participant: int) -> list[Trial]:
        first = self.trials_for(participant)[0].condition
        trials = (trial.with_variant(participant - 1) for trial in self.practice)
        return [trial._replace(condition=trial.condition or first) for trial in trials]

    def setup(self, name: str, given: Setup) -> Setup:
        """For a condition. `given` has the simulator, and the user's own controller if there is one."""
        condition = self.conditions[name]
        setup = replace(given, settings={"policy": condition.policy} if condition.policy else {})
        if condition.assistance != OWN_ASSISTANCE:
            return replace(setup, controller=condition.assistance, parameters={})
        if given.controller is None:
            raise InputError(f"the condition {name} has `assistance: {OWN_ASSISTANCE}`: give it with --controller")
        return setup

    def design(self) -> dict[str, Any]:
        """All that must stay the same for runs to be compared, as plain data. Words may change, and files may move."""
        conditions = {name: _essentials(condition) for name, condition in self.conditions.items()}
        trials = [[trial.condition, *map(definition_of, trial.variants)] for trial in self.trials]
        rest = self.spec.model_dump(include={"view", "autopilot", "counterbalance", "seed"})
        return {**rest, "conditions": conditions, "trials": trials}


def load_study(reference: str | Path, out: Path | None = None) -> Study:
    """A file, or `example`. Whatever ships with the program is taken as it was when the folder `out` was begun."""
    is_example = str(reference) == "example" and not is_file(Path(reference))
    path = EXAMPLE if is_example else Path(reference)
    example = _example_text(Beginning(out or default_folder("example"))) if is_example else None
    document = parse_document(example, str(path)) if example else read_document(path)
    if not isinstance(document.data, dict):
        raise document.error((), "a study is a YAML mapping with at least `conditions` and `trials`")
    spec = validated(StudySpec, document.data, document)
    name = spec.name or path.stem
    folder = out or default_folder(name)
    conditions = {key: _with_policy(each, path.parent, document, key) for key, each in spec.conditions.items()}
    loader = _TrialLoader(document, path.parent, Beginning(folder))
    practice = []
    for index, each in enumerate(spec.practice):
        condition = None if each.condition is None else spec.conditions_of(each)[0]
        practice.append(Trial(loader.variants(each, ("practice", index)), condition, each.instructions))
    trials: list[Trial] = []
    for index, each in enumerate(spec.trials):
        variants = loader.as_first_driven(each, len(trials)) or loader.variants(each, ("trials", index))
        trials += [Trial(variants, condition, each.instructions) for condition in spec.conditions_of(each)]
    return Study(name, spec, conditions, practice, trials, reference, folder, loader.shipped, example, loader.notes)


class _TrialLoader:
    def __init__(self, document: Document, folder: Path, beginning: Beginning) -> None:
        self._document = document
        self._folder = folder  # of the study's file
        self._beginning = beginning
        self.shipped: dict[str, Variant] = {}
        self.notes: list[str] = []

    def variants(self, trial: TrialSpec, key: Key) -> list[Variant]:
        choices = (dict(zip(trial.vary, values, strict=True)) for values in itertools.product(*trial.vary.values()))
        try:
            return [self._variant(trial, {**trial.set, **choice}) for choice in choices]
        except InputError as error:
            raise self._document.error(key, str(error)) from None

    def as_first_driven(self, trial: TrialSpec, position: int) -> list[Variant]:
        """A shipped scenario from a folder of the first release; otherwise nothing."""
        name = trial.scenario.replace("\\", "/").strip("/").lower().removesuffix(".yaml")
        is_plain = not trial.vary and trial.hazard is None and self._is_named(trial)
        scenario = self._beginning.trial(position, name) if is_plain else None
        if scenario is None:
            return []
        what = "An earlier release began this folder, so its shipped scenarios are driven as they were then"
        self.notes = [f"{what}. A change to their `set` has no effect in it."]
        return [Variant(scenario, None)]

    def _is_named(self, trial: TrialSpec) -> bool:
        """Whether it names no file of the user's."""
        name = trial.scenario.replace("\\", "/")
        return not any(is_file(folder / f"{name}{end}") for folder in (self._folder, Path()) for end in ("", *SUFFIXES))

    def _variant(self, trial: TrialSpec, overrides: Mapping[str, Any]) -> Variant:
        key = json.dumps([trial.scenario, overrides, str(trial.hazard)], sort_keys=True, default=str)
        if self._is_named(trial) and (copy := self._beginning.copy(key)):
            return copy
        template = load_template(_beside(self._folder, trial.scenario))
        scenario = template.scenario(overrides)
        variant = Variant(scenario, _hazard_start(trial, template, overrides))
        end = scenario.duration + scenario.overtime
        if variant.hazard and trial.hazard != NO_HAZARD and not 0 <= variant.hazard < end:
            raise InputError(f"the hazard must start within the scenario's {end:g} s, not at {variant.hazard:g} s")
        if self._is_named(trial) and scenario.name in shipped_scenarios():
            self.shipped[key] = variant
        return variant


def _hazard_start(trial: TrialSpec, template: Template, overrides: Mapping[str, Any]) -> float | None:
    if not isinstance(trial.hazard, str):
        return trial.hazard
    try:
        return math.inf if trial.hazard == NO_HAZARD else float(evaluate(trial.hazard, template.values(overrides)))
    except (ValueError, TypeError) as error:
        raise InputError(f"hazard: {error}") from None


def _example_text(beginning: Beginning) -> str:
    is_first = beginning.has_begun and not beginning.has_copies
    return beginning.example or (FIRST_EXAMPLE if is_first else EXAMPLE).read_text(encoding="utf-8")


def _essentials(condition: StudyCondition) -> list[Any]:
    staging = condition.model_dump(include={"display", "missed_warnings", "false_warnings"}, exclude_defaults=True)
    return [condition.alerts, condition.assistance, policy_of(condition.policy), *([staging] if staging else [])]


def _with_policy(condition: StudyCondition, folder: Path, document: Document, name: str) -> StudyCondition:
    policy = condition.policy and _beside(folder, condition.policy)
    try:
        Monitor(policy=policy)
    except InputError as error:
        raise document.error(("conditions", name, "policy"), str(error)) from None
    return condition.model_copy(update={"policy": policy})


def _beside(folder: Path, name: str) -> str:
    """A file is looked for in the study's folder first."""
    name = name.replace("\\", "/")
    candidates = (folder / f"{name}{suffix}" for suffix in ("", *SUFFIXES))
    return next((str(path) for path in candidates if is_file(path)), name)
