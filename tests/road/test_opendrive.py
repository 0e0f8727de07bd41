"""The parts of OpenDRIVE that CARLA's parser misreads or crashes on, and the ways in which files depart from it."""

import math
import random
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

import carla_ssm as ssm
from carla_ssm.road.build import build_tables
from tests.road.made import document, elevation, geometry, lane, load, road, section

CASES = Path(__file__).parent / "cases"


def case(name):
    return ssm.Road.from_opendrive(CASES / f"{name}.xodr")


def edge_threats(town, model="lane", edges="road", horizon=10.0):
    """Of a car on the centre of each driving lane, at every waypoint, heading along it."""
    at = np.concatenate([each.waypoints for each in town.lanes if each.is_driving])
    poses = {name: at[name] for name in ("x", "y", "z", "heading")}
    scene = ssm.Scene.from_arrays(**poses, speed=10, steer=np.arctan(2.76 * at["curvature"]), length=4.6, width=1.9)
    risks = ssm.Monitor(horizon, road=town, model=model, edges=edges).assess_all(scene)
    return [scene[risk.ego] for risk in risks if risk.first(["road_left", "road_right"])]


def successors(town):
    return sorted((one, other) for one, other, kind in town.graph.edges(data="kind") if kind == "successor")


@pytest.mark.parametrize("edges", ["road", "carriageway", "lane"])
@pytest.mark.parametrize(
    "name", ["border-lane", "connecting-ramp", "direct-junction", "licence-first", "long-road-id", "width-step"]
)
def test_a_car_on_a_lane_s_centre_has_no_edge_ahead(name, edges):
    town = case(name)
    assert edge_threats(town, edges=edges, horizon=3) == []
    assert town.notes == ()


def test_a_step_in_a_width_does_not_turn_the_lane():
    assert edge_threats(case("width-step"), model="held") == []
    wider = lane(-1, inner='<width sOffset="50.2" a="6" b="0" c="0" d="0"/>')
    assert not load(road(lanes=section(wider))).lanes[0].waypoints["heading"].any()


@pytest.mark.parametrize("kind", ["connectingRamp", "slipLane", "bus", "taxi", "HOV", "mwyEntry", "mwyExit", "DRIVING"])
def test_every_drivable_type_is_road(kind):
    found = load(road(lanes=section(lane(-1) + lane(-2, kind)))).to_frenet(50, -5.25)
    assert (found.lane_id, found.left, found.right) == pytest.approx((-2, 5.25, 1.75), abs=1e-3)


def test_borders_and_widths_mix():
    border = '<border sOffset="0" a="{}" b="{}" c="0" d="0"/>'
    right = lane(-1) + lane(-2, width=None, inner=border.format(-6, -0.02)) + lane(-3, width=2)
    town = load(road(lanes=section(right, lane(1, width=None, inner=border.format(3, 0)))))
    assert [town.from_frenet(1, number, 50).y for number in (1, -2, -3)] == pytest.approx([1.5, -5.25, -8])
    assert town.from_frenet(1, -2, 50).heading == pytest.approx(math.atan(-0.01))


def test_a_direct_junction_links_its_roads():
    assert successors(case("direct-junction")) == [((1, 0, -2), (3, 0, -1)), ((1, 0, -1), (2, 0, -1))]


@pytest.mark.parametrize("contact", ['contactPoint="end"', ""])
@pytest.mark.parametrize("rule", ["RHT", "LHT"])
def test_roads_that_meet_head_on_are_linked_both_ways_by_one_statement(rule, contact):
    """They are half a metre apart, so only what the file says can link them."""
    lanes = section(*(lane(side, inner=f'<link><successor id="{-side}"/></link>') for side in (-1, 1)))
    link = f'<link><successor elementType="road" elementId="2" {contact}/></link>'
    town = load(
        road(1, lanes=lanes, inner=link, attributes=f'rule="{rule}"'),
        road(2, geometry(x=200.5, heading=math.pi), section(lane(-1), lane(1)), attributes=f'rule="{rule}"'),
    )
    outbound = -1 if rule == "RHT" else 1
    assert successors(town) == [((1, 0, outbound), (2, 0, -outbound)), ((2, 0, outbound), (1, 0, -outbound))]


def test_left_hand_traffic_reverses_every_lane_and_link_of_a_junction():
    right = ssm.Road.from_opendrive("junction")
    left = ssm.Road.from_text(right.opendrive.replace('"RHT"', '"LHT"'))
    assert successors(left) == sorted((other, one) for one, other in successors(right))
    for one, other in zip(right.lanes, left.lanes, strict=True):
        assert other.waypoints["x"][::-1] == pytest.approx(one.waypoints["x"])
        assert (other.left, other.left_marking) == (one.right, one.right_marking)
    assert edge_threats(left, horizon=3) == []


def test_a_step_in_height_between_linked_roads_is_no_wall():
    town = load(road(1, lanes=LINKED, inner=FAR_LINK), road(2, geometry(x=100), profile=elevation(1.5)))
    assert edge_threats(town, model="held") == []


def test_a_reversed_lane_runs_the_other_way_and_is_another_carriageway():
    town = load(road(lanes=section(lane(-1) + lane(-2, attributes='direction="reversed"'))))
    assert abs(town.from_frenet(1, -2, 50).heading) == pytest.approx(math.pi)
    assert town.graph.number_of_edges() == 0
    scene = ssm.Scene([ssm.Actor(1, 10, -1.75, -0.1, 10, ssm.Circle(0.75))])
    assert ssm.Monitor(road=town, edges="carriageway").assess(scene, 1).t_c == pytest.approx(0.1 / math.sin(0.1))


def test_a_single_sided_section_leaves_the_other_side_as_it_was():
    one_side = section(lane(-1) + lane(-2), s=50, attributes='singleSide="true"')
    town = load(road(lanes=section(lane(-1), lane(1)) + one_side))
    assert town.to_frenet(75, 1.75).lane_id == 1
    assert ((1, 1, 1), (1, 0, 1)) in successors(town)


def test_links_pass_through_a_section_of_no_length():
    def linked(number, to):
        return lane(number, inner=f'<link><successor id="{to}"/></link>')

    shifted = lane(-1, "median", 0.5) + lane(-2)
    town = load(road(lanes=section(linked(-1, -1)) + section(linked(-1, -2), s=50) + section(shifted, s=50.0001)))
    assert successors(town) == [((1, 0, -1), (1, 2, -2))]


def test_ids_may_be_long_or_text_or_repeat():
    assert case("long-road-id").to_frenet(50, -1).road_id == 50_000_000_001
    town = load(road("Main Street"), road(7, geometry(y=50)), road(7, geometry(y=100)))
    assert [town.to_frenet(50, y).road_id for y in (0, 50, 100)] == [8, 7, 9]
    assert town.from_frenet("Main Street", -1, 5) == town.from_frenet(8, -1, 5) == town.from_frenet("8", -1, 5)
    assert "'Main Street' as 8, '7' as 9" in town.notes[0]
    with pytest.raises(ssm.InputError, match="no road High Street"):
        town.from_frenet("High Street", -1, 5)


@pytest.mark.parametrize(
    "curve",
    [
        '<arc curvature="0"/>',
        '<arc curvature="-1e-18"/>',
        '<spiral curvStart="0" curvEnd="0"/>',
        '<poly3 a="0" b="0" c="0" d="0"/>',
        '<paramPoly3 bU="1"/>',
        '<paramPoly3 bU="100"/>',
        '<paramPoly3 cU="300" dU="-200" pRange="normalized"/>',
    ],
)
def test_every_way_to_write_a_straight_line(curve):
    town = load(road(plan=geometry('<arc curvature="1"/>', length=0) + geometry(curve)))
    for s in (0, 30, 100):
        assert town.from_frenet(1, -1, s) == pytest.approx((s, -1.75, 0, 0), abs=1e-3)


@pytest.mark.parametrize(("start", "end"), [(0, 0.05), (0.03, -0.04), (0.02, 0.02), (0.02, 0.02 + 1e-13)])
def test_a_spiral_is_the_integral_of_its_heading(start, end):
    def heading(s):
        return 0.3 + start * s + (end - start) * s**2 / 200

    town = load(road(plan=geometry(f'<spiral curvStart="{start}" curvEnd="{end!r}"/>', heading=0.3)))
    at = town.lanes[0].waypoints[-1]
    expected = [quad(lambda s, part=part: part(heading(s)), 0, 100)[0] for part in (math.cos, math.sin)]
    assert [at["left_x"], at["left_y"], at["heading"]] == pytest.approx([*expected, heading(100)], abs=1e-7)


def test_a_poly3_is_measured_along_itself():
    length = quad(lambda u: math.hypot(1, 0.02 * u), 0, 50)[0]
    at = load(road(plan=geometry('<poly3 a="0" b="0" c="0.01" d="0"/>', length), length=length)).lanes[0].waypoints[-1]
    assert [at["left_x"], at["left_y"], at["heading"]] == pytest.approx([50, 25, math.pi / 4], abs=1e-4)


def test_a_lane_has_its_height():
    raised = '<height sOffset="0" inner="{0}" outer="{0}"/>'
    lanes = lane(-1) + lane(-2, "sidewalk", 2, raised.format(0.15)) + lane(-3, inner=raised.format(4))
    town = load(road(lanes=section(lanes), profile=elevation(10)))
    assert [town.surface(50, y, z)[0] for y, z in ((-3, 10), (-4.5, 10), (-7, 14))] == pytest.approx([10, 10.15, 14])
    scene = ssm.Scene(
        [ssm.Actor(1, 20, -7.25, 0, 10, ssm.Box(4, 2), z=14), ssm.Actor(2, 44, -7.25, 0, 0, ssm.Box(4, 2))]
    )
    assert ssm.Monitor(road=town).assess(scene, 1).t_c == pytest.approx(2)


def test_records_may_start_late():
    offset = '<laneOffset s="40" a="0" b="0.05" c="0" d="0"/>'
    town = load(road(lanes=offset + section(), profile=elevation(3, 0.1, s=40)))
    assert town.from_frenet(1, -1, 20)[1:3] == pytest.approx((-1.75, 3))
    assert town.from_frenet(1, -1, 60)[1:3] == pytest.approx((-0.75, 5))


@pytest.mark.parametrize(
    "text",
    [
        "Copyright -- somebody\n<?xml version='1.0'?>" + document(road()),
        document("<!-- a -- b <road> -->", road()) + "\0\0",
        document(road(attributes='name="This & That&nbsp;"')),
        '<!DOCTYPE OpenDRIVE SYSTEM "a.dtd">' + document(road()),
        document(road()).replace("<OpenDRIVE>", '<OpenDRIVE xmlns="urn:opendrive">'),
        document(road()).replace('<center><lane id="0" type="none"/></center>', ""),
        document(road()).replace('id="-1"', 'id="-2"'),
        document(road(), road(2, geometry(length=0, x=100), length=0)),
    ],
    ids=range(8),
)
def test_an_untidy_file_is_read(text):
    found = ssm.Road.from_text(text).to_frenet(50, -1)
    assert (found.s, found.e, found.left, found.right) == pytest.approx((50, 0.75, 1, 2.5), abs=1e-3)


BANKED = '<lateralProfile><superelevation s="0" a="{}" b="0" c="0" d="0"/></lateralProfile>'
FAR_LINK = '<link><successor elementType="road" elementId="2" contactPoint="start"/></link>'
LINKED = section(lane(-1, inner='<link><successor id="-1"/></link>'))


@pytest.mark.parametrize(
    ("parts", "note"),
    [
        ([road(inner=BANKED.format(0.1))], "banking .* level across: 1"),
        ([road(inner='<objects><object id="1"/><tunnel/></objects>')], "ignored: flat objects, tunnels"),
        ([road(inner='<signals><signal/></signals><type><speed max="9"/></type>')], "ignored: signs other than stop"),
        ([road(inner="<surface><CRG/></surface><hovercraft/>"), "<station/>"], "<hovercraft>, <station>, CRG"),
        ([road(lanes=section(lane(-1) + lane(-2, "lava")))], "unknown types count as off the road: 'lava'"),
        ([road(lanes=section(lane(-1) + lane(-2, width=None)))], "no width, on roads: 1"),
        ([road(plan=geometry(length=80))], "the shorter counts"),
        ([road(inner=FAR_LINK)], "not in the map are ignored: 2"),
        ([road(lanes=LINKED, inner=FAR_LINK), road(2, geometry(y=90))], "do not meet are ignored, from roads: 1"),
    ],
    ids=range(9),
)
def test_what_is_ignored_has_a_note(parts, note):
    (found,) = load(*parts).notes
    assert re.search(note, found)


def test_what_says_nothing_has_no_note():
    assert load(road(inner=BANKED.format(0) + "<objects/><signals/><surface/><userData/>")).notes == ()


def test_a_note_is_shown_once_and_kept_in_the_run(cli, tmp_path):
    (tmp_path / "banked.xodr").write_text(document(road(inner=BANKED.format(0.1))), encoding="utf-8")
    scenario = "name: a\nmap: banked.xodr\nduration: 0.2\nactors: {ego: {at: {road: 1, lane: -1, s: 5}, speed: 5}}"
    (tmp_path / "a.yaml").write_text(scenario, encoding="utf-8")
    assert cli("run", "a.yaml", "--out", "out").stderr.count("map banked: banking") == 1
    (events,) = (tmp_path / "out").rglob("events.csv")
    assert events.read_text(encoding="utf-8").count("map banked: banking") == 1


def test_a_damaged_map_is_read_or_refused_with_a_reason():
    text = (CASES / "direct-junction.xodr").read_text(encoding="utf-8")
    curves = ['<spiral curvStart="0" curvEnd="0.01"/>', '<paramPoly3 aU="0" bU="100" cV="3" pRange="normalized"/>']
    for curve in curves:
        text = text.replace("<line/>", curve, 1)
    values = list(re.finditer(r'"[^"]*"', text))
    rng = random.Random(0)
    outcomes = set()
    for _ in range(120):
        damaged = text
        for value in sorted(rng.sample(values, 2), key=lambda value: -value.start()):
            wrong = rng.choice(["", "0", "-1", "1e-9", "-300", "1e25", "nan", "x", "2", "9" * 30])
            damaged = f'{damaged[: value.start()]}"{wrong}"{damaged[value.end() :]}'
        try:
            waypoints = build_tables(damaged, "damaged").network.waypoints
            outcomes.add(all(np.isfinite(waypoints[name]).all() for name in ("x", "z", "heading", "curvature")))
        except ssm.InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
