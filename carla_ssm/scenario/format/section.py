"""What every part of a scenario file has in common: known keys only, in any letter case, and errors that say where."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from carla_ssm.documents import Document, Key, plain_key
from carla_ssm.errors import InputError

MAX_ERRORS = 5

AnyCase = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    close = get_close_matches(word[:100], known, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"


def problem_at(key: Key, problem: str) -> PydanticCustomError:
    """For a validator to raise about something further inside its section."""
    return PydanticCustomError("inner", "{problem}", {"problem": problem, "key": key})


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        """A key with no value counts as left out."""
        if not isinstance(data, dict):
            return data
        known = [field.alias or name for name, field in cls.model_fields.items()]
        values: dict[str, Any] = {}
        for key, value in data.items():
            if plain_key(key) not in known:
                raise problem_at((key,), f"unknown key; {_hint(plain_key(key), value, known)}")
            if plain_key(key) in values:
                raise problem_at((key,), "the key appears twice; keep one")
            values[plain_key(key)] = value
        return {key: value for key, value in values.items() if value is not None}

    def given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]

    def at_most_one(self, *names: str) -> None:
        if len(given := self.given(*names)) > 1:
            raise problem_at((given[1],), f"cannot go with {given[0]}; keep one")


def _hint(key: str, value: Any, known: list[str]) -> str:
    if value is None and key[:1].isdigit():
        return "inside { } a comma ends a value, so write decimals with a point"
    return "put a space after the colon" if ":" in key else suggestion(key, known)


AnySection = TypeVar("AnySection", bound=Section)


def validated(schema: type[AnySection], data: Any, document: Document, under: Key = ()) -> AnySection:
    try:
        return schema.model_validate(data)
    except ValidationError as failure:
        errors = [document.error(*_explain(error, under)) for error in failure.errors()[:MAX_ERRORS]]
        raise InputError("\n".join(map(str, errors))) from None


def _explain(error: Any, under: Key) -> tuple[Key, str]:
    key = (*under, *error["loc"], *error.get("ctx", {}).get("key", ()))
    if error["type"] in ("inner", "value_error"):
        return key, error["msg"].removeprefix("Value error, ")
    if error["type"] == "missing":
        return key, "this key is required"
    shapes = {"model_type": "keys with values", "dict_type": "keys with values", "tuple_type": "a list"}
    problem = f"must be {shapes[error['type']]}" if error["type"] in shapes else error["msg"]
    return key, f"{problem.replace('Input should', 'must')}, not {repr(error['input'])[:60]}"
