import json
import shutil
from contextlib import closing

import pygame
import pytest

import carla_ssm as ssm
from carla_ssm.errors import InputError
from carla_ssm.hud.draw.banner import DEEP_RED
from carla_ssm.hud.playback import Playback
from carla_ssm.hud.replay import Player, replay
from carla_ssm.hud.window import Window
from carla_ssm.testing import run_scenario

SCENARIO = {
    "map": "straight",
    "duration": 16,
    "dt": 0.1,
    "actors": {
        "ego": {"at": {"road": 1, "lane": -1, "s": 20}, "speed": 10},
        "parked": {"at": {"road": 1, "lane": -1, "s": 170}},
    },
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replay") / "run"
    run_scenario(SCENARIO, out=folder)
    return folder


@pytest.fixture
def press(folder):
    playback = Playback(ssm.load_run(folder))
    with closing(Window("test")) as window:
        player = Player(playback, window)

        def press(*keys, elapsed=0.0):
            for key in keys:
                pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=key, mod=0))
            player.frame(elapsed)
            return round(playback.time, 6)

        yield press


def shown(playback):
    yield playback.tick.risks[0]
    while playback.step():
        yield playback.tick.risks[0]


@pytest.mark.parametrize("settings", [{}, {"model": "SomeonesOwn", "solver": "rk4", "horizon": 1.0, "edges": "none"}])
def test_a_replay_shows_what_was_logged_even_if_the_model_is_gone(folder, tmp_path, settings):
    copy = shutil.copytree(folder, tmp_path / "copy")
    info = json.loads((copy / "run.json").read_text())
    (copy / "run.json").write_text(json.dumps({**info, "settings": info["settings"] | settings}))
    run = ssm.load_run(copy)
    risks = list(shown(Playback(run)))
    assert [risk.alert for risk in risks] == list(run.ticks["alert"])
    assert [risk.t_c for risk in risks] == pytest.approx(list(run.ticks["t_c"]), abs=1e-5)
    assert {risk.threats[0].other for risk in risks if risk.t_c < 9} == {2}
    assert all(risk.reason for risk in risks if risk.alert != "none")


def test_play_pause_step_and_speed(press):
    assert press(elapsed=1.0) == 1.0
    assert press(pygame.K_UP, elapsed=1.0) == 3.0
    assert press(pygame.K_SPACE, elapsed=1.0) == 3.0
    assert press(pygame.K_PERIOD, pygame.K_PERIOD) == 3.2
    assert press(pygame.K_COMMA, pygame.K_COMMA, pygame.K_COMMA, elapsed=1.0) == 2.9
    assert press(pygame.K_DOWN, pygame.K_DOWN, pygame.K_SPACE) == 2.9
    assert press(elapsed=1.0) == 3.4


def test_seeking(press, folder):
    end = ssm.load_run(folder).ticks["time"].max()
    assert press(pygame.K_SPACE, pygame.K_RIGHT) == 5.0
    assert press(pygame.K_END, pygame.K_PERIOD) == end
    assert press(pygame.K_LEFT) == pytest.approx(end - 5)
    assert press(pygame.K_HOME, pygame.K_COMMA) == 0.0
    pygame.event.post(pygame.event.Event(pygame.MOUSEBUTTONDOWN, button=1, pos=(640, 676)))
    assert press() == pytest.approx(end / 2, abs=0.11)


def test_jumping_from_alert_to_alert(press, folder):
    raised = list(ssm.load_run(folder).events.query("kind == 'alert_raised'")["time"])
    assert len(raised) > 1
    assert [press(pygame.K_n) for _ in raised] == raised
    assert press(pygame.K_n) == raised[-1]
    assert press(pygame.K_b) == raised[-2]


def test_pictures_of_a_run_need_no_window(folder, tmp_path, cli):
    assert cli("replay", folder, "--screenshot", "worst.png").returncode == 0
    replay(folder, at=2.0, screenshot=tmp_path / "calm.png")
    worst, calm = (pygame.image.load(tmp_path / name).get_at((1270, 4))[:3] for name in ("worst.png", "calm.png"))
    assert worst == DEEP_RED != calm


@pytest.mark.parametrize(("options", "message"), [({"at": 99.0}, "runs from 0 to"), ({"ego": 7}, "no ego 7: it has 1")])
def test_a_time_or_ego_that_the_run_lacks_is_refused(folder, options, message):
    with pytest.raises(InputError, match=message):
        replay(folder, **options)
