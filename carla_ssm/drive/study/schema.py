"""The schema of a study file."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, ValidationError, field_validator, model_validator

from carla_ssm.adas import CONTROLLERS
from carla_ssm.documents import parse_document
from carla_ssm.scenario.format.expressions import is_expression
from carla_ssm.scenario.format.section import AnyCase, Section, problem_at, suggestion
from carla_ssm.scenario.format.units import Ratio, Seconds
from carla_ssm.sources.picture import Viewpoint

OWN_ASSISTANCE = "own"  # stands for --controller, since a file must never bring code in
NO_HAZARD = "none"
MAX_TRIALS = 1000
MAX_CONDITIONS = 50
MAX_VARIANTS = 50  # of one trial

Counterbalance = Literal["latin-square", "blocks", "groups", "random", "none"]
Share = Annotated[Ratio, Field(ge=0, le=1)]
Instructions = Annotated[str, Field(max_length=1500)]  # What is longer would not fit on the screen.


class StudyCondition(Section):
    alerts: Annotated[Literal["both", "seen", "heard", "withheld"], AnyCase] = "both"
    display: Annotated[Literal["full", "warning"], AnyCase] = "full"  # what is seen of them
    missed_warnings: Share = 0.0  # of its trials with a hazard
    false_warnings: Share = 0.0  # of its trials with none
    policy: str | None = None  # a name, or a file from the study's folder; None for the scenario's own
    assistance: Annotated[str, AnyCase] = "none"
    instructions: Instructions = ""

    @field_validator("assistance")
    @classmethod
    def _is_built_in(cls, name: str) -> str:
        known = [*CONTROLLERS, OWN_ASSISTANCE]
        if name not in known:
            raise ValueError(f"{suggestion(name, known)} ({OWN_ASSISTANCE} is the one given with --controller)")
        return name

    @property
    def is_seen(self) -> bool:
        return self.alerts in ("both", "seen")

    @property
    def is_heard(self) -> bool:
        return self.alerts in ("both", "heard")


class TrialSpec(Section):
    scenario: str
    set: dict[str, Any] = Field(default_factory=dict)  # as --set
    condition: Any = None  # its name, which YAML may have read as a number or as true or false
    instructions: Instructions = ""
    vary: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)  # values to take in turn
    hazard: float | str | None = None  # s, its start, or an expression for that; or NO_HAZARD

    @field_validator("vary")
    @classmethod
    def _are_few(cls, vary: dict[str, list[Any]]) -> dict[str, list[Any]]:
        if math.prod(map(len, vary.values())) > MAX_VARIANTS:
            raise ValueError(f"a trial may have at most {MAX_VARIANTS} combinations of values")
        return vary

    @field_validator("hazard", mode="before")
    @classmethod
    def _is_a_time(cls, hazard: Any) -> Any:
        if hazard is False or (str(hazard).lower() in ("none", "no") and hazard is not None):
            return NO_HAZARD
        if hazard is None or hazard is True:
            return None
        try:
            return hazard if is_expression(hazard) else TypeAdapter(Seconds).validate_python(hazard)
        except ValidationError:
            raise ValueError("must be the time at which it starts, such as 4 s or $(3 + lead_in), or none") from None


class StudySpec(Section):
    format: Literal[1] = 1
    name: str | None = None
    description: str = ""
    view: Annotated[Viewpoint, AnyCase] = "driver"
    autopilot: bool = False  # The scenario's driver has the wheel until the participant touches a control.
    counterbalance: Annotated[Counterbalance, AnyCase] = "latin-square"
    seed: Annotated[int, Field(ge=0)] = 0
    instructions: Instructions = ""
    conditions: Annotated[dict[str, StudyCondition], Field(min_length=1, max_length=MAX_CONDITIONS)]
    practice: Annotated[list[TrialSpec], Field(max_length=MAX_TRIALS)] = Field(default_factory=list)
    trials: Annotated[list[TrialSpec], Field(min_length=1, max_length=MAX_TRIALS)]

    @field_validator("conditions", mode="before")
    @classmethod
    def _empty_means_defaults(cls, conditions: Any) -> Any:
        if not isinstance(conditions, dict):
            return conditions
        return {name: {} if keys is None else keys for name, keys in conditions.items()}

    @model_validator(mode="after")
    def _conditions_fit(self) -> "StudySpec":
        used = set()
        for part, trials in (("practice", self.practice), ("trials", self.trials)):
            for index, trial in enumerate(trials):
                names = self.conditions_of(trial)
                if not names:
                    hint = suggestion(str(trial.condition), self.conditions)
                    raise problem_at((part, index, "condition"), f"there is no such condition; {hint}")
                if part == "trials" or trial.condition is not None:
                    used.update(names)
        for name in self.conditions:
            if name not in used:
                raise problem_at(("conditions", name), "no trial has this condition; give it one, or remove it")
            self._check_wrong_warnings(name)
        return self

    def _check_wrong_warnings(self, name: str) -> None:
        condition = self.conditions[name]
        hazards = {trial.hazard != NO_HAZARD for trial in self.trials if name in self.conditions_of(trial)}
        for key, needs_hazard in (("missed_warnings", True), ("false_warnings", False)):
            if getattr(condition, key) and condition.alerts == "withheld":
                raise problem_at(("conditions", name, key), "its alerts are withheld, so none can be wrong")
            if getattr(condition, key) and needs_hazard not in hazards:
                wanted = "a hazard" if needs_hazard else "`hazard: none`"
                raise problem_at(("conditions", name, key), f"it needs a trial with {wanted} in this condition")

    def conditions_of(self, trial: TrialSpec) -> list[str]:
        """The one that it names, or all of them if it names none."""
        if trial.condition is None:
            return list(self.conditions)
        if isinstance(trial.condition, str):
            same = [name for name in self.conditions if name == trial.condition]
            return same or [name for name in self.conditions if name.lower() == trial.condition.lower()][:1]
        plain = (name for name in self.conditions if name.replace(".", "").isalnum())
        return [name for name in plain if repr(parse_document(name, name).data) == repr(trial.condition)][:1]
