"""The schema of `expect`: what a run must show to pass."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from carla_ssm.scenario.format.section import Section, problem_at
from carla_ssm.scenario.format.units import Accel, Count, Jerk, Metres, Ratio, Seconds, Size, Speed


class _Strict(Section):
    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        """Elsewhere a key with no value counts as left out. Here that would drop a check unseen."""
        known = super()._known_keys(data)  # type: ignore[operator]
        if isinstance(data, dict):
            for key, value in data.items():
                if value is None:
                    raise problem_at((key,), "has no value; give it one, or leave the key out")
        return known


class HoldSpeed(_Strict):
    """The ego keeps the speed that it starts with."""

    until: Seconds | None = None  # from the ego's first tick; the whole run if left out
    tolerance: Annotated[Speed, Field(ge=0)] = 2 / 3.6


class HoldCourse(_Strict):
    """The ego keeps to its `path`, or else to the straight line that it starts on."""

    until: Seconds | None = None
    tolerance: Size = 0.5


class Goal(_Strict):
    """A point that the ego's centre must come near: either on a lane, or by coordinates."""

    road: int | None = None
    lane: int | None = None
    s: Metres | None = None
    x: Metres | None = None
    y: Metres | None = None
    within: Size = 2.0

    @model_validator(mode="after")
    def _one_way(self) -> "Goal":
        if self.given("road", "lane", "s", "x", "y") not in (["road", "lane", "s"], ["x", "y"]):
            raise ValueError("give road, lane and s, or x and y")
        return self


class Expectations(_Strict):
    """What a run must show to pass. Whatever is left out is not judged."""

    collision: bool | None = None
    at_fault_collision: bool | None = None
    max_impact_speed: Speed | None = None
    min_t_c: Seconds | None = None
    min_gap: Metres | None = None
    min_warning_time: Seconds | None = None
    max_edge_overrun: Metres | None = None
    max_decel: Annotated[Accel, Field(ge=0)] | None = None
    min_peak_decel: Annotated[Accel, Field(ge=0)] | None = None
    max_jerk: Jerk | None = None
    max_lateral_accel: Annotated[Accel, Field(ge=0)] | None = None
    min_headway: Seconds | None = None
    max_interventions: Count | None = None
    max_warnings: Count | None = None
    min_travelled: Metres | None = None
    min_route_completion: Annotated[Ratio, Field(ge=0, le=1)] | None = None
    min_speed: Speed | None = None
    min_mean_speed: Speed | None = None
    max_peak_speed: Speed | None = None
    max_line_overrun: Metres | None = None
    max_wrong_way: Metres | None = None
    max_red_lights: Count | None = None
    max_stop_signs: Count | None = None
    max_speeding: Annotated[Speed, Field(ge=0)] | None = None
    goal: Goal | None = None
    hold_speed: HoldSpeed | None = None
    hold_course: HoldCourse | None = None
    max_braking_t_c: Seconds | None = None
    max_warning_t_c: Seconds | None = None
    min_warning_before_braking: Seconds | None = None
    other_collisions: bool = False  # whether other actors may collide without making the case invalid

    @property
    def is_empty(self) -> bool:
        return all(value is None for name, value in self if name != "other_collisions")
