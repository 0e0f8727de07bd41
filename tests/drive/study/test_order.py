import itertools
from collections import Counter

import pytest

from carla_ssm.drive.study.order import trial_order


def orders(conditions, method, participants, seed=0):
    return [trial_order(conditions, method, number, seed) for number in range(1, participants + 1)]


def is_balanced(rows):
    """Each item is in each position equally often, and follows each other item equally often."""
    count = len(rows[0])
    positions = Counter(pair for row in rows for pair in enumerate(row))
    successions = Counter(pair for row in rows for pair in itertools.pairwise(row))
    is_complete = (len(positions), len(successions)) == (count**2, count * (count - 1))
    return is_complete and len(set(positions.values())) == 1 and len(set(successions.values())) <= 1


@pytest.mark.parametrize("count", range(1, 10))
def test_a_latin_square_balances_position_and_carry_over(count):
    rows = orders("a" * count, "latin-square", 2 * count if count % 2 else count)
    assert all(sorted(row) == list(range(count)) for row in rows)
    assert is_balanced(rows)


@pytest.mark.parametrize(("names", "participants"), [("ab", 2), ("abc", 6), ("abcd", 4)])
def test_blocks_keep_a_conditions_trials_together_and_balance_the_conditions(names, participants):
    conditions = names * 3
    rows = orders(conditions, "blocks", participants)
    assert all(sorted(row) == list(range(len(conditions))) for row in rows)
    blocks = [[name for name, _ in itertools.groupby(conditions[index] for index in row)] for row in rows]
    assert is_balanced(blocks)
    scenario_orders = [
        Counter(tuple(index // len(names) for index in row if conditions[index] == name) for row in rows)
        for name in names
    ]
    assert all(each == scenario_orders[0] for each in scenario_orders)  # No condition gets the easier order.


def test_groups_give_each_participant_one_condition_in_turn():
    conditions = "abc" * 4
    rows = orders(conditions, "groups", 12)
    assert [{conditions[index] for index in row} for row in rows] == [{"a"}, {"b"}, {"c"}] * 4
    assert all(is_balanced(rows[group::3]) for group in range(3))


def test_a_random_order_is_the_same_each_time_for_one_participant_and_seed():
    rows = orders("a" * 8, "random", 5)
    assert rows == orders("a" * 8, "random", 5) != orders("a" * 8, "random", 5, seed=1)
    assert len({tuple(row) for row in rows}) == 5
    assert all(sorted(row) == list(range(8)) for row in rows)


def test_with_no_counterbalancing_the_order_is_the_files():
    assert orders("aba", "none", 2) == [[0, 1, 2]] * 2
