"""A study file, with every scenario and policy that it names loaded and checked."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from carla_ssm.documents import Document, Key, read_document
from carla_ssm.drive.study.order import trial_order
from carla_ssm.drive.study.schema import OWN_ASSISTANCE, StudyCondition, StudySpec, TrialSpec
from carla_ssm.errors import InputError
from carla_ssm.risk.monitor import Monitor
from carla_ssm.scenario import Scenario, load_scenario
from carla_ssm.scenario.format.catalogue import SUFFIXES, is_file
from carla_ssm.scenario.format.section import validated
from carla_ssm.testing import Setup

EXAMPLE = Path(__file__).with_name("example.yaml")


class Trial(NamedTuple):
    scenario: Scenario
    condition: str | None  # None for a practice trial that takes the participant's first
    instructions: str


@dataclass(frozen=True)
class Study:
    name: str
    spec: StudySpec
    conditions: dict[str, StudyCondition]  # with their policy files found
    practice: list[Trial]
    trials: list[Trial]  # in the file's order, one for each condition that it is driven in

    def trials_for(self, participant: int) -> list[Trial]:
        conditions = [str(trial.condition) for trial in self.trials]
        order = trial_order(conditions, self.spec.counterbalance, participant, self.spec.seed)
        return [self.trials[index] for index in order]

    def practice_for(self, participant: int) -> list[Trial]:
        first = self.trials_for(participant)[0].condition
        return [trial._replace(condition=trial.condition or first) for trial in self.practice]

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
        conditions = {
            name: [condition.alerts, condition.assistance, _policy(condition.policy)]
            for name, condition in self.conditions.items()
        }
        trials = [[trial.condition, _definition(trial.scenario)] for trial in self.trials]
        rest = self.spec.model_dump(include={"view", "autopilot", "counterbalance", "seed"})
        return {**rest, "conditions": conditions, "trials": trials}


def load_study(reference: str | Path) -> Study:
    """A file, or `example`."""
    path = Path(reference)
    if str(reference) == "example" and not is_file(path):
        path = EXAMPLE
    document = read_document(path)
    if not isinstance(document.data, dict):
        raise document.error((), "a study is a YAML mapping with at least `conditions` and `trials`")
    spec = validated(StudySpec, document.data, document)
    conditions = {name: _with_policy(each, path.parent, document, name) for name, each in spec.conditions.items()}
    practice = []
    for index, each in enumerate(spec.practice):
        condition = None if each.condition is None else spec.conditions_of(each)[0]
        practice.append(
            Trial(_scenario(each, path.parent, document, ("practice", index)), condition, each.instructions)
        )
    trials = []
    for index, each in enumerate(spec.trials):
        scenario = _scenario(each, path.parent, document, ("trials", index))
        trials += [Trial(scenario, condition, each.instructions) for condition in spec.conditions_of(each)]
    return Study(spec.name or path.stem, spec, conditions, practice, trials)


def _with_policy(condition: StudyCondition, folder: Path, document: Document, name: str) -> StudyCondition:
    policy = condition.policy and _beside(folder, condition.policy)
    try:
        Monitor(policy=policy)
    except InputError as error:
        raise document.error(("conditions", name, "policy"), str(error)) from None
    return condition.model_copy(update={"policy": policy})


def _scenario(trial: TrialSpec, folder: Path, document: Document, key: Key) -> Scenario:
    try:
        return load_scenario(_beside(folder, trial.scenario), trial.set)
    except InputError as error:
        raise document.error(key, str(error)) from None


def _beside(folder: Path, name: str) -> str:
    """A file is looked for in the study's folder first."""
    name = name.replace("\\", "/")
    candidates = (folder / f"{name}{suffix}" for suffix in ("", *SUFFIXES))
    return next((str(path) for path in candidates if is_file(path)), name)


def _policy(reference: str | None) -> Any:
    """Its name, or what its file sets."""
    return Monitor(policy=reference).settings.get("policy")


def _definition(scenario: Scenario) -> dict[str, Any]:
    left_out: Any = {"map": True, "file": True, "description": True, "source": True, "monitor": {"policy"}}
    definition = scenario.model_dump(mode="json", exclude_defaults=True, exclude=left_out)
    return {**definition, "map": Path(scenario.map).name, "policy": _policy(scenario.monitor.policy)}
