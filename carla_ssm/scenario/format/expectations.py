"""The schema of `expect`: what a run must show to pass."""

from typing import Annotated

from pydantic import Field

from carla_ssm.scenario.format.section import Section
from carla_ssm.scenario.format.units import Accel, Count, Jerk, Metres, Seconds, Speed


class Expectations(Section):
    """What a run must show to pass. Whatever is None is not judged."""

    collision: bool | None = None
    max_impact_speed: Speed | None = None
    min_t_c: Seconds | None = None
    min_gap: Metres | None = None
    min_warning_time: Seconds | None = None
    max_edge_overrun: Metres | None = None
    max_decel: Annotated[Accel, Field(ge=0)] | None = None
    max_jerk: Jerk | None = None
    max_interventions: Count | None = None
    max_warnings: Count | None = None
