"""The forecasts that one tick's risks rest on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from carla_ssm.motion.forecast import Forecast


@dataclass(frozen=True)
class Forecasts:
    """The forecast behind t_c*, and those behind the alerts. Their rows are the scene's."""

    _for_everyone: Callable[[], Forecast]
    alerts: Mapping[int, Forecast] = field(default_factory=dict)  # by ego, where this tick calls for an alert

    @cached_property
    def model(self) -> Forecast:
        """The future of every actor under the monitor's model.

        For a single ego, t_c* needs only the actors that can reach it. The rest are added when this is first read.
        """
        return self._for_everyone()
