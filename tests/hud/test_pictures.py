"""What the pictures show, read back from their pixels."""

import dataclasses
import itertools
import math

import numpy as np
import pygame
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import carla_ssm as ssm
from carla_ssm.hud import Painter
from carla_ssm.hud.draw import theme
from carla_ssm.hud.draw.banner import DEEP_RED
from carla_ssm.hud.draw.birdseye import on_other_level, overhead
from carla_ssm.hud.draw.forecasts import edge_near
from carla_ssm.hud.draw.geometry import Area, footprint
from carla_ssm.hud.draw.roadmap import RoadMap
from carla_ssm.hud.history import History
from carla_ssm.hud.view import build_view
from carla_ssm.risk.result import Threat
from carla_ssm.risk.tick import Tick
from carla_ssm.sources.picture import Picture

CAR = ssm.Box(4.0, 2.0)
EGO = ssm.Actor(1, 0, 0, 0, 10, CAR)
STAGE = Area(0, 64, 1280, 620)


@pytest.fixture(scope="module")
def overpass():
    return ssm.Road.from_opendrive("overpass")


def look(*actors, road=None, picture=None, **risk):
    monitor, scene, history = ssm.Monitor(road=road), ssm.Scene(actors), History()
    tick = Tick(scene, road, (dataclasses.replace(monitor.update(scene, 1), **risk),))
    history.add(tick)
    return build_view(tick, 1, monitor, history, picture)


def paint(view, size=(1280, 720)):
    """(x, y, 3)"""
    return pygame.surfarray.array3d(Painter(size).paint(view))


def count(pixels, colour):
    return int((pixels == colour).all(axis=-1).sum())


def colour_at(view, x, y):
    across, down = overhead(view, STAGE).project(np.array([x, y], float))
    return tuple(paint(view)[int(across), int(down)].tolist())


def test_a_calm_picture_has_no_warm_colour_but_the_legend():
    pixels = paint(look(EGO, ssm.Actor(2, 20, 4, 0, 10, CAR))).astype(int)
    pixels[:340, 210:230] = 0
    assert not (pixels[..., 0] > pixels[..., 2]).any()


@pytest.mark.parametrize("size", [(1280, 720), (640, 360), (701, 903), (2560, 1080)])
@pytest.mark.parametrize(("alert", "colour"), [("warning", theme.BANDS[1].colour), ("critical", DEEP_RED)])
def test_an_alert_fills_the_banner_and_frames_the_window(size, alert, colour):
    pixels = paint(look(EGO, alert=alert, reason="a very long reason " * 50), size)
    assert all((side == colour).all() for side in (pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]))


@pytest.mark.parametrize(
    "view",
    [
        lambda: look(),
        lambda: look(dataclasses.replace(EGO, x=math.nan)),
        lambda: look(EGO, ssm.Actor(2, 20, 0, 0, math.nan, CAR)),
        lambda: look(EGO, t_c=math.nan, alert="none"),
        lambda: look(EGO, alert="unknown"),
        lambda: look(EGO).stale("no data"),
    ],
)
def test_unknown_never_looks_safe(view):
    pixels = paint(view())
    assert count(pixels[:, :64], theme.UNKNOWN) > 20_000
    assert count(pixels[20:200, 110:190], theme.UNKNOWN) > 300  # the large question mark


@pytest.mark.parametrize(("speed", "band"), [(-10, 0), (0, 1), (4, 2), (6, 3), (8, 4)])
def test_actors_take_the_colour_of_their_time(speed, band):
    view = look(EGO, ssm.Actor(2, 20, 0, 0, speed, CAR), ssm.Actor(3, 20, 5, 0, 10, CAR))
    assert colour_at(view, 20, 0) == theme.BANDS[band].colour
    assert colour_at(view, 20, 5) == theme.TRAFFIC


def test_ghosts_touch_at_the_moment_of_contact():
    view = look(EGO, ssm.Actor(2, 24, 0, 0, 5, CAR))
    ego, other = footprint(view.ego_path[-1:]), footprint(view.encounters[0].path[-1:])
    assert (ego[..., 0].max(), other[..., 0].min()) == pytest.approx((42, 42), abs=0.01)


def test_covering_circles_are_drawn_where_the_contact_test_has_them():
    circles = ssm.Circles.covering(ssm.Box(6, 2), 3)
    drawn = footprint(ssm.Scene([ssm.Actor(1, 5, 1, math.pi / 2, shape=circles)]).rows)[..., :2]
    assert drawn.mean(axis=1) == pytest.approx(np.array([(5, -1), (5, 1), (5, 3)]))
    assert np.ptp(drawn[0], axis=0) == pytest.approx([2 * circles.radius] * 2)


def test_only_the_edge_that_is_met_is_coloured(overpass):
    lines = edge_near(overpass.outline, np.array([0.0, -4.0, 0.0]), 20)
    assert lines[..., 1] == pytest.approx(-4, abs=0.02)
    assert lines[..., 0].min() < -19 and lines[..., 0].max() > 19


def test_the_egos_level_is_on_top_at_an_overpass(overpass):
    below, above = (-15, -1.75, 0, 10, CAR), (1.75, -15, math.pi / 2, 10, CAR)
    under = look(ssm.Actor(1, *below), ssm.Actor(2, *above, z=7), road=overpass)
    over = look(ssm.Actor(1, *above, z=7), ssm.Actor(2, *below), road=overpass)
    for view in (under, over):
        assert on_other_level(view, view.actors, RoadMap(overpass)).tolist() == [False, True]
        assert colour_at(view, -1.75, 1.75) == theme.ASPHALT
    assert sum(colour_at(under, -1.75, 12)) < sum(theme.ASPHALT) == sum(colour_at(over, -1.75, 12))


@pytest.mark.parametrize("name", ["Town03", "Town04", "velodrome"])
def test_every_driving_lane_of_a_real_map_is_paved(data, name):
    road = ssm.Road.from_opendrive(data / "maps" / f"{name}.xodr")
    roadmap, painter = RoadMap(road), Painter()
    waypoints = np.concatenate([lane.waypoints for lane in road.lanes if lane.is_driving])
    waypoints = waypoints[waypoints["width"] > 2.5]
    for spot in waypoints[:: len(waypoints) // 12]:
        projection = overhead(look(ssm.Actor(1, spot["x"], spot["y"], spot["heading"], 30)), STAGE)
        painter.canvas.clear(theme.NIGHT)
        for level in (roadmap.ground, roadmap.decks):
            painter.canvas.fill(
                level.asphalt.near(projection.middle, projection.reach), theme.ASPHALT, matrix=projection.matrix
            )
        seen = projection.project(np.column_stack([waypoints["x"], waypoints["y"]]))
        across, down = seen[STAGE.holds_each(seen)].astype(int).T
        paved = (pygame.surfarray.array3d(painter.canvas.surface)[across, down] == theme.ASPHALT).all(axis=1)
        assert paved.mean() > 0.995  # A lane's very end lies on the border.


@pytest.mark.parametrize("size", [(1280, 720), (640, 360)])
def test_the_overlay_frames_the_threat_in_the_cameras_picture(size):
    image = np.zeros((size[1], size[0], 4), np.uint8)
    image[..., 0] = 200  # blue, with CARLA's alpha left at zero
    picture = Picture(image, 0, -7.0, 0.0, 3.0, 0.0, 0.0, 0.0, math.pi / 2)
    walker = ssm.Actor(2, 13, -5, math.pi / 2, 4, ssm.Box(0.5, 0.5), kind="walker", height=2.0)
    pixels = paint(look(EGO, walker, picture=picture))
    assert tuple(pixels[420, 120]) == (0, 0, 200)
    across, down = np.nonzero((pixels[770:850, 386:500] == theme.BANDS[1].colour).all(axis=-1))
    # 20 m ahead, 5 m to the right and from 1 to 3 m below a lens of 640 pixels: x = 800, y from 392 to 456.
    assert (770 + across.max(), 386 + down.min(), 386 + down.max()) == pytest.approx((814, 388, 461), abs=2)
    assert count(pixels[1020:1260, 80:460], theme.NIGHT) > 50_000  # the inset


NUMBERS = st.sampled_from([0.0, 1.0, -3.0, 25.0, 1e5, -1e12, 1e300, math.inf, math.nan])


@settings(max_examples=40)
@given(
    st.dictionaries(
        st.sampled_from(["x", "z", "heading", "speed", "accel", "steer", "grade", "length", "height"]), NUMBERS
    ),
    st.booleans(),
    st.text(),
)
def test_no_value_or_name_breaks_a_picture(overpass, values, of_ego, name):
    scene = ssm.Scene([EGO, ssm.Actor(2, 12, 0, shape=CAR, name=name)])
    for column, value in values.items():
        scene.rows[column][0 if of_ego else 1] = value
    monitor, painter = ssm.Monitor(road=overpass), Painter((320, 180))
    tick = Tick(scene, overpass, (monitor.update(scene, 1),))
    for picture in (None, Picture(np.zeros((9, 16, 4), np.uint8), 0, -7.0, 0.0, 3.0, 0.0, 0.0, 0.0, 1.5)):
        assert painter.draw(tick, monitor, picture).get_size() == (320, 180)


# Viénot, Brettel and Mollon's (1999) projections of linear RGB
DICHROMATS = {
    "protanope": [(0.11238, 0.88762, 0), (0.11238, 0.88762, 0), (0.00401, -0.00401, 1)],
    "deuteranope": [(0.29275, 0.70725, 0), (0.29275, 0.70725, 0), (-0.02234, 0.02234, 1)],
}


@pytest.mark.parametrize("eye", DICHROMATS)
def test_the_scale_is_clear_without_red_or_green_cones(eye):
    colours = np.array([*(band.colour for band in theme.BANDS), theme.TRAFFIC, theme.ASPHALT]) / 255
    seen = 255 * np.clip(colours**2.2 @ np.transpose(DICHROMATS[eye]), 0, 1) ** (1 / 2.2)
    assert min(math.dist(*pair) for pair in itertools.combinations(seen, 2)) > 50


@pytest.mark.parametrize(("speed", "is_forecast"), [(0, True), (6, False), (10, False)])
def test_the_cause_of_an_alert_is_never_drawn_calm(speed, is_forecast):
    cause = Threat("vehicle", 2, 1.5, 5.0, (18.0, 0.0), 0.0, 10.0)
    view = look(EGO, ssm.Actor(2, 20, 0, 0, speed, CAR), alert="warning", cause=cause)
    assert colour_at(view, 20.4, -0.8) == pytest.approx(theme.BANDS[1].colour, abs=45)
    assert [each.is_forecast for each in view.encounters] == [is_forecast]
