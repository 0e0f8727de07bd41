"""The HUD as files, with no display: a screenshot of the worst moment, and a video."""

import math
import os
import subprocess
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import imageio_ffmpeg

from carla_ssm.errors import InputError
from carla_ssm.hud.history import level, picture_rank
from carla_ssm.hud.painter import Painter
from carla_ssm.hud.size import SIZE, Size
from carla_ssm.hud.view import View
from carla_ssm.risk.result import Risk

LEAST_T_C = 1.0  # s. Nearer to the contact than this, a picture shows the crash and no longer the forecast
HIGHEST_RATE = 30.0  # frames a second
LOWEST_RATE = 5.0
LONGEST_STILL = 2.0  # s of video for a gap in the data
JITTER = 0.03  # of a frame, by which a tick may be early
ANIMATION_WIDTH = 854  # pixels of a .gif or .webp, unless a size is given
_H264 = "-c:v libx264 -preset veryfast -crf 20 -pix_fmt yuv420p"
ENCODINGS = {
    ".mp4": f"{_H264} -movflags +faststart",
    ".mkv": _H264,
    ".webm": "-c:v libvpx-vp9 -deadline realtime -cpu-used 8 -crf 30 -b:v 0 -pix_fmt yuv420p",
    ".webp": "-vf scale={width}:-1:flags=area -c:v libwebp -quality 70 -compression_level 3 -pix_fmt yuv420p -loop 0",
    # A palette for each frame lets a long run stream through, where one for all would hold it in memory.
    ".gif": "-vf fps=10,scale={width}:-1:flags=lanczos,split[a][b];[a]palettegen=stats_mode=single[p];"
    "[b][p]paletteuse=new=1:dither=none",
}


def moment_severity(risk: Risk) -> tuple[int, float]:
    """Orders moments: by the alert, then by the time to its cause."""
    t_c = risk.cause.t_c if risk.cause else risk.t_c
    return picture_rank(level(risk)), -math.inf if math.isnan(t_c) else -max(t_c, LEAST_T_C)


def check_target(path: Path, suffixes: tuple[str, ...]) -> None:
    """Refuse now what would fail only after the run."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {path}: its name must end in {' or '.join(suffixes)}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder for {path}: {error.strerror}") from None
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: choose a file in a folder that you can write to")


class Screenshot:
    def __init__(self, path: Path, size: Size | None = None) -> None:
        check_target(path, (".png",))
        self._size = size or SIZE
        self._path = path
        self._worst: View | None = None

    def offer(self, risk: Risk, view: Callable[[], View]) -> None:
        if self._worst is None or moment_severity(risk) > moment_severity(self._worst.risk):
            self._worst = view()

    def close(self) -> None:
        if self._worst:
            painter = Painter(self._size)
            painter.paint(self._worst)
            painter.save(self._path)


class Video:
    """Plays in simulated time. It is drawn and encoded beside the loop.

    If the loop must not wait, a picture that finds the encoder busy is left out, and the one before stays longer.
    """

    def __init__(self, path: Path, may_wait: bool, size: Size | None = None) -> None:
        if size and (size[0] % 2 or size[1] % 2):
            raise InputError(f"a video's width and height must be even, not {size[0]}x{size[1]}")
        check_target(path, tuple(ENCODINGS))
        self._encoding = ENCODINGS[path.suffix.lower()].format(width=size[0] if size else ANIMATION_WIDTH)
        self._path = path
        self._may_wait = may_wait
        self._painter = Painter(size or SIZE)
        self._worker = ThreadPoolExecutor(1, "video")
        self._job: Future[None] | None = None
        self._encoder: subprocess.Popen[bytes] | None = None
        self._shown: View | None = None  # not yet written, since its length is not yet known
        self._period = 0.0  # s
        self._time = math.nan  # s
        self._owed = 0.0  # frames of it

    def offer(self, time: float, view: Callable[[], View]) -> None:
        step = time - self._time
        self._time = time
        if self._shown is None:
            self._shown = view()
        elif step > 0:
            self._period = self._period or _period(step)
            self._owed += min(step, LONGEST_STILL) / self._period
            frames = math.floor(self._owed + JITTER)
            if frames and (self._may_wait or self._job is None or self._job.done()):
                self._submit(self._shown, frames)
                self._shown = view()
                self._owed -= frames

    def close(self) -> None:
        with self._worker:
            try:
                if self._shown:
                    self._submit(self._shown, round(self._owed) + 1).result()
            finally:
                self._finish()

    def _submit(self, view: View, frames: int) -> Future[None]:
        if self._job:
            self._job.result()
        self._job = self._worker.submit(self._write, view, frames)
        return self._job

    def _write(self, view: View, frames: int) -> None:
        self._encoder = self._encoder or self._start_encoder()
        pixels = self._painter.paint(view).get_buffer().raw
        assert self._encoder.stdin
        with suppress(OSError):  # The encoder has failed. It says why at the end, and the run itself goes on.
            self._encoder.stdin.writelines([pixels] * frames)

    def _start_encoder(self) -> "subprocess.Popen[bytes]":
        width, height = self._painter.canvas.surface.get_size()
        source = f"-y -v error -f rawvideo -pix_fmt bgr0 -s {width}x{height} -r {1 / (self._period or 1):.3f} -i -"
        command = [imageio_ffmpeg.get_ffmpeg_exe(), *source.split(), *self._encoding.split(), str(self._path.resolve())]
        # In a group of its own, the encoder outlives a Ctrl-C and finishes the file.
        group = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
        pipe = subprocess.PIPE
        return subprocess.Popen(command, stdin=pipe, stderr=pipe, start_new_session=True, creationflags=group)

    def _finish(self) -> None:
        if self._encoder:
            complaint = self._encoder.communicate()[1].decode(errors="replace").strip()
            if self._encoder.returncode:
                raise InputError(f"cannot write the video {self._path}: {complaint[:300] or 'ffmpeg was stopped'}")


def _period(step: float) -> float:
    """A whole number of the source's steps, so that motion is even."""
    return min(step * math.ceil(1 / HIGHEST_RATE / step - 0.01), 1 / LOWEST_RATE)
