"""Whose risk to assess: ID, ROLE or all, followed from frame to frame."""

from collections.abc import Mapping

from carla_ssm.errors import InputError
from carla_ssm.scene import Event, Label, Scene
from carla_ssm.scene.actor import VEHICLE

HERO_ROLES = ("hero", "ego_vehicle", "ego")
_SHARED_ROLES = ("", "autopilot", "background", "scenario", "simulation", "pedestrian", "prop")


class Egos:
    """`choice` is an id, a role, "all" for every vehicle, or None for the hero.

    An ego chosen by id that comes back under a new id, with the same role of its own, is followed. With `linger`,
    an ego that has gone is still named, and so reads as unknown, until another takes its place.
    """

    def __init__(self, choice: int | str | None = None, *, linger: bool = False) -> None:
        text = "" if choice is None else str(choice).strip()
        self.everyone = text.lower() == "all"
        self._id = int(text) if text.removeprefix("-").isdecimal() else None
        self._roles = (text,) if text else HERO_ROLES
        self._linger = linger
        self._seen: list[int] = []
        self._present: tuple[int, ...] = ()
        self._named: tuple[int, ...] = ()

    def __str__(self) -> str:
        if self.everyone:
            return "any vehicle"
        return f"actor {self._id}" if self._id is not None else f"an actor with the role {' or '.join(self._roles)}"

    def among(self, labels: Mapping[int, Label]) -> bool:
        """Whether the choice is one of these actors."""
        return self.everyone or any(self._is_chosen(actor, label) for actor, label in labels.items())

    def refusal(self, labels: Mapping[int, Label]) -> InputError:
        """The error for a choice that is none of these actors."""
        if self.everyone:
            return InputError("found no ego: there was no vehicle")
        ranked = sorted(labels.items(), key=lambda item: item[1].role in _SHARED_ROLES)
        examples = [" ".join(filter(None, (str(actor), *label))) for actor, label in ranked[:8]]
        offer = f"such as {'; '.join(examples)}" if examples else "but there are no actors"
        return InputError(f"found no ego: looked for {self}. Give --ego all, or an id or role, {offer}")

    def select(self, scene: Scene) -> tuple[tuple[int, ...], list[Event]]:
        """The egos of this scene, and notes on those that appeared or left."""
        if self.everyone:
            return tuple(scene.rows["id"][scene.rows["kind"] == VEHICLE].tolist()), []
        if scene.ids == self._seen:
            return self._named, []
        before = self._present
        self._present = self._find(scene)
        at_start = not self._seen and not self._named
        self._seen = scene.ids
        missing = tuple(ego for ego in self._named if ego not in scene) if self._linger else ()
        self._named = self._present or missing
        appeared = [
            Event(scene.time, "note", ego, detail="the ego appeared") for ego in self._present if ego not in before
        ]
        left = [Event(scene.time, "note", ego, detail="the ego left") for ego in before if ego not in self._present]
        return self._named, [] if at_start else left + appeared

    def change_world(self) -> None:
        """After a map change an id may belong to someone else, so only a role can be followed."""
        self._seen = []
        if self._id is not None and self._roles != (str(self._id),):
            self._id = None

    def _is_chosen(self, actor: int, label: Label) -> bool:
        return actor == self._id if self._id is not None else label.role in self._roles

    def _find(self, scene: Scene) -> tuple[int, ...]:
        if self._id is None:
            return tuple(sorted(actor for actor in scene.ids if scene.label(actor).role in self._roles))
        if self._id not in scene and self._named:
            newcomers = set(scene.ids) - set(self._seen)
            self._id = min((actor for actor in newcomers if scene.label(actor).role in self._roles), default=self._id)
        if self._id not in scene:
            return ()
        if scene.label(self._id).role not in _SHARED_ROLES:
            self._roles = (scene.label(self._id).role,)
        return (self._id,)
