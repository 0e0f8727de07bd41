"""The warning tone."""

import numpy as np
import pygame

from carla_ssm.risk.result import Level

RATE = 22050  # Hz
PATTERNS = {  # pitch [Hz], length [s] and period [s] of the beeps
    "warning": (880.0, 0.08, 0.16),  # FMVSS 127, S5.1.1: from 800 Hz, 6 to 12 a second, and on for 25 to 95 %
    "critical": (1760.0, 0.06, 0.1),
    "unknown": (330.0, 0.25, 3.0),
}


class Tone:
    """Off until it is opened. Beeps are higher and quicker the worse the alert is."""

    def __init__(self) -> None:
        self._sounds: dict[str, pygame.mixer.Sound] = {}
        self._playing: str = "none"

    def toggle(self) -> str:
        """Returns what happened, in words."""
        if self._sounds:
            self.close()
            return "Tone off"
        return "Tone on" if self.open() else "No tone: there is no sound device"

    def open(self) -> bool:
        """Returns whether there is a sound device."""
        try:
            pygame.mixer.init(RATE, -16, 1, 512, allowedchanges=0)
        except (pygame.error, NotImplementedError):
            return False
        self._sounds = {level: pygame.mixer.Sound(buffer=_beep(*pattern)) for level, pattern in PATTERNS.items()}
        return True

    def play(self, level: Level) -> None:
        if self._sounds and level != self._playing:
            self._playing = level
            pygame.mixer.stop()
            if level in self._sounds:
                self._sounds[level].play(loops=-1)

    def close(self) -> None:
        if self._sounds:
            self._sounds = {}
            self._playing = "none"
            pygame.mixer.quit()


def _beep(pitch: float, length: float, period: float) -> bytes:
    time = np.arange(round(period * RATE)) / RATE
    envelope = np.clip(np.minimum(time, length - time) / 0.008, 0, 1)  # A sudden start or end would click.
    return (12000 * envelope * np.sin(2 * np.pi * pitch * time)).astype(np.int16).tobytes()
