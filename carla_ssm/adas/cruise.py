"""Adaptive cruise control."""

from dataclasses import dataclass

import numpy as np

from carla_ssm.risk.result import Risk
from carla_ssm.scene import Command, Scene


@dataclass
class AdaptiveCruise:
    """Keeps a set speed, or a time gap to whatever is on the arc ahead."""

    speed: float | None = None  # m/s; the speed at which it is switched on, if left out
    time_gap: float = 1.8  # s
    standstill_gap: float = 4.0  # m
    max_accel: float = 2.0  # m/s²
    max_decel: float = 5.0  # m/s²
    foresight: float = 1.5  # s. A vehicle that cuts in is followed from this long before it reaches the arc

    def step(self, scene: Scene, risk: Risk) -> Command:
        speed = scene[risk.ego].speed
        if self.speed is None:
            self.speed = speed
        accel = 0.5 * (self.speed - speed)
        for gap, lead_speed in self._ahead(scene, risk.ego):
            room = gap - self.standstill_gap
            closing = speed - lead_speed
            following = 0.25 * (room - self.time_gap * speed) - 0.8 * closing
            matching = closing**2 / (2 * max(room, 0.1))  # m/s², to reach the lead's speed within the room
            accel = min(accel, following)
            if closing > 0 and matching > 1:
                accel = min(accel, -matching)
        return Command(accel=max(-self.max_decel, min(accel, self.max_accel)))

    def _ahead(self, scene: Scene, ego_id: int) -> list[tuple[float, float]]:
        """The gap to, and speed of, each actor on the ego's arc that is not coming the other way."""
        ego = scene[ego_id]
        rows = scene.rows
        own = scene.rows[scene.index(ego_id)]
        offset = (rows["x"] - ego.x + 1j * (rows["y"] - ego.y)) * np.exp(-1j * ego.heading)
        along = np.abs(offset)
        aside = offset.imag - ego.curvature * np.abs(offset) ** 2 / 2
        velocity = rows["speed"] * np.exp(1j * (rows["heading"] - ego.heading - ego.curvature * along))
        speed = velocity.real
        inward = np.clip(-np.sign(aside) * velocity.imag, 0.0, 1.5) * (velocity.real > 2)
        aside = np.abs(aside) - self.foresight * inward
        on_arc = (offset.real > 0) & (along < 150) & (aside < (own["width"] + rows["width"]) / 2 + 0.2)
        on_level = np.abs(rows["z"] - ego.z - ego.grade * along) < 3 + 0.05 * along
        found = on_arc & on_level & (speed > -1)
        gap = along - (own["length"] + rows["length"]) / 2
        return list(zip(gap[found].tolist(), speed[found].tolist(), strict=True))
