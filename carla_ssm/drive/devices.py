"""Keyboard, gamepad and steering wheel, each read into a DriverInput."""

import math
from collections.abc import Container
from pathlib import Path
from typing import Any, NamedTuple

import pygame
from pygame._sdl2 import controller

from carla_ssm.drive.wheel import AXES, BUTTONS, WheelConfig, read_wheel_config
from carla_ssm.errors import InputError

THROTTLE_RATE = 3.0  # travel a second, while a key is down
BRAKE_RATE = 6.0
STEER_RATE = 1.6
CENTRING_RATE = 3.0
STICK_DEAD_ZONE = 0.1
PEDAL_DEAD_ZONE = 0.03
PEDAL_JITTER = 0.04  # of an axis that runs from −1 to 1
LOCK = 0.6  # rad, the bicycle angle at full lock
MOST_SIDEWAYS = 7.0  # m/s² that a key or a stick can ask for
WHEEL_RATIO = 0.85  # of the lock at the end of a wheel's travel: 900° then steers 15 to 1
USUAL_CONFIG = Path("wheel_config.ini")
PAD_KEYS = {
    pygame.CONTROLLER_BUTTON_B: pygame.K_q,
    pygame.CONTROLLER_BUTTON_X: pygame.K_m,
    pygame.CONTROLLER_BUTTON_Y: pygame.K_e,
    pygame.CONTROLLER_BUTTON_DPAD_UP: pygame.K_r,
    pygame.CONTROLLER_BUTTON_START: pygame.K_BACKSPACE,
    pygame.CONTROLLER_BUTTON_BACK: pygame.K_h,
}
WHEEL_KEYS = {0: pygame.K_BACKSPACE, 1: pygame.K_F1, 2: pygame.K_c}  # as in CARLA's own script


class DriverInput(NamedTuple):
    throttle: float = 0.0  # 0 to 1
    brake: float = 0.0  # 0 to 1
    steer: float = 0.0  # of the lock, positive to the left


def usable_lock(speed: float, wheelbase: float) -> float:
    """The share of the lock that a key or a stick gets: at speed, all of it would only throw the car off the road."""
    return min(math.atan2(MOST_SIDEWAYS * wheelbase, speed**2) / LOCK, 1.0)


class Keyboard:
    """A key is all or nothing, so pedals and wheel move at a rate while it is down."""

    def __init__(self) -> None:
        self._input = DriverInput()

    def read(self, down: Container[int], step: float, lock: float) -> DriverInput:
        def held(*keys: int) -> bool:
            return any(key in down for key in keys)

        throttle, brake, steer = self._input
        wanted = held(pygame.K_a, pygame.K_LEFT) - held(pygame.K_d, pygame.K_RIGHT)
        reach = step * (STEER_RATE if wanted and wanted * steer >= 0 else CENTRING_RATE)
        throttle = min(throttle + THROTTLE_RATE * step, 1.0) if held(pygame.K_w, pygame.K_UP) else 0.0
        brake = min(brake + BRAKE_RATE * step, 1.0) if held(pygame.K_s, pygame.K_DOWN, pygame.K_SPACE) else 0.0
        steer += min(max(wanted - steer, -reach), reach)
        self._input = DriverInput(throttle, brake, steer)
        return DriverInput(throttle, brake, steer * lock)


class Gamepad:
    """Any that SDL knows: the left stick steers, and the triggers are the pedals."""

    def __init__(self, device: Any) -> None:
        self.name = str(device.name)
        self._device = device

    def read(self, lock: float) -> DriverInput:
        axes = (pygame.CONTROLLER_AXIS_TRIGGERRIGHT, pygame.CONTROLLER_AXIS_TRIGGERLEFT, pygame.CONTROLLER_AXIS_LEFTX)
        throttle, brake, stick = (self._device.get_axis(axis) / 32767 for axis in axes)
        brake = max(brake, self._device.get_button(pygame.CONTROLLER_BUTTON_A))
        steer = -math.copysign(_beyond_dead_zone(abs(stick), STICK_DEAD_ZONE) ** 1.5, stick) * lock
        return DriverInput(
            _beyond_dead_zone(throttle, PEDAL_DEAD_ZONE), _beyond_dead_zone(brake, PEDAL_DEAD_ZONE), steer
        )

    def key(self, event: pygame.event.Event) -> int | None:
        """The key that a button stands for."""
        return PAD_KEYS.get(event.button) if event.type == pygame.CONTROLLERBUTTONDOWN else None


class SteeringWheel:
    """Pedals run from +1, released, to −1. Many read 0, which is half way, until they are first touched."""

    def __init__(self, device: Any, config: WheelConfig) -> None:
        self.name = str(device.get_name())
        self._device = device
        self._config = config
        self._first: dict[int, float] = {}  # reading, by axis
        self._touched: set[int] = set()
        for keys, count, kind in ((AXES, device.get_numaxes(), "axes"), (BUTTONS, device.get_numbuttons(), "buttons")):
            for key in keys:
                if (number := getattr(config, key)) is not None and number >= count:
                    raise InputError(f"{key} is set to {number}, but {self.name} has {count} {kind}, counted from 0")

    def read(self, lock: float) -> DriverInput:  # noqa: ARG002
        config = self._config
        handbrake = config.handbrake is not None and self._device.get_button(config.handbrake)
        steer = -WHEEL_RATIO * self._device.get_axis(config.steering_wheel)
        return DriverInput(self._pedal(config.throttle), max(self._pedal(config.brake), float(handbrake)), steer)

    def key(self, event: pygame.event.Event) -> int | None:
        if event.type != pygame.JOYBUTTONDOWN or event.button == self._config.handbrake:
            return None
        return pygame.K_q if event.button == self._config.reverse else WHEEL_KEYS.get(event.button)

    def _pedal(self, axis: int) -> float:
        position = self._device.get_axis(axis)
        if abs(position - self._first.setdefault(axis, position)) > PEDAL_JITTER:
            self._touched.add(axis)
        return _beyond_dead_zone((1 - position) / 2, PEDAL_DEAD_ZONE) if axis in self._touched else 0.0


class Controls:
    """All of the devices at once: for each control, the largest input counts. They may be plugged in at any time."""

    def __init__(self, wheel_config: Path | None) -> None:
        self._config = wheel_config or (USUAL_CONFIG if USUAL_CONFIG.is_file() else None)
        self._keyboard = Keyboard()
        self._down: set[int] = set()
        pygame.joystick.init()
        controller.init()
        self.device = self._find_device()
        if wheel_config and not isinstance(self.device, SteeringWheel):
            read_wheel_config(wheel_config)
            raise InputError(f"no steering wheel is plugged in for {wheel_config}: connect it, or leave out --wheel")

    @property
    def advice(self) -> str:
        if self.device:
            return f"{self.device.name}: use it to take over"
        return "To use the wheel, give --wheel wheel_config.ini" if pygame.joystick.get_count() else ""

    def key(self, event: pygame.event.Event) -> int | None:
        """Take note of an event. Returns the key that it presses, or that it stands for."""
        if event.type in (pygame.JOYDEVICEADDED, pygame.JOYDEVICEREMOVED):
            self.device = self._find_device()
        elif event.type == pygame.KEYUP:
            self._down.discard(event.key)
        elif event.type == pygame.KEYDOWN:
            self._down.add(event.key)
            return int(event.key)
        return self.device.key(event) if self.device else None

    def read(self, step: float, lock: float) -> DriverInput:
        keys = self._keyboard.read(self._down, step, lock)
        other = self.device.read(lock) if self.device else DriverInput()
        return DriverInput(*(max(pair, key=abs) for pair in zip(keys, other, strict=True)))

    def _find_device(self) -> Gamepad | SteeringWheel | None:
        numbers = range(pygame.joystick.get_count())
        pads = [number for number in numbers if controller.is_controller(number)]
        others = [number for number in numbers if number not in pads]
        wheels = others or [number for number in pads if "wheel" in pygame.joystick.Joystick(number).get_name().lower()]
        if wheels and self._config:
            device = pygame.joystick.Joystick(wheels[0])
            return SteeringWheel(device, read_wheel_config(self._config, device.get_name()))
        return Gamepad(controller.Controller(pads[0])) if pads else None


def _beyond_dead_zone(travel: float, dead_zone: float) -> float:
    return min(max((travel - dead_zone) / (1 - dead_zone), 0.0), 1.0)
