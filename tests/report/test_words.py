import math

from carla_ssm.report import words


def test_an_interval_with_an_absurd_bound_reads_as_unbounded():
    assert words.interval(0.5, 56.7) == "0.5 to 56.7"
    assert words.interval(0.109, 5e30) == "0.109 to ∞"
    assert words.interval(math.nan, 1.0) == ""
