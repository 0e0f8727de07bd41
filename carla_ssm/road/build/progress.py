"""Saying how far the build of a large map has come."""

import logging
from collections.abc import Collection, Iterator
from typing import TypeVar

Item = TypeVar("Item")
LARGE_MAP = 200e3  # m of lanes. A smaller map takes seconds, and is built in silence


class BuildProgress:
    def __init__(self, name: str, lane_length: float) -> None:
        self._name = name
        self._is_shown = lane_length > LARGE_MAP
        self._percent = 0
        self._say(f"{lane_length / 1000:,.0f} km of lanes. Later runs reuse its tables")

    def through(self, items: Collection[Item], until: int) -> Iterator[Item]:
        """Pass on the items of a stage, at whose end the build is `until` per cent done."""
        start = self._percent
        for index, item in enumerate(items, start=1):
            yield item
            percent = start + (until - start) * index // len(items)
            if percent // 10 > self._percent // 10:
                self._say(f"{percent // 10 * 10} %")
            self._percent = percent

    def _say(self, text: str) -> None:
        if self._is_shown:
            logging.getLogger(__name__).warning("Building the map %s: %s", self._name, text)
