"""A run's source and settings as flat names and values, to show and to group by."""

from collections.abc import Iterator, Mapping
from typing import Any

from carla_ssm.runlog.reader import Run


def run_facts(run: Run) -> Iterator[tuple[str, str]]:
    info = run.info
    source = {name: value for name, value in info.source.items() if name != "quality"}
    yield from _flattened(
        {"tags": info.tags, "source": source, **info.settings, "seed": info.seed, "created": info.created}
    )
    yield from _flattened({"ending": " ".join(info.ending or ("killed",)), "version": info.versions.get("carla_ssm")})


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif value is not None:
            yield prefix + name, str(value)
