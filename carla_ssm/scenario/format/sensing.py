"""The schema of a scenario's `sensing`, and its presets."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from carla_ssm.documents import plain_key
from carla_ssm.scenario.format.actors import Share
from carla_ssm.scenario.format.section import AnyCase, Section, problem_at, suggestion
from carla_ssm.scenario.format.units import Accel, Angle, Metres, Ratio, Seconds, Size, Speed

Latency = Annotated[Seconds, Field(le=10)]
Rate = Annotated[Ratio, Field(ge=0, le=100)]  # 1/s

# Our own figures, of the order of a forward sensor's. They are of no product, and were fitted to no result.
PRESETS: dict[str, dict[str, Any]] = {
    "radar": {
        "range": 160,
        "cyclist_range": 80,
        "walker_range": 60,
        "obstacle_range": 60,
        "field_of_view": "90 deg",
        "occlusion": True,
        "object_latency": 0.1,
        "confirmation": 0.3,
        "along_noise": "0.3 %",
        "across_noise": "1 %",
        "along_speed_noise": 0.2,
        "across_speed_noise": 1.5,
        "accel_noise": 0.3,
        "size_noise": "15 %",
        "wrong_kind": "15 %",
        "track_loss": 0.05,
        "id_swaps": 0.1,
        "ghosts": 0.1,
        "lane_noise": 0.05,  # A radar sees no lines, so these are a camera's.
        "lane_heading_noise": "0.1 deg",
    },
    "camera": {
        "range": 120,
        "cyclist_range": 70,
        "walker_range": 60,
        "obstacle_range": 40,
        "field_of_view": "100 deg",
        "occlusion": True,
        "night_range": "50 %",
        "object_latency": 0.15,
        "confirmation": 0.2,
        "along_noise": "4 %",
        "across_noise": "0.3 %",
        "along_speed_noise": 3.0,
        "across_speed_noise": 0.5,
        "accel_noise": 0.5,
        "size_noise": "7 %",
        "wrong_kind": "3 %",
        "track_loss": 0.05,
        "id_swaps": 0.05,
        "ghosts": 0.03,
        "lane_noise": 0.05,
        "lane_heading_noise": "0.1 deg",
    },
}


class Sensing(Section):
    """What stands between the truth and the controller. Noise is one standard deviation."""

    # The preset that gives whatever is left out. A dump has its values, and so does not need its name.
    base: Annotated[Literal["radar", "camera", "none"], AnyCase] | None = Field(None, exclude=True)

    range: Size | None = None
    cyclist_range: Size | None = None
    walker_range: Size | None = None
    obstacle_range: Size | None = None
    field_of_view: Annotated[Angle, Field(gt=0, le=6.2832)] | None = None  # the whole angle
    occlusion: bool = False
    night_range: Annotated[Share, Field(gt=0)] = 1.0  # the share of each range that is left at night

    latency: Latency = 0.0  # of the whole scene
    object_latency: Latency = 0.0  # of everyone but the ego
    confirmation: Latency = 0.0  # for which an actor is in view before it is reported

    # These are drawn anew on each tick.
    position_noise: Annotated[Metres, Field(ge=0)] = 0.0
    heading_noise: Annotated[Angle, Field(ge=0)] = 0.0
    speed_noise: Annotated[Speed, Field(ge=0)] = 0.0
    accel_noise: Annotated[Accel, Field(ge=0)] = 0.0
    dropout: Share = 0.0  # the chance of missing an actor on a tick

    # These wander. Along and across are of the line of sight.
    along_noise: Share = 0.0  # of the distance
    across_noise: Share = 0.0
    along_speed_noise: Annotated[Speed, Field(ge=0)] = 0.0  # at 100 m, and in proportion to the distance
    across_speed_noise: Annotated[Speed, Field(ge=0)] = 0.0
    lane_noise: Annotated[Metres, Field(ge=0, le=10)] = 0.0
    lane_heading_noise: Annotated[Angle, Field(ge=0, le=0.5)] = 0.0

    # These are drawn once for a track.
    size_noise: Share = 0.0  # of the length and of the width
    wrong_kind: Share = 0.0  # of the tracks

    track_loss: Rate = 0.0  # of each track
    id_swaps: Rate = 0.0  # of each track that has another close by
    ghosts: Rate = 0.0

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, data: Any) -> Any:
        """A preset's name stands for a mapping with that `base`."""
        if isinstance(data, str):
            if plain_key(data) not in PRESETS:
                raise ValueError(f"there is no preset {data[:60]}; {suggestion(data, [*PRESETS, 'none'])}")
            data = {"base": data}
        if not isinstance(data, dict):
            return data
        given = {plain_key(key): value for key, value in data.items()}
        if "night" in given:
            raise problem_at(("night",), "this is a key of the scenario, so that it holds with any sensing")
        preset = PRESETS.get(plain_key(given.get("base", "")), {})
        return {key: value for key, value in preset.items() if key not in given} | data
