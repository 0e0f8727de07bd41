import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from carla_ssm.sources.carla.bodies import Bounds
from carla_ssm.sources.carla.props import undo_spawn_yaw
from carla_ssm.sources.carla.recorder import RecorderSource
from tools.recordings import Mover, write_recording

PARKED = "/Game/Carla/Static/Car/4Wheeled/ParkedVehicles/Lincoln/SM_LincolnParked.SM_LincolnParked"


def as_reported(half_length, half_width, yaw, half_height=0.75):
    cos = math.cos(math.radians(yaw))
    sin = math.sin(math.radians(yaw))
    x = half_length * cos - half_width * sin
    y = half_length * sin + half_width * cos
    return Bounds(0.0, 0.0, half_height, abs(x), abs(y), half_height)


@pytest.mark.parametrize("attributes", [{"mesh_path": PARKED}, {}])
def test_a_parked_car_has_its_size_at_every_yaw(attributes):
    for yaw in range(-360, 361):
        box = undo_spawn_yaw(as_reported(2.45, 1.06, yaw), yaw, attributes)
        assert (box.half_length, box.half_width) == pytest.approx((2.45, 1.06), abs=0.05), yaw


@given(st.floats(0.1, 5), st.floats(0.1, 5), st.floats(-180, 180))
def test_any_other_prop_is_exact_or_else_covered_and_marked(half_length, half_width, yaw):
    box = undo_spawn_yaw(as_reported(half_length, half_width, yaw, 0.3), yaw, {})
    assert min(box.half_length - half_length, box.half_width - half_width) > -1e-9
    assert box.is_estimated or box[3:5] == pytest.approx((half_length, half_width), abs=0.021)


@pytest.mark.parametrize("release", ["0.9.13", "0.9.15", "0.10.0"])
def test_a_recording_is_corrected_only_if_its_release_turns_boxes(tmp_path, release):
    box = as_reported(2.45, 1.06, 0 if release == "0.9.13" else 90)[:6]
    parked = Mover(2, 30, yaw=90, blueprint="static.prop.mesh", box=box, mesh_path=PARKED)
    (frame,) = RecorderSource(write_recording(tmp_path / "a.log", [[Mover(1, 0), parked]], release=release)).frames()
    assert (frame.scene[2].shape.length, frame.scene[2].shape.width) == pytest.approx((4.9, 2.12), abs=1e-4)


def test_a_box_in_doubt_is_logged_once(tmp_path):
    barrier = Mover(2, 30, yaw=45, blueprint="static.prop.streetbarrier", box=as_reported(0.6, 0.2, 45, 0.5)[:6])
    movers = [[Mover(1, 0), barrier], [Mover(1, 0), barrier, Mover(3, 60)]]
    frames = list(RecorderSource(write_recording(tmp_path / "a.log", movers, release="0.9.15")).frames())
    logged = [
        (event.actor, event.detail) for frame in frames for event in frame.events if event.kind == "size_estimated"
    ]
    assert logged == [(2, "1.20 × 1.20 m")]
