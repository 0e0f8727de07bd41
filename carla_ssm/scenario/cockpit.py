"""The ego's controls on their way to the world: the driver's, then a controller's over them, then the brakes."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.packing import copy_rows
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.takeover import Takeover
from carla_ssm.scene import Command
from carla_ssm.sim.brakes import Brakes
from carla_ssm.sim.builtin.plant import FULL_BRAKE, braking, pedals
from carla_ssm.sim.world import overlay

LONGITUDINAL = ("accel", "torque", "throttle", "brake")


class Cockpit:
    """The driver is the scenario's, unless there is a `human`."""

    def __init__(self, scenario: Scenario) -> None:
        self.command: Command | None = None  # the controller's
        self.acting: Command | None = None  # what the driver has left of that
        self.human: Command | None = None
        self.reverse = False  # the human's gear
        self.pedals = (math.nan, math.nan)  # the driver's own throttle and brake
        self.full_brake = FULL_BRAKE  # m/s² that the pedal gives, which is less in CARLA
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
        self.acting = command and self._add_command(control, command, ego)
        if self._brakes:
            asked = control.copy()
            self._brakes.act_on(control, ego)
            if is_final:
                self._brakes.advance(asked, ego)
        return controls

    def _add_command(self, control: np.void, command: Command, ego: np.void) -> Command:
        """Gives what of it acts: a request to brake never weakens the driver's own braking."""
        commanded = control.copy()
        overlay(commanded, command)
        if command.is_braking and command.accel is not None and ego["speed"] < 0:
            commanded["accel"] = -command.accel  # To brake, the signed speed has to rise.
        control["steer"] = commanded["steer"]
        if command.is_braking and self._braking(ego, control) > self._braking(ego, commanded):
            return Command(steer=command.steer)
        for name in LONGITUDINAL:
            control[name] = commanded[name]
        return command

    def _braking(self, ego: np.void, control: np.void) -> float:
        return braking(ego, control) if math.isnan(control["brake"]) else float(control["brake"] * self.full_brake)
