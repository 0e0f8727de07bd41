"""What the loop tells its observers."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import SimulatorError, is_interrupt
from carla_ssm.risk.forecasts import Forecasts
from carla_ssm.risk.measures import measure_egos
from carla_ssm.risk.result import Risk
from carla_ssm.risk.rows import RISK, ego_bytes, risk_bytes
from carla_ssm.road import Road
from carla_ssm.scene import ACTOR, Command, Event, Scene


@dataclass(frozen=True)
class Tick:
    """All that is known about one scene. The log, the HUD and the judge read it, and work nothing out again."""

    scene: Scene
    road: Road | None
    risks: tuple[Risk, ...]  # one per ego; a controller drives the first
    events: tuple[Event, ...] = ()
    command: Command | None = None  # in force from this tick on
    forecasts: Forecasts | None = field(default=None, compare=False, repr=False)  # None in a tick made by hand

    @cached_property
    def measures(self) -> NDArray[np.void]:
        """A row for each ego, with the fields `gap`, `headway`, `mttc`, `drac`, `rcri` and `tlc`."""
        rows: NDArray[np.void] = measure_egos(self.risk_rows, self.ego_rows)
        return rows

    @cached_property
    def risk_rows(self) -> NDArray[np.void]:
        # (egos,) of RISK.
        return np.frombuffer(risk_bytes(self.risks), RISK)

    @cached_property
    def ego_rows(self) -> NDArray[np.void]:
        # (egos,) of ACTOR, with nan for one that is absent.
        return np.frombuffer(ego_bytes(self.scene, self.egos), ACTOR)

    @property
    def egos(self) -> list[int]:
        return [risk.ego for risk in self.risks]

    def without_forecasts(self) -> "Tick":
        """A lighter copy, for whoever keeps many ticks: the forecasts are most of a tick's memory."""
        return replace(self, forecasts=None)


class Ending(NamedTuple):
    """How a run ended. `stopped` is by an observer, `interrupted` by Ctrl-C, and `lost` is a lost simulator."""

    how: Literal["completed", "stopped", "interrupted", "lost", "failed"]
    detail: str = ""


class Stop(Exception):
    """Raised by an observer to end the run in good order. Its text says why."""


def ending_by(error: BaseException | None) -> Ending:
    if error is None:
        return Ending("completed")
    if isinstance(error, Stop):
        return Ending("stopped", str(error))
    if is_interrupt(error):
        return Ending("interrupted", "Ctrl-C")
    return Ending("lost" if isinstance(error, SimulatorError) else "failed", str(error))
