"""Who is in a recording at each frame, and their readings in the form that a live server gives."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.scene import Label
from carla_ssm.sources.carla.blueprints import kind_of
from carla_ssm.sources.carla.bodies import ActorProfile, Bounds, with_ue5_defaults
from carla_ssm.sources.carla.chassis import Chassis
from carla_ssm.sources.carla.conversion import (
    READING_SIZE,
    STEER,
    VELOCITY_X,
    YAW,
    YAW_RATE,
    X,
    flip_side,
    from_centimetres,
)
from carla_ssm.sources.carla.props import undo_spawn_yaw
from carla_ssm.sources.carla.recorder import packets
from carla_ssm.sources.carla.recorder.packets import RecordedFrame
from carla_ssm.sources.carla.recorder.records import Added
from carla_ssm.sources.carla.signals import LIGHT, STOP_SIGN, Pole

_PER_FRAME = (packets.POSES, packets.KINEMATICS, packets.CONTROLS)


def profile_of(added: Added) -> ActorProfile | None:
    kind = kind_of(added.blueprint, added.attributes.get("base_type", ""))
    return ActorProfile(Label(added.blueprint, added.attributes.get("role_name", "")), kind) if kind else None


def poles_in(frame: RecordedFrame) -> dict[int, Pole]:
    """The lights and stop signs that it adds. A recording tells only where they stand."""
    return {
        added.id: Pole(added.blueprint, from_centimetres(added.pose[0]), flip_side(from_centimetres(added.pose[1])))
        for added in frame.added
        if added.blueprint in (LIGHT, STOP_SIGN)
    }


def _as_slice(indices: NDArray[np.int64]) -> NDArray[np.int64] | slice:
    """A slice where they are one run, as they mostly are."""
    is_run = len(indices) > 0 and bool((np.diff(indices) == 1).all())
    return slice(int(indices[0]), int(indices[-1]) + 1) if is_run else indices


class RecordedActors:
    """Give `update` every frame. `ids` are the actors of the last, and the rows of its `readings`."""

    def __init__(self) -> None:
        self.profiles: dict[int, ActorProfile] = {}
        self.ids: list[int] = []
        self._added: dict[int, Added] = {}
        self._layout: list[bytes] = []

    def update(self, frame: RecordedFrame) -> bool:
        """Returns whether the actors or their profiles have changed."""
        self._describe(frame)
        for actor in frame[packets.REMOVED]["id"].tolist():
            self.profiles.pop(actor, None)
            self._added.pop(actor, None)
        layout = [frame[kind]["id"].tobytes() for kind in _PER_FRAME]
        if layout == self._layout and not (frame.added or frame.physics or frame.tables.keys() - _PER_FRAME):
            return False
        self._layout = layout
        self._arrange(frame)
        return True

    def readings(self, frame: RecordedFrame) -> NDArray[np.float64]:
        readings = self._blank.copy()
        with np.errstate(all="ignore"):
            poses = frame[packets.POSES]["values"][self._records[0]]
            kinematics = frame[packets.KINEMATICS]["values"][self._records[1]]
            controls = frame[packets.CONTROLS]["values"][self._records[2]]
            readings[self._rows[0], X:YAW] = from_centimetres(poses[:, :3].astype(float))
            readings[self._rows[0], YAW] = poses[:, 5]
            readings[self._rows[1], VELOCITY_X:YAW_RATE] = kinematics[:, :2]
            readings[self._rows[1], YAW_RATE] = kinematics[:, 5]
            readings[self._rows[2], STEER:] = controls
        return readings

    def _describe(self, frame: RecordedFrame) -> None:
        for added in frame.added:
            if profile := profile_of(added):
                self.profiles[added.id] = with_ue5_defaults(profile) if frame.is_ue5 else profile
                self._added[added.id] = added
        for actor, values in frame[packets.BOXES].tolist():
            if actor in self.profiles:
                self._set_box(actor, Bounds(*(from_centimetres(value) for value in values.tolist())), frame)
        for actor in frame.physics.keys() & self.profiles.keys():
            self.profiles[actor] = self.profiles[actor]._replace(chassis=Chassis.of(frame.physics[actor]))
        for actor, parent in frame[packets.ATTACHED].tolist():
            if actor in self.profiles:
                self._attach(actor, parent)

    def _set_box(self, actor: int, bounds: Bounds, frame: RecordedFrame) -> None:
        profile = self.profiles[actor]
        if profile.kind == "obstacle" and frame.turns_prop_boxes:
            added = self._added[actor]
            bounds = undo_spawn_yaw(bounds, added.pose[5], added.attributes)
        if bounds.is_plausible(profile.kind):
            self.profiles[actor] = profile._replace(bounds=bounds)

    def _attach(self, actor: int, parent: int) -> None:
        if self.profiles[actor].kind == "obstacle":  # A load, which its carrier cannot hit.
            del self.profiles[actor]
        else:
            self.profiles[actor] = self.profiles[actor]._replace(parent=parent)

    def _arrange(self, frame: RecordedFrame) -> None:
        """Early releases record a prop's pose only when it is added."""
        indices = [{actor: index for index, actor in enumerate(frame[kind]["id"].tolist())} for kind in _PER_FRAME]
        self.ids = [
            actor for actor, profile in self.profiles.items() if actor in indices[0] or profile.kind == "obstacle"
        ]
        found = [np.array([index.get(actor, -1) for actor in self.ids], np.int64) for index in indices]
        self._rows = [_as_slice((each >= 0).nonzero()[0]) for each in found]
        self._records = [_as_slice(each[each >= 0]) for each in found]
        self._blank = np.full((len(self.ids), READING_SIZE), math.nan)
        for row in (found[0] < 0).nonzero()[0]:
            x, y, z, _, _, yaw = self._added[self.ids[row]].pose
            self._blank[row, X:YAW] = from_centimetres(np.array([x, y, z]))
            self._blank[row, YAW] = yaw
