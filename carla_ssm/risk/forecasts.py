"""The forecasts that one tick's risks rest on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from carla_ssm.motion.forecast import Forecast
from carla_ssm.risk.result import Level, Threat


class ExpectedContact(NamedTuple):
    """A contact that the alert policy's hypotheses lead to."""

    ego: int
    threat: Threat
    level: Level  # that it calls for on this tick, before any confirming or holding
    is_likely: bool  # If not, only some of the hypotheses lead to it
    needed_decel: float  # m/s² of the ego, from now; nan for a road edge
    available_decel: float  # m/s² that the ego can brake there; likewise
    bend_accel: float  # m/s² sideways in a bend that is too tight for the speed, else 0
    is_crossing: bool  # The other is a walker or cyclist who moves across the ego's path
    is_struck: bool  # The ego stands, or is caught from behind
    is_side_swipe: bool
    forecast: Forecast  # in which they meet. It may leave out actors that cannot reach the ego


@dataclass(frozen=True)
class Forecasts:
    """The forecast behind t_c*, and what the alerts expect. A forecast's rows are the scene's."""

    _for_everyone: Callable[[], Forecast]
    expected: Sequence[ExpectedContact] = ()

    @cached_property
    def model(self) -> Forecast:
        """The future of every actor under the monitor's model.

        For a single ego, t_c* needs only the actors that can reach it. The rest are added when this is first read.
        """
        return self._for_everyone()

    def behind(self, ego: int, threat: Threat) -> ExpectedContact | None:
        """What is now expected of a threat's party. None if nothing is, as when an alert is only being held."""
        return next((each for each in self.expected if each.ego == ego and each.threat.party == threat.party), None)
