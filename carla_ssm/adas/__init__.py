"""Reference controllers, and the look-up of any controller by its name."""

import inspect
import math
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

from carla_ssm.adas.braking import EmergencyBrake, PlainTtcBrake
from carla_ssm.adas.combined import BrakeAndLaneKeeping
from carla_ssm.adas.cruise import AdaptiveCruise
from carla_ssm.adas.drivers.careful import CarefulDriver
from carla_ssm.adas.drivers.fuzzy import FuzzyDriver
from carla_ssm.adas.drivers.warned import WarnedDriver
from carla_ssm.adas.lane_keeping import EmergencyLaneKeeping
from carla_ssm.adas.program import PREFIX, ProgramController, find_command
from carla_ssm.errors import InputError
from carla_ssm.loop import Controller
from carla_ssm.plugins import load_class
from carla_ssm.risk.result import Risk
from carla_ssm.scene import Command, Scene

Factory = Callable[..., Controller]


class NoAssistance:
    """Leaves everything to the driver."""

    def step(self, scene: Scene, risk: Risk) -> Command | None:  # noqa: ARG002
        return None


ASSISTANTS: dict[str, Factory] = {
    "none": NoAssistance,
    "aeb": EmergencyBrake,
    "aeb-ttc": PlainTtcBrake,
    "elk": EmergencyLaneKeeping,
    "aeb-elk": BrakeAndLaneKeeping,
    "acc": AdaptiveCruise,
}
DRIVERS: dict[str, Factory] = {"warned": WarnedDriver, "careful": CarefulDriver, "fuzzy": FuzzyDriver}
CONTROLLERS = ASSISTANTS | DRIVERS
MARGINS = ("margin", "gap")  # the parameters that may be negative
DIVISORS = ("response", "comfortable", "maximum")


def controller_factory(reference: str | Factory, /, **parameters: Any) -> Factory:
    """Find the class and check that it takes these parameters, without making one."""
    factory = _find(reference) if isinstance(reference, str) else reference
    if not callable(factory) or (isinstance(factory, type) and not hasattr(factory, "step")):
        raise InputError(f"{reference} is not a controller: give a class with a method step(self, scene, risk)")
    try:
        inspect.signature(factory).bind(**parameters)
    except TypeError as error:
        accepted = ", ".join(inspect.signature(factory).parameters) or "none"
        raise InputError(f"controller {reference}: {error}. Its parameters are: {accepted}") from None
    except ValueError:  # A compiled class may not tell its signature.
        pass
    if factory in CONTROLLERS.values():
        for name, value in parameters.items():
            _check_parameter(reference, name, value)
    return factory


def _check_parameter(reference: object, name: str, value: Any) -> None:
    """Those of the shipped controllers are sizes. With a minus sign, a brake would speed the car up."""
    if name == "speed" and value is None:
        return
    if not isinstance(value, Real) or math.isnan(value):
        raise InputError(f"controller {reference}: {name} must be a number, not {value!r}")
    if name not in MARGINS and value < 0:
        raise InputError(f"controller {reference}: {name} is a size, so give {-value} without a sign, not {value}")
    if name in DIVISORS and value == 0:
        raise InputError(f"controller {reference}: {name} must be above 0")


def _find(name: str) -> Factory:
    if name.lower() in CONTROLLERS:
        return CONTROLLERS[name.lower()]
    if name.startswith(PREFIX):
        return partial(ProgramController, find_command(name))
    if ":" not in name:
        raise InputError(f"there is no controller {name}: use {', '.join(CONTROLLERS)}, FILE.py:CLASS or exec:PROGRAM")
    factory: Factory = load_class(name)
    return factory
