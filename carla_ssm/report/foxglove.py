"""A run as MCAP in Foxglove's own message types, so that it opens there with nothing to set up."""

import json
import math
from collections import defaultdict
from typing import IO, Any

import numpy as np
from foxglove_schemas_protobuf.FrameTransform_pb2 import FrameTransform
from foxglove_schemas_protobuf.LinePrimitive_pb2 import LinePrimitive
from foxglove_schemas_protobuf.Log_pb2 import Log
from foxglove_schemas_protobuf.SceneEntityDeletion_pb2 import SceneEntityDeletion
from foxglove_schemas_protobuf.SceneUpdate_pb2 import SceneUpdate
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from mcap.writer import Writer

from carla_ssm.report import palette
from carla_ssm.road import Road
from carla_ssm.road.geometry import SIDES, border, thinned
from carla_ssm.runlog import Run
from carla_ssm.runlog.scenes import nanoseconds
from carla_ssm.scene import KINDS, Event, Scene

_TYPES = {"/actors": SceneUpdate, "/road": SceneUpdate, "/tf": FrameTransform, "/events": Log}
_PLOTTED = ("t_c", "ttc", "speed", "accel", "steer", "drac")
_RISK_SCHEMA = {
    "type": "object",
    "properties": {"ego": {"type": "integer"}, "alert": {"type": "string"}}
    | {name: {"type": "number"} for name in _PLOTTED},
}
_LOG_LEVELS = {"collision": Log.ERROR, "alert_raised": Log.WARNING, "bad_data": Log.WARNING}


def write_foxglove(run: Run, stream: IO[bytes]) -> None:
    bag = _Bag(stream)
    road = None
    ticks = run.ticks[["time", "ego", "alert", *_PLOTTED]].itertuples(index=False)
    tick = next(ticks, None)
    for stored in run.stored():
        scene = stored.frame.scene
        alerts = defaultdict[int, str](str)
        for _ in stored.frame.egos:  # ticks.csv has a row for each, in the same order.
            if tick is not None:
                alerts[tick.ego] = tick.alert
                bag.add_risk(scene.time, tick._asdict())
            tick = next(ticks, None)
        if run.road_of(stored) is not road:
            road = run.road_of(stored)
            bag.add("/road", scene.time, _road(road, scene.time))
        bag.add("/actors", scene.time, _actors(scene, alerts))
        bag.add("/tf", scene.time, _transform(scene, stored.frame.egos))
        for event in stored.frame.events:
            bag.add("/events", scene.time, _log(event))
    bag.writer.finish()  # type: ignore[no-untyped-call]


class _Bag:
    def __init__(self, stream: IO[bytes]) -> None:
        writer = Writer(stream)
        self.writer = writer
        writer.start(library="carla-ssm")
        schemas = {
            kind: writer.register_schema(kind.DESCRIPTOR.full_name, "protobuf", _descriptors(kind))
            for kind in dict.fromkeys(_TYPES.values())
        }
        self._channels = {
            topic: writer.register_channel(topic, "protobuf", schemas[kind]) for topic, kind in _TYPES.items()
        }
        risk = writer.register_schema("carla_ssm.Risk", "jsonschema", json.dumps(_RISK_SCHEMA).encode())
        self._risk = writer.register_channel("/risk", "json", risk)

    def add(self, topic: str, time: float, message: Any) -> None:
        self.writer.add_message(
            self._channels[topic], nanoseconds(time), message.SerializeToString(), nanoseconds(time)
        )

    def add_risk(self, time: float, row: dict[str, Any]) -> None:
        """JSON has no inf or nan, so such a value is left out."""
        risk = {"ego": row["ego"], "alert": row["alert"]} | {
            name: row[name] for name in _PLOTTED if math.isfinite(row[name])
        }
        self.writer.add_message(self._risk, nanoseconds(time), json.dumps(risk).encode(), nanoseconds(time))


def _descriptors(kind: Any) -> bytes:
    """The type's definition, after those that it needs."""
    files: dict[str, Any] = {}

    def collect(file: Any) -> None:
        for needed in file.dependencies:
            collect(needed)
        files.setdefault(file.name, file)

    collect(kind.DESCRIPTOR.file)
    bundle = FileDescriptorSet()
    for file in files.values():
        file.CopyToProto(bundle.file.add())
    return bytes(bundle.SerializeToString())


def _stamp(time: float) -> dict[str, int]:
    seconds, nanos = divmod(nanoseconds(time), 10**9)
    return {"seconds": seconds, "nanos": nanos}


def _colour(code: str) -> dict[str, float]:
    return dict(zip("rgba", (part / 255 for part in bytes.fromhex(f"{code[1:]}ff")), strict=True))


def _quaternion(heading: float) -> dict[str, float]:
    return {"z": math.sin(heading / 2), "w": math.cos(heading / 2)}


def _replacing_update(time: float) -> Any:
    return SceneUpdate(deletions=[{"timestamp": _stamp(time), "type": SceneEntityDeletion.ALL}])


def _actors(scene: Scene, alerts: dict[int, str]) -> Any:
    update = _replacing_update(scene.time)
    fields = ["id", "x", "y", "z", "heading", "length", "width", "height", "kind", "circles"]
    for actor, x, y, z, heading, length, width, height, kind, circles in scene.rows[fields].tolist():
        if not math.isfinite(x + y + z + heading):
            continue
        entity = update.entities.add(timestamp=_stamp(scene.time), frame_id="map", id=str(actor))
        entity.metadata.add(key="name", value=scene.label(actor).name)
        entity.metadata.add(key="kind", value=KINDS[kind])
        pose = {"position": {"x": x, "y": y, "z": z + height / 2}, "orientation": _quaternion(heading)}
        size = {"x": length, "y": width, "z": height}
        colour = _colour(_actor_colour(alerts[actor]))
        if circles == 1:
            entity.cylinders.add(pose=pose, size=size, color=colour, bottom_scale=1.0, top_scale=1.0)
        else:
            entity.cubes.add(pose=pose, size=size, color=colour)
    return update


def _actor_colour(alert: str) -> str:
    """Only an ego has an alert."""
    return palette.ALERTS.get(alert, palette.OWN) if alert else palette.BYSTANDER


def _road(road: Road | None, time: float) -> Any:
    update = _replacing_update(time)
    entity = update.entities.add(timestamp=_stamp(time), frame_id="map", id="lanes")
    lanes = [lane for lane in road.lanes if lane.is_driving] if road else []
    for lane in lanes:
        for side in SIDES:
            line = border(thinned(lane.waypoints, 3), side)
            points = [dict(zip("xyz", point, strict=True)) for point in line.tolist()]
            style = {"type": LinePrimitive.LINE_STRIP, "thickness": 0.12, "color": _colour(palette.MUTED)}
            entity.lines.add(pose={"orientation": _quaternion(0.0)}, points=points, **style)
    return update


def _transform(scene: Scene, egos: tuple[int, ...]) -> Any:
    """A frame called `ego` for the camera to follow."""
    rows = scene.rows[np.isin(scene.rows["id"], egos[:1])][["x", "y", "z", "heading"]].tolist()
    x, y, z, heading = np.nan_to_num(rows[0]).tolist() if rows else (0.0, 0.0, 0.0, 0.0)
    pose = {"translation": {"x": x, "y": y, "z": z}, "rotation": _quaternion(heading)}
    return FrameTransform(timestamp=_stamp(scene.time), parent_frame_id="map", child_frame_id="ego", **pose)


def _log(event: Event) -> Any:
    who = " and ".join(str(actor) for actor in (event.actor, event.other) if actor is not None)
    text = ": ".join(filter(None, (who, event.detail)))
    return Log(timestamp=_stamp(event.time), level=_LOG_LEVELS.get(event.kind, Log.INFO), name=event.kind, message=text)
