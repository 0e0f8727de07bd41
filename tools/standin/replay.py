"""Moves the actors as a recorder file says."""

from pathlib import Path

from carla_ssm.sources.carla.recorder import packets
from carla_ssm.sources.carla.recorder.packets import RecordedFrame, Recording
from tools.standin.entities import Entity


class Replay:
    """A file without additional data looks like CARLA's own replay: the actors move, and report no velocity."""

    def __init__(self, path: Path) -> None:
        self._frames = iter(Recording(path))
        self._actors: dict[int, Entity] = {}
        self._posed: set[int] = set()

    def step(self, entities: dict[int, Entity], time: float, step: float) -> tuple[float, list[tuple[int, int]]]:
        """The new time, and the pairs in contact. After the file's end the world stands still."""
        frame = next(self._frames, None)
        if frame is None:
            return time + step, []
        self._describe(frame, entities)
        self._move(frame)
        posed = set(frame[packets.POSES]["id"].tolist())
        for actor in [*frame[packets.REMOVED]["id"].tolist(), *(self._posed - posed)]:
            entities.pop(actor, None)
        self._posed = posed
        return frame.time, [(actor, other % 0xFFFFFFFF) for _, actor, other, _ in frame[packets.COLLISIONS].tolist()]

    def _describe(self, frame: RecordedFrame, entities: dict[int, Entity]) -> None:
        for added in frame.added:
            if added.blueprint.startswith(("vehicle.", "walker.", "static.", "traffic.")):
                entity = Entity(added.id, added.blueprint, added.attributes, mover="recording")
                entities[added.id] = self._actors[added.id] = entity
                _pose(entity, list(added.pose))
        for actor, values in frame[packets.BOXES].tolist():
            if actor in self._actors:
                self._actors[actor].box = [value / 100 for value in values.tolist()]
        for actor in frame.physics.keys() & self._actors.keys():
            self._actors[actor].physics = frame.physics[actor]

    def _move(self, frame: RecordedFrame) -> None:
        for actor, code in frame.light_codes().items():
            if actor in self._actors:
                self._actors[actor].light_state = code
        for actor, values in frame[packets.POSES].tolist():
            if actor in self._actors:
                _pose(self._actors[actor], values.tolist())
        for actor, values in frame[packets.KINEMATICS].tolist():
            if actor in self._actors:
                self._actors[actor].velocity = values[:3].tolist()
                self._actors[actor].spin = values[3:].tolist()
        for actor, values, hand_brake, gear in frame[packets.CONTROLS].tolist():
            if actor in self._actors:
                steer, throttle, brake = values.tolist()
                self._actors[actor].control = [throttle, steer, brake, bool(hand_brake), gear < 0, False, gear]


def _pose(entity: Entity, values: list[float]) -> None:
    x, y, z, roll, pitch, yaw = values
    entity.location = [x / 100, y / 100, z / 100]
    entity.rotation = [pitch, yaw, roll]
