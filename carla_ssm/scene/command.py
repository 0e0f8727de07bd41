"""What a controller asks of its vehicle."""

import math
from dataclasses import asdict, dataclass

from carla_ssm.errors import InputError
from carla_ssm.scene.checks import require_number


@dataclass(frozen=True, slots=True, kw_only=True)
class Command:
    """What a controller asks of its vehicle. Whatever is left out stays with the driver.

    Give at most one of `accel` [m/s²], `torque` [N·m at the wheels] and the pedals (`throttle` and `brake`, from 0 to
    1). `steer` is the single-track steering angle [rad], positive to the left.
    """

    accel: float | None = None  # m/s². A negative one brakes, in reverse too
    torque: float | None = None  # N·m at the wheels
    throttle: float | None = None  # 0 to 1
    brake: float | None = None  # 0 to 1
    steer: float | None = None  # rad, the bicycle angle, positive to the left

    def __post_init__(self) -> None:
        for name in self.__dataclass_fields__:
            value = getattr(self, name)
            if value is None:
                continue
            require_number(f"a Command's {name}", value)
            if not math.isfinite(value):
                raise InputError(f"a Command's {name} must be a finite number, not {value}")
            if name in ("throttle", "brake") and not 0 <= value <= 1:
                raise InputError(f"a Command's {name} runs from 0 to 1, not {value}")
        if abs(self.steer or 0) >= math.pi / 2:
            raise InputError(f"a Command's steer is the wheels' angle in radians, so it cannot be {self.steer}")
        if [self.accel is not None, self.torque is not None, self.has_pedals].count(True) > 1:
            raise InputError("a Command takes accel, or torque, or throttle and brake, but only one of the three")

    @property
    def has_pedals(self) -> bool:
        """Whether it sets the throttle or the brake."""
        return self.throttle is not None or self.brake is not None

    @property
    def is_longitudinal(self) -> bool:
        """Whether it controls the speed, by acceleration, torque or pedals."""
        return self.accel is not None or self.torque is not None or self.has_pedals

    @property
    def is_braking(self) -> bool:
        """Whether it asks to brake, by acceleration, torque or pedal."""
        return (self.accel or 0) < 0 or (self.torque or 0) < 0 or (self.brake or 0) > 0

    def __str__(self) -> str:
        return ", ".join(f"{name} {value:.3g}" for name, value in asdict(self).items() if value is not None)
