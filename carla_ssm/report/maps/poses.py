"""A pose as someone pastes it, and where on the map it is. A height or a heading that is not given is nan."""

import math
import re
from collections.abc import Iterator

from carla_ssm.errors import InputError
from carla_ssm.road import Pose, Road
from carla_ssm.sources.carla.conversion import flip_side, from_centimetres, from_yaw

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_NAMED = re.compile(rf"""\b(x|y|z|yaw|heading)["']?\s*[=:]\s*["']?({_NUMBER})""", re.IGNORECASE)
_UNREAL = re.compile(r"\(X=[^,]+,Y=[^,]+,Z=")  # What Unreal's editor copies, in centimetres.
LONGEST_TEXT = 1000
FURTHEST = 1e8  # m


def read_pose(text: str) -> Pose:
    """x, y and perhaps z [m] and a heading [rad], in the map's own frame."""
    return Pose(*_numbers(text, "heading"))


def read_carla_pose(text: str) -> Pose:
    """A printed Transform or Location, or x, y and perhaps z [m] and yaw [degrees], in CARLA's frame."""
    x, y, z, yaw = _numbers(text, "yaw")
    if _UNREAL.search(text):
        x, y, z = (from_centimetres(each) for each in (x, y, z))
    return Pose(x, flip_side(y), z, math.remainder(from_yaw(yaw), math.tau))


def _numbers(text: str, angle: str) -> list[float]:
    names = ("x", "y", "z", angle)
    plain = text[:LONGEST_TEXT].replace("\N{MINUS SIGN}", "-")
    named = {name.lower(): float(value) for name, value in _NAMED.findall(plain)}
    bare = re.findall(_NUMBER, plain)
    if not named and len(bare) <= len(names):
        named = dict(zip(names, map(float, bare), strict=False))
    if not {"x", "y"} <= named.keys() <= set(names) or any(abs(value) > FURTHEST for value in named.values()):
        raise InputError(f"cannot read a pose in {text[:80]!r}: give x, y and perhaps z and {angle}, as in '12.5, -40'")
    return [named.get(name, math.nan) for name in names]


def describe_pose(road: Road, pose: Pose) -> Iterator[str]:
    """The nearest driving lane, and the line that puts a scenario's actor there."""
    found = road.to_frenet(*pose)
    on_lane = road.from_frenet(found)
    fields = f"road: {found.road_id}, lane: {found.lane_id}, s: {found.s:.2f}"
    if abs(found.e) >= 0.005:
        fields += f", e: {found.e:.2f}"
    if abs(found.heading_error) >= 0.005:
        fields += f", heading_error: {found.heading_error:.3f}"
    where = "in a junction, " if found.junction else ""
    yield f"x {pose.x:.2f}, y {pose.y:.2f} is {where}on road {found.road_id}, lane {found.lane_id}, at s {found.s:.2f}:"
    yield f"  at: {{{fields}}}"
    beyond = max(-found.along, found.along - road.lanes[found.lane].length, 0.0)
    outside = math.hypot(max(abs(found.e) - found.width / 2, 0.0), beyond)
    if outside > 0.05:
        yield f"It is {outside:.1f} m outside that lane, which is the nearest driving lane."
    if abs(pose.z - on_lane.z) > 3:
        yield f"The road is at z {on_lane.z:.1f} there, not {pose.z:.1f}."
    if abs(found.heading_error) > math.pi / 2:
        yield "It faces against that lane's traffic."
