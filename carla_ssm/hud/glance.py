"""A driver's glance to either side, for as long as a key or a button is held."""

import math

import pygame

ANGLE = math.radians(60)
KEYS = {pygame.K_z: 1, pygame.K_x: -1}
BUTTONS = {pygame.CONTROLLER_BUTTON_LEFTSHOULDER: 1, pygame.CONTROLLER_BUTTON_RIGHTSHOULDER: -1}


class Glance:
    def __init__(self) -> None:
        self._sides: set[int] = set()  # that are asked for: 1 for the left, and −1 for the right

    @property
    def angle(self) -> float:
        """By which the head is turned to the left [rad]."""
        return ANGLE * sum(self._sides)

    def notice(self, event: pygame.event.Event) -> bool:
        """Returns whether the event is a glance's."""
        if event.type == pygame.JOYHATMOTION:  # The cross on a steering wheel.
            self._sides = {-event.value[0]} - {0}
            return True
        side = None
        if event.type in (pygame.KEYDOWN, pygame.KEYUP):
            side = KEYS.get(event.key)
        elif event.type in (pygame.CONTROLLERBUTTONDOWN, pygame.CONTROLLERBUTTONUP):
            side = BUTTONS.get(event.button)
        if side is None:
            return False
        if event.type in (pygame.KEYDOWN, pygame.CONTROLLERBUTTONDOWN):
            self._sides.add(side)
        else:
            self._sides.discard(side)
        return True
