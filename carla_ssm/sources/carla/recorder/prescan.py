"""A first, quick pass through a recording, for what must be known before its first frame is assessed."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.scene import Label
from carla_ssm.sources.carla.conversion import from_centimetres
from carla_ssm.sources.carla.recorder import packets
from carla_ssm.sources.carla.recorder.packets import RecordedFrame, Recording
from carla_ssm.sources.carla.recorder.registry import profile_of

MAX_ACTORS = 20_000  # at once. CARLA itself crawls with a tenth of that
LATE_POSE_FRAMES = 2000  # frames in which to look for late poses


class Prescan(NamedTuple):
    labels: dict[int, Label]  # of all that could be an ego
    end: int  # the offset after the last whole frame; 0 if there is none
    has_velocities: bool
    late_poses: bool  # each vehicle's pose belongs to the frame before its own


def prescan(recording: Recording) -> Prescan:
    labels = {}
    end = 0
    has_velocities = False
    window: deque[RecordedFrame] = deque(maxlen=4)
    roughness = np.zeros(2)
    walkers = set()
    alive: set[int] = set()
    for count, frame in enumerate(recording):
        for added in frame.added:
            if (profile := profile_of(added)) and profile.kind != "obstacle":
                labels[added.id] = profile.label
            if profile and profile.kind == "walker":
                walkers.add(added.id)
        alive.update(added.id for added in frame.added)
        alive.difference_update(frame[packets.REMOVED]["id"].tolist())
        if len(alive) > MAX_ACTORS:
            raise InputError(f"{recording.path} has over {MAX_ACTORS:,} actors at once; it must be damaged")
        end = frame.end
        has_velocities = has_velocities or packets.KINEMATICS in frame.tables
        window.append(frame)
        if len(window) == 4 and count < LATE_POSE_FRAMES and not has_velocities:
            roughness += _roughness(list(window), walkers)
    return Prescan(labels, end, has_velocities, bool(roughness[1] < 0.7 * roughness[0]))


def _roughness(frames: list[RecordedFrame], walkers: set[int]) -> tuple[float, float]:
    """How much the speeds jump [m/s] if poses are on time, and if they are a frame late.

    0.9.6 stamps a vehicle's pose with the next frame's time. With a varying step, that puts metres per second of
    noise on every derived speed. No file names its release, so the data has to tell.
    """
    poses = [frame[packets.POSES] for frame in frames[1:]]
    if len({each["id"].tobytes() for each in poses}) > 1 or not len(poses[0]):
        return 0.0, 0.0
    wheeled = [actor not in walkers for actor in poses[0]["id"].tolist()]
    with np.errstate(all="ignore"):
        positions = [each["values"][wheeled, :2] for each in poses]
        moves = from_centimetres(np.linalg.norm(np.diff(positions, axis=0), axis=2))
        steps = np.diff([frame.time for frame in frames])
        on_time = moves[1] / steps[2] - moves[0] / steps[1]
        late = moves[1] / steps[1] - moves[0] / steps[0]
    return _capped_sum(on_time), _capped_sum(late)


def _capped_sum(jumps: NDArray[np.float64]) -> float:
    """Capped, so that a teleport does not decide the matter."""
    return float(np.fmin(np.abs(jumps), 5.0).sum())
