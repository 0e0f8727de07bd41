"""The HUD beside the loop: files with no display, and a window that never holds a live source back."""

import math
import os
import re
import sys
import threading
import time
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pygame
import pytest
from PIL import Image

import carla_ssm as ssm
from carla_ssm.errors import InputError
from carla_ssm.hud import Hud, Painter, viewer
from carla_ssm.hud.display import FollowedEgo
from carla_ssm.hud.draw import theme
from carla_ssm.hud.draw.banner import DEEP_RED
from carla_ssm.hud.tone import Tone
from carla_ssm.loop import Loop
from carla_ssm.risk.result import Risk
from carla_ssm.risk.tick import Ending, Tick
from carla_ssm.scene import Frame

DOCS = Path(__file__).parents[2] / "docs"


class Approach:
    """At 10 m/s towards a car 3.5 s away, which vanishes after three."""

    road = None

    def __init__(self, step=0.1, duration=4.0, is_live=False):
        self.times, self.is_live = np.arange(0, duration, step).tolist(), is_live

    def describe(self):
        return {"kind": "test"}

    def frames(self):
        for frame, now in enumerate(self.times):
            actors = [ssm.Actor(1, 10 * now, 0, 0, 10), ssm.Actor(2, 39.6, 0 if now < 3 else 50)]
            yield Frame(ssm.Scene(actors, now, frame), (1,))

    def close(self):
        pass


def watch(source, **outputs):
    monitor = ssm.Monitor()
    return Loop(source, monitor, [Hud(source, monitor, **{"window": False, **outputs})]).run()


def read_video(path):
    frames = imageio_ffmpeg.read_frames(str(path))
    about = next(frames)
    return about["fps"], [
        np.frombuffer(frame, np.uint8).reshape(*about["size"][::-1], 3)[4, -40].tolist() for frame in frames
    ]


@pytest.fixture
def painted(monkeypatch):
    """The views that are painted. Painting waits while `gate` is shut."""

    class Painted(list):
        gate = threading.Event()

    views, paint = Painted(), Painter.paint

    def watched(self, view, *overlay):
        assert views.gate.wait(60)
        views.append(view)
        return paint(self, view, *overlay)

    views.gate.set()
    monkeypatch.setattr(Painter, "paint", watched)
    return views


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_the_screenshot_is_of_the_worst_moment_while_there_is_still_a_forecast(tmp_path, painted):
    watch(Approach(), screenshot=tmp_path / "new" / "worst.png")
    assert [(each.risk.alert, each.risk.t_c) for each in painted] == [("critical", pytest.approx(0.95, abs=0.06))]
    image = pygame.image.load(tmp_path / "new" / "worst.png")
    assert (image.get_size(), image.get_at((1270, 4))) == ((1280, 720), (*DEEP_RED, 255))


@pytest.mark.parametrize(("name", "step", "rate"), [("a.mp4", 0.1, 10), ("a.gif", 0.4, 10)])
def test_a_video_plays_in_simulated_time(tmp_path, name, step, rate):
    watch(Approach(step), video=tmp_path / name)
    found, corners = read_video(tmp_path / name)
    assert found == rate
    assert len(corners) / rate == pytest.approx(4, abs=0.25)
    assert corners[-1] == pytest.approx(theme.PANEL, abs=8)
    assert corners[round(2.9 * rate)] == pytest.approx(DEEP_RED, abs=8)


def test_an_animation_is_written_from_the_seat(tmp_path):
    watch(Approach(0.2, 1.0), video=tmp_path / "a.webp", view="driver")
    with Image.open(tmp_path / "a.webp") as animation:
        red, _, blue = animation.convert("RGB").getpixel((200, 10))
        assert (animation.n_frames, animation.size, blue > 200 > red) == (5, (854, 480), True)


def test_a_fast_source_is_filmed_at_an_even_share_of_its_ticks(tmp_path, painted):
    watch(Approach(0.01, 0.4), video=tmp_path / "a.mkv")
    assert np.diff([each.tick.scene.time for each in painted][1:]) == pytest.approx(0.04)


def test_a_live_source_loses_no_tick_to_a_display_that_is_stuck(tmp_path, painted):
    source, monitor = Approach(0.05, is_live=True), ssm.Monitor()
    loop = Loop(source, monitor, [Hud(source, monitor, window=True, video=tmp_path / "live.mp4")])
    painted.gate.clear()
    ticks = [loop.step(frame) for frame in source.frames()]
    assert (len(ticks), painted.gate.is_set()) == (80, False)
    painted.gate.set()
    loop.close(Ending("completed"))
    assert len(read_video(tmp_path / "live.mp4")[1]) == pytest.approx(80, abs=1)


def test_a_silent_source_turns_unknown(painted, monkeypatch):
    monkeypatch.setattr(viewer, "STALE_LIVE", 0.2)
    source, monitor = Approach(is_live=True), ssm.Monitor()
    loop = Loop(source, monitor, [Hud(source, monitor)])
    eventually(lambda: painted)
    assert (painted[0].risk.alert, painted[0].risk.reason) == ("unknown", "waiting for the first frame")
    assert loop.step(next(source.frames())).risks[0].alert != "unknown"
    eventually(lambda: painted[-1].risk.reason.startswith("no data for"))
    assert painted[-1].risk.alert == "unknown" and math.isnan(painted[-1].risk.t_c)
    loop.close(Ending("completed"))


@pytest.mark.parametrize(
    ("output", "name", "message"),
    [
        ("screenshot", "a.jpg", r"must end in \.png"),
        ("video", "a", r"must end in \.mp4"),
        ("video", "file/a.mp4", "cannot make the folder"),
        ("screenshot", "folder.png", "choose a file"),
    ],
)
def test_a_file_that_cannot_be_written_is_refused_before_the_run(tmp_path, output, name, message):
    (tmp_path / "file").touch()
    (tmp_path / "folder.png").mkdir()
    with pytest.raises(InputError, match=message):
        Hud(Approach(), ssm.Monitor(), window=False, **{output: tmp_path / name})


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.parametrize("command", [["drive"], ["run", "demo/junction", "--hud"]])
def test_a_window_with_no_display_is_a_clear_error(cli, monkeypatch, tmp_path, command):
    for name in {"DISPLAY", "WAYLAND_DISPLAY", "XDG_RUNTIME_DIR", "SDL_VIDEODRIVER"} & os.environ.keys():
        monkeypatch.delenv(name)
    done = cli(*command, "--out", "run")
    assert done.returncode == 2
    assert "no display" in done.stderr and "--screenshot" in done.stderr and "Traceback" not in done.stderr
    assert not list(tmp_path.glob("run/*"))


def test_the_view_follows_warnings_until_the_user_picks_an_ego():
    def tick(now, *alerts):
        return Tick(ssm.Scene(time=now), None, tuple(Risk(ego, 1, 1, alert=each) for ego, each in enumerate(alerts)))

    followed = FollowedEgo()
    assert followed.choose(tick(0, "none", "caution", "none"), 0) == 0
    assert followed.choose(tick(1, "none", "warning", "critical"), 0) == 2
    assert followed.choose(tick(2, "none", "warning", "none"), 0) == 2
    assert followed.choose(tick(6, "none", "warning", "none"), 0) == 1
    assert followed.choose(tick(20, "warning", "none", "none"), 1) == 2


def test_the_tone_sounds_only_when_it_is_on_and_something_is_wrong():
    tone = Tone()
    tone.play("critical")
    assert not pygame.mixer.get_init()
    assert tone.toggle() == "Tone on"
    for level, sounds in (("caution", False), ("warning", True), ("critical", True), ("none", False)):
        tone.play(level)
        assert pygame.mixer.get_busy() == sounds
    assert tone.toggle() == "Tone off"


def test_the_manuals_example_and_picture_can_be_made(cli, tmp_path, monkeypatch):
    manual = (DOCS / "hud.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], {})
    assert pygame.image.load("moment.png").get_size() == (1920, 1080)
    assert cli(*re.search(r"carla-ssm (run .* docs/hud\.png)", manual)[1].split()).returncode == 0
    assert pygame.image.load("docs/hud.png").get_size() == pygame.image.load(DOCS / "hud.png").get_size()
    assert (DOCS / "hud.png").stat().st_size < 300_000
