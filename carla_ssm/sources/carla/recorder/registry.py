"""Who is in a recording at each frame, and their readings in the form that a live server gives."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.scene import Label
from carla_ssm.sources.carla.blueprints import kind_of
from carla_ssm.sources.carla.bodies import ActorProfile, Bounds
from carla_ssm.sources.carla.chassis import Chassis
from carla_ssm.sources.carla.conversion import CENTIMETRE, STEER, VELOCITY_X, YAW, YAW_RATE, X
from carla_ssm.sources.carla.recorder import packets
from carla_ssm.sources.carla.recorder.packets import RecordedFrame
from carla_ssm.sources.carla.recorder.records import Added

_PER_FRAME = (packets.POSES, packets.KINEMATICS, packets.CONTROLS)


def body_of(added: Added) -> ActorProfile | None:
    kind = kind_of(added.blueprint, added.attributes.get("base_type", ""))
    return ActorProfile(Label(added.blueprint, added.attributes.get("role_name", "")), kind) if kind else None


def _quickest(indices: NDArray[np.int64]) -> NDArray[np.int64] | slice:
    """A slice where they are one run, as they mostly are."""
    is_run = len(indices) > 0 and bool((np.diff(indices) == 1).all())
    return slice(int(indices[0]), int(indices[-1]) + 1) if is_run else indices


class RecordedActors:
    """Give `update` every frame. `ids` are the actors of the last, and the rows of its `readings`."""

    def __init__(self) -> None:
        self.bodies: dict[int, ActorProfile] = {}
        self.ids: list[int] = []
        self._spawned_at: dict[int, tuple[float, ...]] = {}
        self._layout: list[bytes] = []

    def update(self, frame: RecordedFrame) -> bool:
        """Returns whether the actors or their bodies have changed."""
        self._describe(frame)
        for actor in frame[packets.REMOVED]["id"].tolist():
            self.bodies.pop(actor, None)
            self._spawned_at.pop(actor, None)
        layout = [frame[kind]["id"].tobytes() for kind in _PER_FRAME]
        if layout == self._layout and not (frame.added or frame.physics or frame.tables.keys() - _PER_FRAME):
            return False
        self._layout = layout
        self._arrange(frame)
        return True

    def readings(self, frame: RecordedFrame) -> NDArray[np.float64]:
        readings = self._blank.copy()
        with np.errstate(all="ignore"):
            pairs = zip(_PER_FRAME, self._picks, strict=True)
            poses, kinematics, controls = (frame[kind]["values"][records] for kind, records in pairs)
            readings[self._rows[0], X:YAW] = poses[:, :3].astype(float) * CENTIMETRE
            readings[self._rows[0], YAW] = poses[:, 5]
            readings[self._rows[1], VELOCITY_X:YAW_RATE] = kinematics[:, :2]
            readings[self._rows[1], YAW_RATE] = kinematics[:, 5]
            readings[self._rows[2], STEER:] = controls
        return readings

    def _describe(self, frame: RecordedFrame) -> None:
        for added in frame.added:
            if body := body_of(added):
                self.bodies[added.id] = body
                self._spawned_at[added.id] = added.pose
        for actor, values in frame[packets.BOXES].tolist():
            if actor in self.bodies:
                bounds = Bounds(*(value * CENTIMETRE for value in values.tolist()))
                self.bodies[actor] = self.bodies[actor]._replace(bounds=bounds)
        for actor in frame.physics.keys() & self.bodies.keys():
            self.bodies[actor] = self.bodies[actor]._replace(chassis=Chassis.of(frame.physics[actor]))
        for actor, _ in frame[packets.ATTACHED].tolist():
            if actor in self.bodies and self.bodies[actor].kind == "obstacle":  # A load, which its carrier cannot hit.
                del self.bodies[actor]

    def _arrange(self, frame: RecordedFrame) -> None:
        """Early releases record a prop's pose only when it is added."""
        places = [{actor: place for place, actor in enumerate(frame[kind]["id"].tolist())} for kind in _PER_FRAME]
        self.ids = [actor for actor, body in self.bodies.items() if actor in places[0] or body.kind == "obstacle"]
        found = [np.array([place.get(actor, -1) for actor in self.ids], np.int64) for place in places]
        self._rows = [_quickest((each >= 0).nonzero()[0]) for each in found]
        self._picks = [_quickest(each[each >= 0]) for each in found]
        self._blank = np.full((len(self.ids), 10), math.nan)
        for row in (found[0] < 0).nonzero()[0]:
            x, y, z, _, _, yaw = self._spawned_at[self.ids[row]]
            self._blank[row, X:VELOCITY_X] = x * CENTIMETRE, y * CENTIMETRE, z * CENTIMETRE, yaw
