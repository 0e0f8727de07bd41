"""The outline that an actor has in CARLA, where no blueprint is quite the size that the scenario says."""

from typing import NamedTuple

from carla_ssm.scene import TYPICAL, Actor, Box
from carla_ssm.sources.carla.bodies import ActorProfile

LENGTH_SLACK = 1.0  # m by which a blueprint's box may differ, and still stand for the scenario's
WIDTH_SLACK = 0.5  # m
NOTICEABLE = 0.15  # m of difference, from which it is noted


class Casting(NamedTuple):
    """An actor's box, and that of the blueprint that plays it."""

    name: str
    asked: Box
    blueprint: str
    body: Box

    @classmethod
    def of(cls, actor: Actor, profile: ActorProfile) -> "Casting | None":
        """None if CARLA has no box, and for circles: they are a model that the scenario chose, and stay."""
        bounds = profile.bounds
        if not (isinstance(actor.shape, Box | None) and bounds and bounds.is_plausible(profile.kind)):
            return None
        asked = actor.shape or Box(TYPICAL[actor.kind].length, TYPICAL[actor.kind].width)
        body = Box(2 * bounds.half_length, 2 * bounds.half_width)
        return cls(actor.name or f"actor {actor.id}", asked, profile.label.name, body)

    @property
    def outline(self) -> Box:
        """CARLA's own box, since that is what collides. Where that is far too small, the scenario's stays."""
        asked, body = self.asked, self.body
        return Box(
            asked.length if body.length < asked.length - LENGTH_SLACK else body.length,
            asked.width if body.width < asked.width - WIDTH_SLACK else body.width,
        )

    @property
    def is_oversized(self) -> bool:
        """Then it would hit what the scenario's box misses."""
        return self.body.length > self.asked.length + LENGTH_SLACK or self.body.width > self.asked.width + WIDTH_SLACK

    @property
    def is_noticeable(self) -> bool:
        return max(abs(self.body.length - self.asked.length), abs(self.body.width - self.asked.width)) > NOTICEABLE

    def __str__(self) -> str:
        text = f"{self.name} is {_size(self.asked)}, and is played by {self.blueprint}, which is {_size(self.body)}"
        return text if self.outline == self.body else f"{text}; contacts are those of a box of {_size(self.outline)}"


def _size(box: Box) -> str:
    return f"{box.length:.2f} by {box.width:.2f} m"
