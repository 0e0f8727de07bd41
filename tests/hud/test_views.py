"""The chase and driver's views with no camera, read back from their pixels."""

import dataclasses
import math
from contextlib import closing

import numpy as np
import pygame
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import carla_ssm as ssm
from carla_ssm.errors import InputError
from carla_ssm.hud import Painter
from carla_ssm.hud.draw import theme
from carla_ssm.hud.draw.banner import DEEP_RED
from carla_ssm.hud.draw.ui_overlay import UiOverlay
from carla_ssm.hud.history import History
from carla_ssm.hud.view import build_view
from carla_ssm.hud.window import Window
from carla_ssm.sources.picture import Picture

EGO = ssm.Actor(1, 100, -1.75, 0, 10)
WINDSCREEN = np.s_[:, 120:570]
MIRROR = np.s_[480:800, 25:100]


@pytest.fixture(scope="module")
def straight():
    return ssm.Road.from_opendrive("straight")


@pytest.fixture(scope="module")
def mountain():
    return ssm.Road.from_opendrive("mountain")


def look(*actors, road=None, viewpoint="driver", picture=None):
    monitor = ssm.Monitor(road=road)
    tick = monitor.tick(ssm.Scene(actors), (1,))
    history = History()
    history.add(tick)
    return dataclasses.replace(build_view(tick, 1, monitor, history, picture), viewpoint=viewpoint)


def paint(view, **overlay):
    """(x, y, 3)"""
    return pygame.surfarray.array3d(Painter().paint(view, UiOverlay(**overlay)))


def covered_by(other, *rest, road=None):
    """The pixels that change when an actor joins the rest, with alerts withheld."""
    before, after = (paint(look(*actors, road=road), alerts=False) for actors in (rest, (*rest, other)))
    return (before != after).any(axis=-1)


def on_lane(road, number, s, speed=0.0):
    x, y, z, heading = road.from_frenet(1, -1, s)
    return ssm.Actor(number, x, y, heading, speed, z=z, grade=road.surface(x, y)[1])


def has(pixels, colour):
    return (pixels == colour).all(axis=-1).any()


@pytest.mark.parametrize(
    ("kind", "length", "width", "height"),
    [
        ("vehicle", 4.6, 1.9, 1.5),
        ("vehicle", 5.6, 2.0, 2.4),
        ("vehicle", 9.0, 2.5, 3.4),
        ("vehicle", 12.0, 2.5, 3.0),
        ("cyclist", 1.7, 0.6, 1.7),
        ("walker", 0.5, 0.5, 1.2),
        ("obstacle", 1.0, 3.0, 2.0),
    ],
)
def test_an_actor_has_its_true_size_and_place(kind, length, width, height):
    other = ssm.Actor(2, 120 + length / 2, -1.4, shape=ssm.Box(length, width), height=height, kind=kind)
    across, down = np.nonzero(covered_by(other, EGO))
    scale = 640 / math.tan(math.radians(50)) / 19.9  # pixels a metre, from eyes that are in line with it
    assert (across.mean(), np.ptp(across)) == pytest.approx((640, width * scale), abs=0.2 * scale)
    assert np.ptp(down) == pytest.approx(height * scale, abs=0.2 * scale)


def test_the_nearer_actor_hides_the_further_whatever_their_order():
    lorry = ssm.Actor(2, 118, -1.75, shape=ssm.Box(9, 2.5), height=3.4)
    assert not covered_by(ssm.Actor(3, 130, -1.75), EGO, lorry).any()
    assert covered_by(ssm.Actor(3, 110, -1.75), EGO, lorry).sum() > 10_000


def test_a_crest_hides_a_car_and_the_path_to_it_but_not_its_frame(mountain):
    target = on_lane(mountain, 2, 360)
    below, on_top = on_lane(mountain, 1, 270, 25), on_lane(mountain, 1, 325, 25)
    assert not covered_by(target, below, road=mountain).any()
    assert covered_by(target, on_top, road=mountain).sum() > 400
    view = look(below, target, road=mountain)
    assert has(paint(view)[WINDSCREEN], theme.heat(view.risk.t_c))
    assert not has(paint(view)[WINDSCREEN], theme.TEXT)  # The ego's ghost is beyond the crest.


def test_an_actor_that_was_given_no_height_sits_on_the_slope(mountain):
    placed = on_lane(mountain, 1, 450)
    bare = ssm.Actor(1, placed.x, placed.y, placed.heading)
    one, other = (paint(look(ego, road=mountain), alerts=False) for ego in (placed, bare))
    assert (one != other).any(axis=-1).mean() < 0.001


def test_the_path_lies_on_the_road_and_under_what_stands_on_it(straight):
    crossing = ssm.Actor(2, 110, -1.75, math.pi / 2, 12, shape=ssm.Box(1, 1), height=2, kind="obstacle")
    view = look(EGO, crossing, road=straight)
    assert not view.risk.threats
    is_tinted = (paint(view) != paint(view, alerts=False)).any(axis=-1)
    assert is_tinted[700, 500] and covered_by(crossing, EGO, road=straight)[670, 400] and not is_tinted[670, 400]


def test_what_is_behind_on_the_left_is_on_the_left_of_the_mirror(straight):
    changed = covered_by(ssm.Actor(2, 85, 1.75), EGO, road=straight)
    assert changed[MIRROR].sum() > 500 and not changed[WINDSCREEN][:, 5:].any()
    assert np.nonzero(changed)[0].max() < 640


@pytest.mark.parametrize("picture", [None, Picture(np.zeros((9, 16, 4), np.uint8), 0, 100, -1.4, 1.2, 0, 0, 0, 1.2)])
@pytest.mark.parametrize(
    ("other", "where"),
    [
        (ssm.Actor(2, 99, 2.0, -0.2, 10), "left"),
        (ssm.Actor(2, 99, -5.5, 0.2, 10), "right"),
        (ssm.Actor(2, 85, -1.75, 0, 18), "behind"),
        (ssm.Actor(2, 115, -1.75), None),
    ],
)
def test_a_threat_that_is_out_of_sight_gets_a_pointer(other, where, picture):
    view = look(EGO, other, picture=picture)
    pixels = paint(view)
    spots = {"left": pixels[60:130, 150:215], "right": pixels[1150:1220, 150:215], "behind": pixels[605:675, 130:200]}
    colour = theme.heat(view.marks[0].t_c)
    assert [name for name, spot in spots.items() if (spot == colour).all(axis=-1).sum() > 500] == [where][: bool(where)]


@pytest.mark.parametrize("viewpoint", ["top", "chase", "driver"])
def test_a_withheld_alert_leaves_no_trace_in_the_picture(straight, viewpoint):
    alarming, calm = (
        look(EGO, ssm.Actor(2, 112, -1.75, 0, speed), road=straight, viewpoint=viewpoint) for speed in (0, 10)
    )
    assert (alarming.risk.alert, calm.risk.alert) == ("critical", "none")
    assert (paint(alarming, alerts=False) == paint(calm, alerts=False)).all()
    assert has(paint(alarming), DEEP_RED)


@pytest.mark.parametrize(
    "actors", [[], [dataclasses.replace(EGO, x=math.nan)], [EGO, ssm.Actor(2, 120, 0, 0, math.nan)]]
)
def test_unknown_never_looks_safe_from_the_seat(actors):
    assert (paint(look(*actors)) == theme.UNKNOWN).all(axis=-1).sum() > 20_000


@settings(max_examples=40)
@given(
    st.dictionaries(
        st.sampled_from(["x", "z", "heading", "speed", "accel", "grade", "length", "width", "height"]),
        st.sampled_from([0.0, -3.0, 25.0, 1e5, -1e7, 1e300, math.inf, math.nan]),
    ),
    st.booleans(),
    st.sampled_from(["chase", "driver"]),
    st.sampled_from([(320, 180), (181, 333), (700, 90), (8, 8)]),
)
def test_no_value_or_size_breaks_a_picture(straight, values, of_ego, viewpoint, size):
    scene = ssm.Scene([EGO, ssm.Actor(2, 112, -1.75)])
    for column, value in values.items():
        scene.rows[column][0 if of_ego else 1] = value
    monitor = ssm.Monitor(road=straight)
    assert Painter(size, viewpoint).draw(monitor.tick(scene, (1,)), monitor).get_size() == size


@pytest.mark.parametrize(
    ("has_camera", "keys", "expected"),
    [
        (False, "vvv", ["chase", "driver", "top"]),
        (True, "vvv", ["driver", "top", "chase"]),
        (True, "cc", ["top", "chase"]),
        (False, "cvcc", ["chase", "driver", "top", "driver"]),
    ],
)
def test_keys_change_the_view(has_camera, keys, expected):
    picture = Picture(np.zeros((9, 16, 4), np.uint8), 0, 93, 0, 3, 0, 0, 0, 1.5) if has_camera else None
    found = []
    with closing(Window("test")) as window:
        for key in keys:
            window.show(look(EGO, viewpoint=None, picture=picture))
            window.press(ord(key))
            found.append(window.viewpoint)
    assert found == expected


def test_a_view_that_does_not_exist_is_refused():
    with pytest.raises(InputError, match="one of top, chase, driver, not 'side'"):
        Painter(view="side")


def test_a_run_its_analysis_and_its_replay_take_the_view(cli, tmp_path):
    commands = [["run", "ncap/ccrs", "--out", "run"], ["analyze", "run", "--out", "again"], ["replay", "run"]]
    for command in commands:
        assert cli(*command, "--view", "driver", "--screenshot", "seat.png").returncode < 2
        red, _, blue, _ = pygame.image.load(tmp_path / "seat.png").get_at((400, 30))
        assert blue > 200 > red  # the sky
        (tmp_path / "seat.png").unlink()
