"""What a driver is shown: one time, a wide view, mirrors and glances, with nothing over a threat."""

import math
import re
from contextlib import closing
from dataclasses import replace

import imageio_ffmpeg
import pygame
import pytest

import carla_ssm as ssm
from carla_ssm.hud import Painter
from carla_ssm.hud.draw.canvas import Canvas
from carla_ssm.hud.draw.ui_overlay import UiOverlay
from carla_ssm.hud.files import Screenshot, Video
from carla_ssm.hud.size import read_size
from carla_ssm.hud.window import Window
from tests.hud.test_views import EGO, covered_by, look, paint


def test_one_time_is_shown_during_an_alert_and_it_is_the_alert_s(monkeypatch):
    view = look(replace(EGO, accel=3), ssm.Actor(2, 126, -1.75), ssm.Actor(3, 140, -1.75))
    assert view.risk.alert == "warning" and f"{view.risk.t_c:.1f}" != f"{view.risk.cause.t_c:.1f}"
    written = []
    monkeypatch.setattr(Canvas, "text", lambda self, words, x, *rest: written.append(words) or x)
    Painter().paint(view, UiOverlay(footer=False))
    assert [words for words in written if re.search(r"\d\.\d( s|$)", words) and "m/s²" not in words] == [
        f"{view.risk.cause.t_c:.1f}"
    ]
    assert f"vehicle ahead, needs {view.risk.needed_decel:.1f} m/s² of 9.0" in written


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("t_c", [3.0, 1.5, 0.5])
def test_a_car_that_crosses_at_the_ego_s_speed_is_in_plain_sight(side, t_c):
    crossing = ssm.Actor(2, 103.2 + 10 * t_c, -1.75 - side * (1 + 10 * t_c), side * math.pi / 2, 10)
    body = covered_by(crossing, EGO)
    view = look(EGO, crossing)
    is_drawn_over = (paint(view, message="Paused") != paint(view, alerts=False)).any(axis=-1)
    assert body.sum() > 1000 and is_drawn_over[body].mean() < 0.1  # The corners of its frame may touch it.


def test_a_mirror_makes_way_for_a_tall_threat():
    lorry = ssm.Actor(2, 108, -1.75, shape=ssm.Box(9, 2.5), height=3.8)
    follower = ssm.Actor(3, 85, -1.75, 0, 10)
    assert (paint(look(EGO, lorry)) == paint(look(EGO, lorry, follower)))[480:800, 25:100].all()


@pytest.mark.parametrize(("y", "columns"), [(1.75, (22, 282)), (-5.25, (998, 1258))])
def test_a_car_in_the_blind_spot_is_in_the_side_mirror(y, columns):
    changed = covered_by(ssm.Actor(2, 96, y), EGO)
    assert changed[slice(*columns), :125].sum() > 0.9 * changed.sum() > 3000


def test_a_glance_shows_what_is_abreast_for_as_long_as_the_key_is_held():
    alone, together = look(EGO), look(EGO, ssm.Actor(2, 102, 8))
    seen = []
    with closing(Window("test", viewpoint="driver")) as window:
        window.lock()
        for kind, key in ((pygame.KEYDOWN, pygame.K_z), (pygame.KEYUP, pygame.K_z), (pygame.KEYDOWN, pygame.K_x)):
            pygame.event.post(pygame.event.Event(kind, key=key, mod=0))
            list(window.events())
            seen.append((paint(window.as_chosen(alone)) != paint(window.as_chosen(together))).any())
    assert seen == [True, False, False]


def test_pictures_and_videos_take_a_size(tmp_path):
    view = look(EGO)
    size = read_size(" 640 X 360")
    with closing(Screenshot(tmp_path / "a.png", size)) as still, closing(Video(tmp_path / "a.mp4", True, size)) as film:
        still.offer(view.risk, lambda: view)
        film.offer(0.0, lambda: view)
    with closing(imageio_ffmpeg.read_frames(str(tmp_path / "a.mp4"))) as frames:
        assert next(frames)["size"] == pygame.image.load(tmp_path / "a.png").get_size() == (640, 360)
    with pytest.raises(ssm.InputError, match="even"):
        Video(tmp_path / "b.mp4", True, (641, 360))


@pytest.mark.parametrize("words", ["1080p", "100x100", "99999x720", "1280x-720"])
def test_a_bad_size_is_refused(words):
    with pytest.raises(ssm.InputError, match="size"):
        read_size(words)
