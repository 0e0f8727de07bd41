"""Counterbalancing: which trials a participant drives, and in which order."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from carla_ssm.drive.study.schema import Counterbalance

Item = TypeVar("Item")


def trial_order(conditions: Sequence[str], method: Counterbalance, participant: int, seed: int = 0) -> list[int]:
    """Indices into a list of trials that have these conditions. Participants count from 1."""
    trials = list(range(len(conditions)))
    row = participant - 1
    by_condition = [[index for index in trials if conditions[index] == name] for name in dict.fromkeys(conditions)]
    if method == "latin-square":
        return williams_row(trials, row)
    if method == "blocks":
        return [index for block in _blocks(by_condition, row) for index in block]
    if method == "groups":
        member, group = divmod(row, len(by_condition))
        return williams_row(by_condition[group], member)
    if method == "random":
        return list(map(int, np.random.default_rng([seed, participant]).permutation(trials)))
    return trials


def williams_row(items: Sequence[Item], row: int) -> list[Item]:
    """One row of a balanced Latin square: over all rows, each item is in each position, and after each other one,
    equally often. An odd number of items needs twice as many rows, so every second row is then a reversed one.
    """
    count = len(items)
    shift, is_reversed = divmod(row, 2) if count % 2 else (row, 0)
    first = [(step + 1) // 2 if step % 2 else -(step // 2) for step in range(count)]  # 0, 1, −1, 2, −2...
    order = [items[(index + shift) % count] for index in first]
    return order[::-1] if is_reversed else order


def _blocks(blocks: list[list[int]], row: int) -> list[list[int]]:
    """The order inside the blocks moves on once every order of the blocks has been used, so the two are crossed."""
    orders = len(blocks) if len(blocks) % 2 == 0 or len(blocks) == 1 else 2 * len(blocks)
    return [williams_row(block, row // orders + position) for position, block in enumerate(williams_row(blocks, row))]
