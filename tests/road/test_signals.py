"""A map's signals and objects: against CARLA's own client on its towns, and by the standard on small maps."""

import math
import re

import carla
import pytest
from pytest import approx

from carla_ssm import Road
from carla_ssm.road.cycles import carla_cycles
from tests.road.made import lane, load, road, section

KINDS = {"1000001": "light", "206": "stop", "205": "yield", "274": "speed_limit"}
TWO_WAY = section(lane(-1) + lane(-2), lane(1))


def with_signals(*signals, objects="", **more):
    return load(road(lanes=TWO_WAY, inner=f"<signals>{''.join(signals)}</signals><objects>{objects}</objects>", **more))


def signal(kind="1000001", more='orientation="+"', inner="", number=7, s=60):
    return f'<signal id="{number}" s="{s}" t="-9" type="{kind}" {more}>{inner}</signal>'


def lane_ids(made, key="7"):
    return sorted(made.lanes[index].lane_id for index in made.signals[key].lanes)


@pytest.mark.parametrize("name", ["Town02", "Town07", "Town10HD_Opt"])
def test_every_governed_lane_has_the_signal_that_carlas_client_gives_it(data, name):
    town = Road.from_opendrive(data / "towns" / f"{name}.xodr")
    client = carla.Map(name, town.opendrive)
    theirs = {
        (mark.id, KINDS[mark.type], waypoint.road_id, waypoint.lane_id): (mark, waypoint)
        for mark in client.get_all_landmarks()
        for low, high in mark.get_lane_validities()
        for lane_id in range(low, high + 1)
        if (waypoint := client.get_waypoint_xodr(mark.road_id, lane_id, mark.s)) and mark.name != "Stencil_STOP"
        if waypoint.lane_type == carla.LaneType.Driving
    }
    governed = [(each, town.lanes[index]) for each in town.signals.values() for index in each.lanes]
    ours = {(each.id, each.kind, own.road_id, own.lane_id) for each, own in governed}
    assert {key for key in ours if key[1] != "speed_limit"} == {key for key in theirs if key[1] != "speed_limit"}
    assert ours >= theirs.keys()
    for (key, kind, _, _), (mark, waypoint) in theirs.items():
        if kind == "speed_limit":
            assert town.signals[key].limit == approx(mark.value / 3.6)
            continue
        while waypoint.is_junction and waypoint.road_id == mark.road_id:  # Back to the junction's mouth.
            mouth = waypoint.transform.location
            waypoint = waypoint.previous(0.2)[0]
        assert min(math.hypot(line.x - mouth.x, line.y + mouth.y) for line in town.signals[key].stop_lines) < 0.3


def test_a_town_cycles_as_it_was_recorded(data):
    """In Town01: green for 10 s, yellow for 3 and red for 32, one approach at a time."""
    furniture = Road.from_opendrive(data / "towns/Town02.xodr").furniture
    cycles = carla_cycles(furniture)
    first = cycles[furniture.groups[0][0].lights[0]]
    assert [first.at(time) for time in (0, 10, 44.9, 45)] == [("green", 10), ("yellow", 13), ("red", 45), ("green", 55)]
    for group in furniture.groups:
        assert all(sum(cycles[each.lights[0]].at(time)[0] != "red" for each in group) <= 1 for time in range(45))


def test_a_standard_file_stops_at_its_painted_lines_and_walkers_lights_stop_nobody(data):
    town = Road.from_opendrive(data / "maps/multi_intersections.xodr")
    (line,) = town.signals["290"].stop_lines
    assert (town.lanes[line.lane].lane_id, town.lanes[line.lane].length - line.along) == (1, approx(4))
    assert town.signals["305"].lanes == ()
    assert len(town.furniture.crossings) == 17


@pytest.mark.parametrize(
    ("more", "validity", "lanes"),
    [
        ('orientation="+"', None, [-2, -1]),
        ('orientation="-"', None, [1]),
        ('orientation="none"', None, [-2, -1, 1]),
        ('orientation="+"', (-1, -1), [-1]),
        ('orientation="+"', (4, -4), [-2, -1]),
        ('orientation="+"', (1, 1), [1]),  # as CARLA writes it
        ('orientation="+"', (0, 0), []),
    ],
)
def test_which_lanes_a_signal_governs(more, validity, lanes):
    inner = f'<validity fromLane="{validity[0]}" toLane="{validity[1]}"/>' if validity else ""
    assert lane_ids(with_signals(signal("1.000.001", more, inner))) == lanes


def test_in_left_hand_traffic_a_sign_faces_the_left_lanes():
    made = with_signals(signal("R1-1"), attributes='junction="-1" rule="LHT"')
    assert (made.signals["7"].kind, lane_ids(made)) == ("stop", [1])
    assert made.signals["7"].stop_lines[0][2:4] == approx((60, 1.75))


def test_limits_come_from_signs_and_from_records():
    records = '<type s="0" type="town"><speed max="25" unit="mph"/></type><type s="50" type="rural"/>'
    sign = signal("274", 'orientation="+" value="70" unit="km/h"')
    made = load(road(inner=f"{records}<signals>{sign}</signals>"))
    rules = made.right_of_way
    assert [rules.stated_limit(0, along) for along in (10, 55)] == approx([11.176, math.nan], nan_ok=True)
    assert [rules.posted_limit(0, along) for along in (55, 65)] == approx([math.nan, 70 / 3.6], nan_ok=True)


def test_a_bad_signal_costs_only_itself():
    made = with_signals(
        signal(s="far", number=1), signal("274", 'value="9" unit="knots"', number=2), signal(), signal()
    )
    assert len(made.signals) == 2
    assert re.search("cannot be read are ignored: 1, 2.*renamed", " ".join(made.notes))


def test_a_light_of_an_unknown_type_is_named():
    assert "unknown type are ignored: 7" in with_signals(signal("-1", 'dynamic="yes"')).notes[0]


def test_solid_objects_become_boxes_and_paint_does_not():
    rail = '<repeat s="10" length="20" distance="0" tStart="5" tEnd="5" heightStart="0.8" heightEnd="0.8"/>'
    posts = '<repeat s="0" length="1e9" distance="25" tStart="-8" tEnd="-8"/>'
    corners = "".join(f'<cornerLocal u="{u}" v="{v}" height="6"/>' for u, v in ((0, 0), (4, 0), (0, 3)))
    made = with_signals(
        objects=f'<object id="1" type="barrier" s="0" t="0">{rail}</object>'
        f'<object id="2" type="pole" s="0" t="0" radius="0.1" height="2">{posts}</object>'
        f'<object id="3" type="building" s="50" t="20"><outline>{corners}</outline></object>'
        '<object id="4" name="StopLine" type="-1" s="9" t="0" length="7" width="0.3"/>'
    )
    by_id = {key: [solid for solid in made.solids if solid.id == key] for key in "1234"}
    assert (sum(solid.length for solid in by_id["1"]), {solid.y for solid in by_id["1"]}) == (approx(20), {5})
    assert [(solid.x, solid.width) for solid in by_id["2"]] == [(x, 0.2) for x in (0, 25, 50, 75, 100)]
    assert ([solid.length for solid in by_id["3"]], by_id["4"]) == (approx([4, 5, 3]), [])
