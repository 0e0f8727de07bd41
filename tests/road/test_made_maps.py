"""Small maps whose answers can be worked out by hand, and files that cannot be used."""

import math
import subprocess
import sys

import numpy as np
import pytest
import shapely

import carla_ssm as ssm

CAR = ssm.Box(4, 2)
LINE = '<geometry s="0" x="0" y="0" hdg="0" length="200"><line/></geometry>'


def lane(number, kind, width):
    return f'<lane id="{number}" type="{kind}"><width sOffset="0" a="{width}" b="0" c="0" d="0"/></lane>'


def opendrive(geometry=LINE, length=200, rule="RHT", slope=0.0):
    """Two 3.5 m lanes each way, with 1 m shoulders and a pavement."""
    kinds = [("driving", 3.5), ("driving", 3.5), ("shoulder", 1), ("sidewalk", 2)]
    left = "".join(lane(number, *kind) for number, kind in enumerate(kinds, 1))
    right = "".join(lane(-number, *kind) for number, kind in enumerate(kinds, 1))
    return f"""<OpenDRIVE><header/><road id="1" junction="-1" length="{length}" rule="{rule}">
        <planView>{geometry}</planView>
        <elevationProfile><elevation s="0" a="0" b="{slope}" c="0" d="0"/></elevationProfile>
        <lanes><laneSection s="0"><left>{left}</left><center><lane id="0" type="none"/></center><right>{right}</right>
        </laneSection></lanes></road></OpenDRIVE>"""


@pytest.fixture(scope="module")
def ramp():
    return ssm.Road.from_text(opendrive(slope=0.1))


def threats(road, actor, **settings):
    return [
        (each.kind, pytest.approx(each.t_c, abs=2e-3))
        for each in ssm.Monitor(road=road, **settings).assess(ssm.Scene([actor]), 1).threats
    ]


def test_signs_follow_the_lane(ramp):
    up = ramp.to_frenet(50, -2.75, heading=0.1)
    down = ramp.to_frenet(50, 2.75, heading=0.1 - 3 * math.pi)
    assert up[:7] == pytest.approx((50, -1, 0.1, 0, 0.1, 1, -1), abs=1e-3)
    assert down[:7] == pytest.approx((50, -1, 0.1, 0, -0.1, 1, 1), abs=1e-3)
    assert (up.left, up.right) == pytest.approx((10.75, 5.25), abs=1e-3)
    assert ramp.from_frenet(1, 1, 50, -1, 0.1) == pytest.approx((50, 2.75, 5, 0.1 - math.pi), abs=1e-3)
    assert ramp.surface(50, 2, heading=math.pi) == pytest.approx((5, -0.1), abs=1e-3)


def test_a_lone_road_has_both_directions_and_their_neighbours(ramp):
    assert sorted(ramp.graph) == [(1, 0, -2), (1, 0, -1), (1, 0, 1), (1, 0, 2)]
    assert ramp.graph.edges[(1, 0, -1), (1, 0, -2)]["kind"] == "right" and ramp.graph.number_of_edges() == 4


@pytest.mark.parametrize(
    ("edges", "left", "right"), [("road", 9.75, 6.25), ("carriageway", 1.75, 6.25), ("lane", 1.75, 1.75)]
)
@pytest.mark.parametrize("solver", ["exact", "linear"])
def test_each_kind_of_edge(ramp, edges, left, right, solver):
    for kind, room, heading in (("road_left", left, 0.1), ("road_right", right, -0.1)):
        expected = (room - math.cos(0.1) - 2 * math.sin(0.1)) / (12 * math.sin(0.1))
        for turned in (0, math.pi):
            actor = ssm.Actor(1, 100 - 80 * math.cos(turned), -1.75 * math.cos(turned), heading + turned, 12, CAR)
            assert threats(ramp, actor, edges=edges, solver=solver) == [(kind, expected)]


def test_an_edge_threat_has_its_point_and_the_speed_into_it(ramp):
    threat = ssm.Monitor(road=ramp).assess(ssm.Scene([ssm.Actor(1, 20, -4, -0.5, 10, ssm.Circle(1))]), 1).threats[0]
    assert threat.other is None and threat.delta_v == pytest.approx(10 * math.sin(0.5))
    assert threat.point == pytest.approx((20 + 3 / math.tan(0.5), -8), abs=1e-3) and threat.bearing < 0


def test_a_graze_of_one_edge_does_not_hide_the_other(ramp):
    circling = ssm.Actor(1, 100, 0, -math.pi / 2, 5, ssm.Circle(1), steer=math.atan(1 / 7.2), wheelbase=1)
    assert [kind for kind, _ in threats(ramp, circling)] == ["road_right", "road_left"]


@pytest.mark.parametrize("edges", ["road", "carriageway", "lane"])
def test_the_end_of_the_map_is_no_edge(ramp, edges):
    for x in (150, 200, 203, 260):
        assert threats(ramp, ssm.Actor(1, x, -1.75, 0, 20, CAR), edges=edges) == []


@pytest.mark.parametrize(("y", "kind"), [(-7.5, "road_right"), (-12, "road_right"), (-300, "road_right")])
def test_off_the_road_is_contact_now(ramp, y, kind):
    assert threats(ramp, ssm.Actor(1, 50, y, 0, 0, CAR)) == [(kind, 0)]


def test_an_actor_with_no_height_stands_on_the_road(ramp):
    for z, expected in (({}, 7), ({"z": 16.4}, 7), ({"z": 0.0}, math.inf), ({"z": 25.0}, math.inf)):
        scene = ssm.Scene([ssm.Actor(1, 20, -1.75, 0, 20, CAR, z=2.0), ssm.Actor(2, 164, -1.75, 0, 0, CAR, **z)])
        assert ssm.Monitor(road=ramp).assess(scene, 1).t_c == pytest.approx(expected)


def test_left_hand_traffic():
    road = ssm.Road.from_text(opendrive(rule="LHT"))
    found = road.to_frenet(50, 2.75, heading=0)
    assert (found.lane_id, found.e, found.heading_error, found.left) == pytest.approx((1, 1, 0, 5.25), abs=1e-3)
    assert threats(road, ssm.Actor(1, 20, 1.75, -0.1, 10, ssm.Circle(0.75)), edges="carriageway") == [
        ("road_right", 1 / math.sin(0.1) / 10)
    ]


def test_a_ring_closes_and_the_lane_model_goes_round_it():
    length = 2 * math.pi * 50
    road = ssm.Road.from_text(
        opendrive(
            f'<geometry s="0" x="500000" y="5399950" hdg="0" length="{length}"><arc curvature="0.02"/></geometry>',
            length,
        )
    )
    assert road.graph.edges[(1, 0, -1), (1, 0, -1)]["kind"] == "successor"
    ego, parked = (
        ssm.Actor(
            number, *road.from_frenet(1, -1, s, 0.5)[:2], road.from_frenet(1, -1, s).heading, speed, ssm.Circle(1)
        )
        for number, s, speed in ((1, length - 30, 10), (2, 40, 0))
    )
    assert math.hypot(ego.x - 500_000, ego.y - 5_400_000) == pytest.approx(51.25, abs=2e-3)
    assert road.to_frenet(ego.x, ego.y).curvature == pytest.approx(1 / 51.75, abs=1e-5)
    lanes, held = (
        ssm.Monitor(road=road, model=model, edges="lane").assess(ssm.Scene([ego, parked]), 1)
        for model in ("lane", "held")
    )
    assert [(each.other, each.t_c) for each in lanes.threats] == [
        (2, pytest.approx((70 * 51.25 / 50 - 2) / 10, abs=2e-3))
    ]
    assert [each.kind for each in held.threats] == ["road_right"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not well-formed"),
        (opendrive()[:400], "not well-formed"),
        ("<html/>", "not OpenDRIVE"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><OpenDRIVE>&b;</OpenDRIVE>', "entities"),
        (opendrive(""), "no planView"),
        (opendrive(LINE.replace("line", "squiggle")), "none of"),
        (opendrive(LINE.replace('s="0"', 's="5"')), "must start at s=0"),
        (opendrive(LINE.replace('x="0"', 'x="nan"')), "not a number"),
        (opendrive(LINE.replace("200", "1e9"), length=1e9), "km of lanes"),
        (opendrive().replace("driving", "biking"), "no driving lane"),
        (opendrive().replace('a="3.5"', 'a="3500000"'), "m wide"),
    ],
    ids=range(11),
)
def test_a_bad_map_is_an_error_not_a_crash(text, message):
    with pytest.raises(ssm.InputError, match=message):
        ssm.Road.from_text(text)


def test_what_is_not_on_the_map_is_named(ramp):
    for place, message in (((2, -1, 5), "no road 2"), ((1, -9, 5), "no lane -9"), ((1, -1, 300), "not to 300")):
        with pytest.raises(ssm.InputError, match=message):
            ramp.from_frenet(*place)
    with pytest.raises(ssm.InputError, match="mountain"):
        ssm.Road.from_opendrive("nowhere")


def test_a_damaged_or_unwritable_road_cache_does_no_harm(tmp_path, monkeypatch):
    monkeypatch.setenv("CARLA_SSM_CACHE", str(tmp_path))
    expected = ssm.Road.from_text(opendrive()).outline
    (cached,) = tmp_path.glob("roads/*")
    whole = cached.read_bytes()
    cached.write_bytes(whole[:5000] + bytes(64) + whole[5064:])
    assert (ssm.Road.from_text(opendrive()).outline == expected).all()
    assert cached.read_bytes()[5000:5064] == whole[5000:5064]
    monkeypatch.setenv("CARLA_SSM_CACHE", str(cached))  # A file, so nothing can be made inside it.
    assert (ssm.Road.from_text(opendrive()).outline == expected).all()


def test_the_kernel_cache_survives_damage_and_two_writers(tmp_path, monkeypatch):
    (tmp_path / "doubling.py").write_text(
        "from carla_ssm.jit import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
    )
    monkeypatch.setenv("CARLA_SSM_CACHE", str(tmp_path / "cache"))

    def run(count=1):
        command = [sys.executable, "-c", "import doubling; print(doubling.double(21))"]
        started = [
            subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
            for _ in range(count)
        ]
        outputs = [each.communicate() for each in started]
        assert [out.strip() for out, _ in outputs] == ["42"] * count
        return "Compiling" in outputs[0][1]

    run(count=2)
    assert not run()
    for suffix in ("nbc", "nbi"):
        next(tmp_path.glob(f"cache/**/*.{suffix}")).write_bytes(b"damaged")
        assert run()
    code = next(tmp_path.glob("cache/**/*.nbc"))
    whole = code.read_bytes()
    start = len(whole) // 8
    code.write_bytes(whole[:start] + bytes(200) + whole[start + 200 :])
    assert run()
    assert not run()


@pytest.mark.parametrize("model", ["held", "single-track"])
def test_edges_in_tight_turns_agree_with_sampled_polygons(model):
    road = ssm.Road.from_opendrive("junction")
    rng = np.random.default_rng(0)
    times = np.arange(0, 2, 0.01)
    monitor = ssm.Monitor(2.0, road=road, model=model)
    pieces = road.outline
    hits = 0
    outline = shapely.multilinestrings(np.array(pieces[["x0", "y0", "x1", "y1"]].tolist()).reshape(-1, 2, 2))
    shapely.prepare(outline)
    starts = np.concatenate([lane.waypoints for lane in road.lanes if lane.is_driving and lane.junction])
    for start in rng.choice(starts, 40):
        length, speed, accel, steer, slip = rng.uniform((2, -8, -3, -0.6, -0.2), (10, 14, 3, 0.6, 0.2))
        pose = start["x"], start["y"], start["heading"]
        scene = ssm.Scene([ssm.Actor(1, *pose, speed, ssm.Box(length, 2), accel=accel, steer=steer, slip=slip)])
        path = monitor.forecast(scene).states(0, times)
        corners = np.array([1, -1, -1, 1]) * length / 2
        corners = (corners + np.array([1j, 1j, -1j, -1j])) * np.exp(1j * path["heading"][:, None])
        corners += (path["x"] + 1j * path["y"])[:, None]
        touching = shapely.intersects(outline, shapely.polygons(np.dstack([corners.real, corners.imag])))
        hits += touching.any()
        assert min(monitor.assess(scene, 1).t_c, 2) == pytest.approx(min(times[touching], default=2), abs=0.0101)
    assert hits > 15
