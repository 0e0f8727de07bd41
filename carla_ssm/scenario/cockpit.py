"""The ego's controls on their way to the world: the driver's, then a controller's over them, then the brakes."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.motion.exact import copy_rows
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.takeover import Takeover
from carla_ssm.scene import Command
from carla_ssm.sim.brakes import Brakes
from carla_ssm.sim.builtin.plant import braking, pedals
from carla_ssm.sim.world import overlay

LONGITUDINAL = ("accel", "torque", "throttle", "brake")


class Cockpit:
    """The driver is the scenario's, unless there is a `human`."""

    def __init__(self, scenario: Scenario) -> None:
        self.command: Command | None = None  # the controller's
        self.human: Command | None = None
        self.reverse = False  # the human's gear
        self.pedals = (math.nan, math.nan)  # the driver's own throttle and brake
        self._takeover = Takeover()
        self._brakes = scenario.brakes and Brakes(scenario.brakes.delay, scenario.brakes.build_up, scenario.dt)

    @property
    def is_commanded(self) -> bool:
        """Whether a controller or a person has any of the controls."""
        return self.command is not None or self.human is not None

    def controls(self, scripted: NDArray[np.void], row: int, ego: np.void, *, is_final: bool) -> NDArray[np.void]:
        """Everyone's controls, with the ego's in this row as they now stand. The final ones of a tick are driven by."""
        controls: NDArray[np.void] = copy_rows(scripted)
        control = controls[row]
        if self.is_commanded:
            control["reverse"] = self.reverse
        if self.human is not None:
            overlay(control, self.human)
        self.pedals = pedals(ego, control)
        command = self.command if self.human is None else self._takeover.allowed(self.human, self.command)
        if command is not None:
            _add_command(control, command, ego)
        if self._brakes:
            asked = control.copy()
            self._brakes.act_on(control, ego)
            if is_final:
                self._brakes.advance(asked, ego)
        return controls


def _add_command(control: np.void, command: Command, ego: np.void) -> None:
    """A request to brake never weakens the driver's own braking."""
    drivers = control.copy()
    overlay(control, command)
    if command.accel is not None and command.accel < 0 and ego["speed"] < 0:
        control["accel"] = -command.accel  # To brake, the signed speed has to rise.
    if command.is_braking and braking(ego, drivers) > braking(ego, control):
        for name in LONGITUDINAL:
            control[name] = drivers[name]
