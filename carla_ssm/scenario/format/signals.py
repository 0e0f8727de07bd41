"""The schema of `signals`: what each traffic light shows, and for how long."""

from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from carla_ssm.documents import plain_key
from carla_ssm.scenario.format.section import AnyCase, Section, problem_at
from carla_ssm.scenario.format.units import Seconds

OTHERS = "default"  # stands for the lights that are not named
Setting = Literal["red", "yellow", "green", "off", "unknown", "cycle"]


class SignalPhase(Section):
    state: Annotated[Setting, AnyCase]
    duration: Annotated[Seconds, Field(gt=0)] | None = None  # for good if left out

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        """It may be written as `green` or as `green: 10`."""
        if not isinstance(data, dict):
            data = {"state": data}
        elif len(data) == 1 and plain_key(_word(next(iter(data)))) in get_args(Setting):
            data = dict(zip(("state", "duration"), *data.items(), strict=True))
        elif len(data) > 1 and all(plain_key(_word(key)) in get_args(Setting) for key in data):
            raise ValueError("list the phases in their order, as in [green: 10, yellow: 3, red: 17]")
        return super()._known_keys({key: _word(value) for key, value in data.items()})  # type: ignore[operator]


def _word(value: Any) -> Any:
    """YAML reads `off` as false."""
    return "off" if value is False else value


def _as_list(phases: Any) -> Any:
    return phases if isinstance(phases, list | tuple) else [phases]


def _only_last_is_endless(phases: tuple[SignalPhase, ...]) -> tuple[SignalPhase, ...]:
    if not phases:
        raise ValueError("give a state, such as red, or a list of phases")
    for index, phase in enumerate(phases[:-1]):
        if phase.duration is None:
            raise problem_at((index,), f"only the last phase can last for good; write `{phase.state}: SECONDS`")
    return phases


def _by_signal(signals: Any) -> Any:
    return {str(key): value for key, value in signals.items()} if isinstance(signals, dict) else {OTHERS: signals}


SignalPhases = Annotated[tuple[SignalPhase, ...], BeforeValidator(_as_list), AfterValidator(_only_last_is_endless)]
SignalsSpec = Annotated[dict[str, SignalPhases], BeforeValidator(_by_signal)]
