import math

import pytest

from carla_ssm import run_scenario
from tools.real_crashes import Condition, generated_crashes, impact_speed, real_crashes

INCIDENTS = """Type,v_c,a_1,a_2,tau_s,tau_1,tau_2,weight
Crash,0,-5,0,1,3,1,0.5
Near-crash,0,-5,0,1,3,1,0.5
Crash,12,0,0,5,0,0,1
"""


def test_the_follower_hits_at_the_recorded_time_unless_it_acts(tmp_path):
    (tmp_path / "incidents.csv").write_text(INCIDENTS)
    (crash,) = real_crashes(tmp_path / "incidents.csv")
    assert (crash.lead.speed, crash.speed, crash.gap, crash.time) == pytest.approx((15, 15, 22.5 + 15, 5))
    assert impact_speed(crash, Condition("", "none", {}), {}) == pytest.approx(15)
    assert math.isnan(impact_speed(crash, Condition("", "warned", {}), {"reaction": 0.3}))


def test_the_generated_cases_hit_as_they_were_worked_out_to(data):
    for crash in generated_crashes(data / "quadris/synthetic-2023.csv")[:5]:
        closing = crash.speed - crash.lead.speeds(crash.time)
        assert run_scenario(crash.scenario()).measures.impact_speed == pytest.approx(closing, abs=0.3)
