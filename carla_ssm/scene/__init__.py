"""Plain typed data: what sources produce and controllers return. SI, radians, right-handed."""

from carla_ssm.scene.actor import ACTOR, KINDS, REST_SPEED, TYPICAL, Actor, Dynamics, Kind, Label
from carla_ssm.scene.command import Command
from carla_ssm.scene.forces import GRAVITY
from carla_ssm.scene.frame import Event, Frame
from carla_ssm.scene.scene import LightState, Scene, SignalStates
from carla_ssm.scene.shapes import Box, Circle, Circles, Shape

__all__ = [
    "ACTOR",
    "GRAVITY",
    "KINDS",
    "REST_SPEED",
    "TYPICAL",
    "Actor",
    "Box",
    "Circle",
    "Circles",
    "Command",
    "Dynamics",
    "Event",
    "Frame",
    "Kind",
    "Label",
    "LightState",
    "Scene",
    "Shape",
    "SignalStates",
]
