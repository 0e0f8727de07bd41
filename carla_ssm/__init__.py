"""Time to first contact for CARLA and any other source of traffic scenes.

Names load on first use, so that importing the package, or asking the command for help, costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from carla_ssm.analysis import analyze as analyze
    from carla_ssm.attachment import attach as attach
    from carla_ssm.comparison.runs import load_runs as load_runs
    from carla_ssm.contact.pairs import time_to_collision as time_to_collision
    from carla_ssm.errors import InputError as InputError
    from carla_ssm.errors import SimulatorError as SimulatorError
    from carla_ssm.loop import Controller as Controller
    from carla_ssm.loop import Loop as Loop
    from carla_ssm.loop import Observer as Observer
    from carla_ssm.loop import Source as Source
    from carla_ssm.motion.models.model import Model as Model
    from carla_ssm.motion.models.model import Situation as Situation
    from carla_ssm.motion.models.trajectory import Trajectory as Trajectory
    from carla_ssm.motion.solvers.tableaus import Tableau as Tableau
    from carla_ssm.risk.conflicts.finder import ConflictFinder as ConflictFinder
    from carla_ssm.risk.monitor import Monitor as Monitor
    from carla_ssm.risk.result import NextSignal as NextSignal
    from carla_ssm.risk.result import Risk as Risk
    from carla_ssm.risk.result import Threat as Threat
    from carla_ssm.risk.tick import Ending as Ending
    from carla_ssm.risk.tick import Stop as Stop
    from carla_ssm.risk.tick import Tick as Tick
    from carla_ssm.road import Frenet as Frenet
    from carla_ssm.road import Road as Road
    from carla_ssm.runlog import RunWriter as RunWriter
    from carla_ssm.runlog import load_run as load_run
    from carla_ssm.scene import Actor as Actor
    from carla_ssm.scene import Box as Box
    from carla_ssm.scene import Circle as Circle
    from carla_ssm.scene import Circles as Circles
    from carla_ssm.scene import Command as Command
    from carla_ssm.scene import Dynamics as Dynamics
    from carla_ssm.scene import Event as Event
    from carla_ssm.scene import Frame as Frame
    from carla_ssm.scene import Scene as Scene
    from carla_ssm.sources.carla.conversion import from_carla as from_carla
    from carla_ssm.sources.carla.conversion import to_carla as to_carla
    from carla_ssm.testing import find_boundaries as find_boundaries
    from carla_ssm.testing import run_scenario as run_scenario
    from carla_ssm.testing import run_suite as run_suite
    from carla_ssm.testing.environment import Env as Env

__version__ = "0.3.0"

_HOMES = {
    "Actor": "scene",
    "Box": "scene",
    "Circle": "scene",
    "Circles": "scene",
    "Command": "scene",
    "ConflictFinder": "risk.conflicts.finder",
    "Controller": "loop",
    "Dynamics": "scene",
    "Ending": "risk.tick",
    "Event": "scene",
    "Frame": "scene",
    "Frenet": "road",
    "InputError": "errors",
    "Loop": "loop",
    "Model": "motion.models.model",
    "Monitor": "risk.monitor",
    "Observer": "loop",
    "NextSignal": "risk.result",
    "Risk": "risk.result",
    "Road": "road",
    "RunWriter": "runlog",
    "Scene": "scene",
    "SimulatorError": "errors",
    "Situation": "motion.models.model",
    "Source": "loop",
    "Stop": "risk.tick",
    "Tableau": "motion.solvers.tableaus",
    "Threat": "risk.result",
    "Tick": "risk.tick",
    "Trajectory": "motion.models.trajectory",
    "analyze": "analysis",
    "attach": "attachment",
    "find_boundaries": "testing",
    "from_carla": "sources.carla.conversion",
    "load_run": "runlog",
    "load_runs": "comparison.runs",
    "run_scenario": "testing",
    "run_suite": "testing",
    "time_to_collision": "contact.pairs",
    "to_carla": "sources.carla.conversion",
}
__all__ = list(_HOMES)
_HOMES["Env"] = "testing.environment"  # It needs an extra, so `import *` leaves it out.


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
