import csv

import pytest

import carla_ssm as ssm
from carla_ssm.adas.drivers.careful import CarefulDriver
from carla_ssm.adas.drivers.fuzzy import FuzzyDriver
from tools.compare_cut_ins import CutIn, crashes

DECEL = 0.774 * 9.8


def motorway(kph, **others):
    ego = {"at": {"road": 1, "lane": -4, "s": 50}, "speed": f"{kph} km/h"}
    return {"map": "motorway", "duration": 10, "actors": {"ego": ego, **others}}


def ahead(gap, kph=0, lanes_left=0, **keys):
    return {"at": {"relative_to": "ego", "ahead": gap + 4.6, "lanes_left": lanes_left}, "speed": f"{kph} km/h", **keys}


def first_braking(definition, controller, out, **parameters):
    ssm.run_scenario(definition, controller, parameters=parameters, out=out)
    ticks = ssm.load_run(out).ticks
    return ticks, ticks.time[ticks.accel < 0].min()


@pytest.mark.parametrize("reaction", [0.33, 0.6])
def test_the_warned_driver_stops_in_the_distance_that_the_reaction_time_gives(reaction, tmp_path):
    ticks, _ = first_braking(motorway(54, lead=ahead(80)), "warned", tmp_path, reaction=reaction)
    warned = ticks[ticks.alert == "warning"].iloc[0]
    expected = 15 * (reaction + 0.3) + 15**2 / (2 * DECEL) - DECEL * 0.6**2 / 24
    assert (ticks.distance.iloc[-1] - warned.distance, ticks.speed.iloc[-1]) == pytest.approx((expected, 0), abs=0.03)


def test_the_warned_driver_is_no_better_than_the_sensing():
    definition = motorway(54, lead=ahead(80))
    assert not ssm.run_scenario(definition, "warned", parameters={"reaction": 0.5}).measures.collision
    blind = ssm.run_scenario(definition, "warned", parameters={"reaction": 0.5}, overrides={"sensing.range": 8})
    assert blind.measures.impact_speed == pytest.approx(15)


@pytest.mark.parametrize(("kph", "gap_left"), [(60, 5.1), (130, 0.6)])
def test_the_careful_driver_avoids_a_lead_that_brakes_at_1_g_two_seconds_ahead(kph, gap_left):
    lead = ahead(2 * kph / 3.6, kph, schedule=[{"time": 1, "accel": -9.81}])
    verdict = ssm.run_scenario(motorway(kph, lead=lead), "careful", parameters={"coasting": 0}, overrides={"dt": 0.01})
    assert verdict.measures.gap == pytest.approx(gap_left, abs=0.5)


@pytest.mark.parametrize("other", [ahead(60), ahead(30, 50, schedule=[{"time": 1, "accel": -4}])])
def test_what_the_regulation_leaves_out_is_seen_only_by_our_extension(other):
    assert not ssm.run_scenario(motorway(50, other=other), "careful").measures.collision
    literal = ssm.run_scenario(motorway(50, other=other), "careful", parameters={"other_threats": 0})
    assert (literal.measures.collision, literal.measures.interventions) == (True, 0)


def test_the_extension_sees_a_walker_who_crosses():
    assert not ssm.run_scenario("ncap/cpna", "careful", overrides={"speed": 30}).measures.collision


def test_the_careful_driver_has_judged_a_cut_in_when_it_is_1_095_m_out(tmp_path):
    intruder = ahead(15, 40, lanes_left=1, schedule=[{"time": 0, "change_lane": "right", "over": 4}])
    _, start = first_braking(motorway(60, intruder=intruder), "careful", tmp_path, other_threats=0)
    assert start == pytest.approx(1.51, abs=0.1)  # 1.75 (1 - cos(πt / 4)) = 1.095


def test_the_careful_driver_has_judged_a_cut_out_0_4_s_after_it_is_0_375_m_out(tmp_path):
    lead = ahead(15, 60, schedule=[{"time": 0, "change_lane": "left", "over": 2}])
    _, start = first_braking(motorway(60, lead=lead, stopped=ahead(40)), "careful", tmp_path, other_threats=0)
    assert start == pytest.approx(0.42 + 0.4, abs=0.1)


@pytest.mark.parametrize("driver", ["warned", "careful", "fuzzy"])
@pytest.mark.parametrize("name", ["parked-cars", "oncoming-in-bend", "under-bridge"])
def test_no_driver_brakes_for_nothing(driver, name):
    assert ssm.run_scenario(f"nuisance/{name}", driver).measures.interventions == 0


@pytest.mark.parametrize("name", ["un-r157/cut-in", "terrain/bend-stopped-car", "ncap/ccrs"])
def test_the_fuzzy_driver_stops_in_time_and_no_harder_than_it_may(name):
    measures = ssm.run_scenario(name, "fuzzy", overrides={"speed": 50, "plant": "kinematic"}).measures
    assert not measures.collision and 0 < measures.decel <= 6


def test_the_fuzzy_measures_of_two_worked_examples():
    driver = FuzzyDriver()
    assert (driver.pfs(18, 20, 10), driver.cfs(18, 20, 10, 0)) == pytest.approx((1, 0.48))
    assert (driver.pfs(30, 20, 20), driver.cfs(30, 20, 20, 0)) == pytest.approx((0.559, 0), abs=1e-3)


def test_the_fuzzy_measures_equal_the_jrcs(data):
    driver = FuzzyDriver()
    with (data / "oracles/fuzzy-measures.csv").open() as file:
        states = [list(map(float, row.values())) for row in csv.DictReader(file)]
    assert len(states) == 200
    for gap, speed, other_speed, accel, *expected in states:
        found = [driver.pfs(gap, speed, other_speed), driver.cfs(gap, speed, other_speed, accel)]
        assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("make", "first", "last"), [(FuzzyDriver, 14, 26), (lambda: CarefulDriver(cut_in=1.6), 16, 47)], ids=["2", "1"]
)
def test_the_gaps_at_which_a_cut_in_is_a_crash_are_within_2_m_of_the_jrcs(make, first, last):
    outcomes = [crashes(CutIn(60, 10, 1.0, gap), make()) for gap in (first - 3, first + 2, last - 2, last + 3)]
    assert outcomes == [False, True, True, False]
