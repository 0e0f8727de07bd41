"""Gamepads and wheels are SDL's own virtual devices, so they come in the way that real ones do."""

import ctypes
import math
from contextlib import closing

import pygame
import pytest
from pygame._sdl2 import controller

from carla_ssm.drive.devices import LOCK, MOST_SIDEWAYS, Controls, DriverInput, Keyboard, usable_lock
from carla_ssm.errors import InputError
from carla_ssm.hud.window import Window

GAMEPAD, WHEEL = 1, 2  # SDL_JoystickType
CONFIG = "[G29 Racing Wheel]\nsteering_wheel = 0\nthrottle = 2\nbrake = 3\nhandbrake = 4\nreverse = 5\n"


class VirtualDevices:
    def __init__(self, sdl):
        self.sdl = sdl
        sdl.SDL_JoystickOpen.restype = ctypes.c_void_p

    def plug_in(self, kind, axes, buttons):
        self.index = self.sdl.SDL_JoystickAttachVirtual(kind, axes, buttons, 0)
        self.handle = ctypes.c_void_p(self.sdl.SDL_JoystickOpen(self.index))

    def unplug(self):
        self.sdl.SDL_JoystickDetachVirtual(self.index)

    def move(self, axis, position):
        self.sdl.SDL_JoystickSetVirtualAxis(self.handle, axis, round(32767 * position))

    def push(self, button):
        self.sdl.SDL_JoystickSetVirtualButton(self.handle, button, 1)

    def poll(self, controls):
        self.keys = [key for event in pygame.event.get() if (key := controls.key(event))]
        return controls.read(0.02, lock=0.5)


@pytest.fixture
def devices(monkeypatch, tmp_path):
    sdl = ctypes.CDLL(pygame.base.__file__)
    if not hasattr(sdl, "SDL_JoystickAttachVirtual"):
        pytest.skip("SDL's virtual joysticks cannot be reached on this platform")
    monkeypatch.setenv("SDL_JOYSTICK_ALLOW_BACKGROUND_EVENTS", "1")
    monkeypatch.chdir(tmp_path)
    with closing(Window("test")):
        controller.quit()  # SDL reads the hint as it starts, and an earlier test may have started it.
        pygame.joystick.quit()
        pygame.joystick.init()
        if pygame.joystick.get_count():
            pytest.skip("a real joystick is plugged in")
        yield VirtualDevices(sdl)
        while pygame.joystick.get_count():
            sdl.SDL_JoystickDetachVirtual(0)


def test_a_gamepad_can_be_plugged_in_and_out_while_driving(devices):
    controls = Controls(None)
    devices.plug_in(GAMEPAD, 6, 15)
    for trigger in (4, 5):
        devices.move(trigger, -1)
    devices.move(0, 0.05)
    devices.poll(controls)
    assert devices.poll(controls) == DriverInput()
    devices.move(0, -1)
    devices.move(5, 1)
    devices.push(pygame.CONTROLLER_BUTTON_X)
    assert devices.poll(controls) == pytest.approx(DriverInput(throttle=1, steer=0.5), abs=1e-3)
    assert devices.keys == [pygame.K_m]
    devices.unplug()
    assert devices.poll(controls) == DriverInput()


def test_a_pedal_not_yet_touched_is_released(devices, tmp_path):
    (tmp_path / "wheel_config.ini").write_text(CONFIG)
    devices.plug_in(WHEEL, 4, 8)
    controls = Controls(None)
    assert devices.poll(controls) == DriverInput()
    for position, pedal in ((0.99, 0), (0, 0.5), (-1, 1), (1, 0)):
        devices.move(2, position)
        assert devices.poll(controls) == pytest.approx(DriverInput(throttle=pedal), abs=0.02)
    devices.move(3, -1)  # stamped on between two polls
    assert devices.poll(controls).brake == pytest.approx(1, abs=0.01)


def test_a_wheel_steers_and_has_its_buttons(devices, tmp_path):
    (tmp_path / "lab.ini").write_text(CONFIG)
    devices.plug_in(WHEEL, 4, 8)
    controls = Controls(tmp_path / "lab.ini")
    devices.poll(controls)
    devices.move(0, 0.5)
    devices.push(4)
    devices.push(5)
    driver_input = devices.poll(controls)
    assert (driver_input.brake, devices.keys) == (1, [pygame.K_q])
    assert math.degrees(driver_input.steer * LOCK) == pytest.approx(-225 / 15, rel=0.05)


def test_a_wheel_that_is_absent_or_does_not_fit_is_an_error(devices, tmp_path):
    (tmp_path / "lab.ini").write_text(CONFIG)
    with pytest.raises(InputError, match="no steering wheel is plugged in"):
        Controls(tmp_path / "lab.ini")
    devices.plug_in(WHEEL, 3, 8)
    with pytest.raises(InputError, match=r"brake is set to 3, but .* has 3 axes"):
        Controls(tmp_path / "lab.ini")


@pytest.mark.parametrize("step", [0.01, 0.05])
def test_keys_move_at_the_same_rate_whatever_the_tick(step):
    keyboard = Keyboard()
    held = [keyboard.read({pygame.K_w, pygame.K_LEFT}, step, 1.0) for _ in range(round(0.2 / step))]
    assert held[-1] == pytest.approx(DriverInput(throttle=0.6, steer=0.32))
    assert [keyboard.read(set(), step, 1.0) for _ in range(round(0.2 / step))][-1] == DriverInput()


def test_a_key_cannot_throw_the_car_off_the_road():
    assert usable_lock(0.0, 2.8) == 1
    assert 30**2 * math.tan(LOCK * usable_lock(30.0, 2.8)) / 2.8 == pytest.approx(MOST_SIDEWAYS)
