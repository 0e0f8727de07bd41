"""Tags: the user's own words for a run, such as driver=calm, by which reports group runs."""

from collections.abc import Iterable, Mapping

from carla_ssm.errors import InputError
from carla_ssm.textfiles import one_line


def parse_tags(options: Iterable[str] | None) -> dict[str, str]:
    """From KEY=VALUE, as --tag takes it."""
    tags: dict[str, str] = {}
    for option in options or ():
        key, _, value = (part.strip() for part in option.partition("="))
        if not key or not value:
            raise InputError(f"--tag takes KEY=VALUE, as in driver=calm, not {option!r}")
        if tags.setdefault(key, value) != value:
            raise InputError(f"--tag gives {key} twice, as {tags[key]!r} and as {value!r}")
    return as_tags(tags)


def as_tags(tags: Mapping[str, object] | None) -> dict[str, str]:
    """With every key and value as one line of text."""
    if not isinstance(tags, Mapping | None):
        raise InputError(f"tags must be a mapping, as in {{'driver': 'calm'}}, not a {type(tags).__name__}")
    return {one_line(str(key)): one_line(str(value)) for key, value in (tags or {}).items()}
