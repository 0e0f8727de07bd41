"""Logs as CARLA users write them, with something left out. None may read as safe, or invent a collision."""

import math

import pytest

import carla_ssm as ssm

TIMES = [tick / 10 for tick in range(20)]


def table(header, *actors, times=TIMES):
    return "\n".join([header, *(f"{time},{actor(time)}" for time in times for actor in actors if actor(time))]) + "\n"


def times_to_contact(frames, road=None):
    return [ssm.Monitor(road=road).assess(frame.scene, frame.egos[0]).t_c for frame in frames]


def test_a_speed_with_no_sign_reverses_when_the_positions_do(read):
    log = table("time,id,x,y,yaw,speed", lambda time: f"hero,{-5 * time},0,0,5", lambda _: "parked,-19.6,0,0,0")
    assert times_to_contact(read(log)) == pytest.approx([3 - time for time in TIMES])


@pytest.mark.parametrize("header", ["x,y,lead_x,lead_y", "x_ego,y_ego,x_lead,y_lead", "x1,y1,x2,y2"])
def test_each_way_to_give_actors_columns_of_their_own(read, header):
    frames = read(table(f"time,{header}", lambda time: f"{15 * time},0,{34.6 + 5 * time},0"))
    assert times_to_contact(frames) == pytest.approx([3 - time for time in TIMES])


def test_a_position_that_is_not_read_is_noted(read):
    frames = read(table("time,x,y,gnss_x,gnss_y", lambda time: f"{15 * time},0,{15 * time},0"))
    assert len(frames[0].scene) == 1 and any("gnss_x" in event.detail for event in frames[0].events)


def test_a_parked_car_with_no_heading_points_as_those_that_pass_it(read):
    frames = read(table("time,id,x,y", lambda time: f"hero,0,{15 * time}", lambda _: "parked,2.8,15"))
    assert set(times_to_contact(frames)) == {math.inf}
    assert any("no heading" in event.detail for event in frames[0].events)


def test_a_missing_height_is_not_another_level(read):
    frames = read(table("time,id,x,y,z", lambda time: f"hero,{15 * time},0,8", lambda _: "parked,49.6,0,"))
    assert times_to_contact(frames) == pytest.approx([3 - time for time in TIMES])


def test_with_no_height_a_car_stays_on_the_bridge(read, data):
    log = table("time,id,x,y", lambda time: f"hero,{20 - 15 * time},-6.2")
    frames = read(log, map=data / "maps" / "Town04.xodr", frame="right-handed")
    assert min(frame.scene.rows["z"][0] for frame in frames) > 10


def test_an_actor_whose_samples_pause_is_unknown_before_it_is_left_out(read):
    actors = (lambda time: f"hero,{time},0", lambda time: "" if 0.5 < time < 9 else "parked,14,0")
    frames = read(table("time,id,x,y", *actors, times=[tick / 2 for tick in range(19)]))
    states = [
        "gone" if len(each.scene) == 1 else t_c > 0 for each, t_c in zip(frames, times_to_contact(frames), strict=True)
    ]
    assert states == [True] * 4 + [False] * 10 + ["gone"] * 4 + [True]


@pytest.mark.parametrize(("scale", "message"), [(100, "x=NAME:cm"), (1e-5, "longitude")])
def test_positions_in_centimetres_or_degrees_are_refused(read, scale, message):
    with pytest.raises(ssm.InputError, match=message):
        read(table("time,id,x,y", lambda time: f"hero,{scale * 15 * time},0", lambda _: f"lead,{scale * 50},0"))
