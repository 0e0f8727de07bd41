"""A controller that is a program of its own, in any language. docs/stacks.md describes the lines that they exchange."""

import os
import shlex
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from carla_ssm.errors import InputError
from carla_ssm.risk.result import Risk
from carla_ssm.road import Road
from carla_ssm.scene import KINDS, Command, Scene

PREFIX = "exec:"
PROTOCOL = 1
EXIT_TIMEOUT = 2.0  # s for the program to end once its input is closed
LONGEST_ANSWER = 4096  # bytes
ACTOR_FIELDS = ["id", "kind", "x", "y", "heading", "speed", "accel", "steer", "length", "width"]
ANSWER_KEYS = ("accel", "torque", "throttle", "brake", "steer", "warning")


def split_command(reference: str) -> list[str]:
    """The words after `exec:`. No shell is involved."""
    try:
        words = shlex.split(reference.removeprefix(PREFIX), posix=os.name != "nt")
    except ValueError as error:
        raise InputError(f"cannot read the command in {reference!r}: {error}") from None
    if not words:
        raise InputError(f"{PREFIX} needs a program, as in {PREFIX}./brake")
    return [word.strip('"') for word in words] if os.name == "nt" else words


def join_command(words: Sequence[str]) -> str:
    """As this system's shell reads it."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def find_command(reference: str) -> list[str]:
    program, *arguments = split_command(reference)
    found = shutil.which(str(Path(program).absolute())) or shutil.which(program)
    if found is None:
        raise InputError(f"there is no program {program} that can be run: build it, or give its path")
    return [found, *arguments]


class ProgramController:
    """Starts the program for one case, with the parameters as KEY=VALUE arguments, and keeps it in lock step."""

    def __init__(self, command: Sequence[str], /, **parameters: Any) -> None:
        arguments = [*command, *(f"{key}={value}" for key, value in parameters.items())]
        # Unbuffered, so that `close` never waits for a lock that a hung step holds.
        self._process: Any = subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self._tick = 0
        self.warning = False

    def reset(self, road: Road | None, dt: float) -> None:  # noqa: ARG002
        self._send(f"carla-ssm {PROTOCOL} {dt}\n")

    def step(self, scene: Scene, risk: Risk) -> Command | None:
        self._send("".join(" ".join(map(str, words)) + "\n" for words in _tick_lines(self._tick, scene, risk)))
        values = _read_answer(self._receive(), self._tick)
        self._tick += 1
        if "warning" in values:
            self.warning = values.pop("warning") == 1
        return Command(**values) if values else None

    def close(self) -> None:
        """Whatever the program has started ends with it, since it may be only a wrapper."""
        descendants = self._descendants()
        self._process.stdin.close()
        code = self._exit_code()
        descendants += self._descendants()
        self._process.kill()
        for process in descendants:
            with suppress(psutil.Error):
                process.kill()
        self._process.wait()
        self._process.stdout.close()
        if code is None:
            raise RuntimeError(f"the program had not ended {EXIT_TIMEOUT:g} s after its input did, and was killed")
        if code:
            raise RuntimeError(f"the program ended with exit code {code}")

    def _descendants(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            if self._process.poll() is None:  # Once it has ended, its id may be another's.
                return list(psutil.Process(self._process.pid).children(recursive=True))
        return []

    def _send(self, text: str) -> None:
        unsent = text.encode()
        with suppress(OSError):  # Its end shows when the answer is read.
            while unsent:
                unsent = unsent[self._process.stdin.write(unsent) :]

    def _receive(self) -> str:
        line: bytes = self._process.stdout.readline(LONGEST_ANSWER)
        if not line:
            raise RuntimeError(f"the program ended without answering tick {self._tick}, with code {self._exit_code()}")
        return line.decode(errors="replace").strip()

    def _exit_code(self) -> int | None:
        """None if it goes on running."""
        try:
            return int(self._process.wait(EXIT_TIMEOUT))
        except subprocess.TimeoutExpired:
            return None


def _tick_lines(tick: int, scene: Scene, risk: Risk) -> Iterator[tuple[Any, ...]]:
    yield "tick", tick, scene.time, risk.ego, risk.t_c, risk.ttc, risk.alert
    for actor, kind, *state in scene.rows[ACTOR_FIELDS].tolist():
        yield "actor", actor, KINDS[kind], *state
    for threat in risk.threats:
        other = -1 if threat.other is None else threat.other
        yield "threat", other, threat.kind, threat.t_c, threat.closing_speed, threat.bearing
    if lane := risk.frenet:
        yield "lane", lane.e, lane.heading_error, lane.curvature, lane.left, lane.right
    if signal := risk.signal:
        yield "signal", "_".join(signal.id.split()), signal.kind, signal.state or "on", signal.distance
    yield "pedals", *scene.rows[["throttle", "brake"]][scene.index(risk.ego)].item()
    yield ("go",)


def _read_answer(line: str, tick: int) -> dict[str, float]:
    """The tick's number comes first, so that a stray or late line cannot pass for the answer."""
    words = line.split()
    pairs = [word.partition("=")[::2] for word in words[1:]]
    with suppress(ValueError):
        values = {key: float(value) for key, value in pairs if key in ANSWER_KEYS}
        if words[:1] == [str(tick)] and len(values) == len(pairs) and values.get("warning", 0) in (0, 1):
            return values
    raise ValueError(
        f"the program answered {line[:100]!r}, not {tick} and then KEY=NUMBER for any of {', '.join(ANSWER_KEYS)}."
        " Other output belongs on standard error"
    )
