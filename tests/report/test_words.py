import math

from carla_ssm.report import words


def test_an_interval_with_an_absurd_bound_reads_as_unbounded():
    assert words.interval(0.5, 56.7) == "0.5 to 56.7"
    assert words.interval(0.109, 5e30) == "0.109 to ∞"
    assert words.interval(math.nan, 1.0) == ""


def test_a_bound_that_rounds_to_zero_has_no_sign():
    assert words.interval(-25.0, -0.2, 0) == "-25 to 0"


def test_offences_are_counted_by_kind():
    assert words.offences(["ran_stop_sign"]) == "1 stop sign"
    assert words.offences(["ran_red_light", "ran_stop_sign", "ran_red_light"]) == "2 red lights and 1 stop sign"
