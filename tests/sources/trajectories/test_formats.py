"""Each format's units and reference point, on one encounter: a car at 20 m/s, 30 m behind a lorry at 10 m/s."""

import gzip
import math

import numpy as np
import pytest

import carla_ssm as ssm

FOOT = 0.3048
ACTORS = [(1, 0.0, 20.0, 4.0, 1.8), (2, 38.0, 10.0, 12.0, 2.5)]  # id, centre, speed, length, width


def lines(header, row, step=0.1, count=6):
    """Track by track, as the data sets have them."""
    states = [
        (frame, id, start + speed * step * frame, speed, *size)
        for id, start, speed, *size in ACTORS
        for frame in range(count)
    ]
    return "\n".join([header, *(row(*state) for state in states)]) + "\n"


def assert_encounter(frames, heading=0.0, step=0.1, position=None):
    for number, frame in enumerate(frames):
        risk = ssm.Monitor().assess(frame.scene, frame.scene.ids[0])
        assert (risk.ttc, risk.t_c) == pytest.approx((3 - number * step,) * 2, abs=2e-3)
    car = frames[0].scene[frames[0].scene.ids[0]]
    assert len(frames) == 6
    assert (math.remainder(car.heading - heading, math.tau), car.speed, car.shape.length) == pytest.approx(
        (0, 20, 4), abs=1e-3
    )
    assert position is None or (car.x, car.y) == pytest.approx(position, abs=1e-3)


def ngsim_row(frame, id, at, speed, length, width, separator=",", clock=1118846979700):
    feet = [6 / FOOT, (at + length / 2) / FOOT, 6451203.7, 1873252.5, length / FOOT, width / FOOT]
    cells = [id, frame + 10, 6, clock + 100 * frame, *feet, id + 1, speed / FOOT, 0.0, 2, 0, 0, 0.0, 0.0]
    return separator.join(map(str, cells))


NGSIM = (
    "Vehicle_ID,Frame_ID,Total_Frames,Global_Time,Local_X,Local_Y,Global_X,Global_Y,v_Length,v_Width,v_Class,v_Vel,"
    "v_Acc,Lane_ID,Preceding,Following,Space_Headway,Time_Headway"
)


def test_ngsim_is_in_feet_from_the_front_bumper(read):
    assert_encounter(read(lines(NGSIM, ngsim_row)), position=(0, -6))
    assert_encounter(
        read(lines("", lambda *state: "  " + ngsim_row(*state, separator="   ")), "i80.txt"), position=(0, -6)
    )


def test_ngsims_periods_come_one_after_another(read):
    early = lines(NGSIM + ",Location", lambda *state: ngsim_row(*state) + ",us-101")
    frames = read(early + lines("", lambda *state: ngsim_row(*state, clock=1118847879700) + ",us-101"))
    assert_encounter(frames[:6])
    assert_encounter(frames[6:])


def test_ngsims_noise_does_not_turn_a_crawling_lorry(read):
    noise = np.random.default_rng(1).normal(0, 0.3, (100, 2))  # ft
    rows = [f"1,{n},9,0,{18 + x},{0.1 * n + y},0,0,40,8,3,1,0,2,0,0,0,0" for n, (x, y) in enumerate(noise)]
    headings = [frame.scene[1].heading for frame in read("\n".join([NGSIM, *rows]))]
    assert np.abs(headings).max() < 0.06


@pytest.mark.parametrize("way", [1, -1])
def test_highd_gives_the_upper_left_corner_with_y_down(read, tmp_path, way):
    def row(frame, id, at, speed, length, width):
        return f"{frame},{id},{way * at - length / 2},{20 - width / 2},{length},{width},{way * speed},0,0,0,5"

    (tmp_path / "01_tracksMeta.csv").write_text("id,width,height,class\n1,4,1.8,Car\n2,12,2.5,Truck\n")
    header = "frame,id,x,y,width,height,xVelocity,yVelocity,xAcceleration,yAcceleration,laneId"
    frames = read(lines(header, row, 0.04), "01_tracks.csv")
    assert_encounter(frames, math.pi * (way < 0), 0.04, (0, -20))
    assert frames[0].scene[2].mass > 5 * frames[0].scene[1].mass


IND = "recordingId,trackId,frame,trackLifetime,xCenter,yCenter,heading,width,length,xVelocity,yVelocity,lonAcceleration"


def test_ind_is_in_degrees_and_takes_rate_and_classes_from_beside_it(read, tmp_path):
    def row(frame, id, at, speed, length, width):
        return f"0,{id},{frame},0,5,{-at},270,{width},{length},0,{-speed},0"

    (tmp_path / "00_recordingMeta.csv").write_text("recordingId,frameRate\n0,20\n")
    (tmp_path / "00_tracksMeta.csv").write_text("trackId,class\n1,car\n2,truck_bus\n3,bicycle\n")
    text = lines(IND, row, 0.05) + "0,3,0,0,50,0,0,0,0,3,0,0\n"
    assert_encounter(frames := read(text, "00_tracks.csv"), -math.pi / 2, 0.05, (5, 0))
    assert frames[0].scene[3].kind == "cyclist"
    assert read(text, "alone.csv")[0].scene[3].kind == "walker"


def test_interaction_is_in_milliseconds_and_brings_its_pedestrians(read, tmp_path):
    def row(frame, id, at, speed, length, width):
        return f"{id},{frame + 1},{100 * frame + 100},car,{at},990,{speed},0,0,{length},{width}"

    header = "track_id,frame_id,timestamp_ms,agent_type,x,y,vx,vy"
    (tmp_path / "pedestrian_tracks_000.csv").write_text(f"{header}\nP1,1,100,pedestrian/bicycle,0,950,0,-1\n")
    assert_encounter(
        frames := read(lines(header + ",psi_rad,length,width", row), "vehicle_tracks_000.csv"), position=(0, 990)
    )
    assert (frames[0].scene[3].name, frames[0].scene[3].kind, frames[0].egos) == ("P1", "walker", (1, 2))


def fcd(comment=""):
    """They drive north. A passenger is listed at the car's own position."""
    steps = [
        f'<timestep time="{time:.2f}"><vehicle id="1.0" x="7" y="{2 + 20 * time}" angle="0" type="short" speed="20"/>'
        f'<person id="rider" x="7" y="{2 + 20 * time}" angle="0" speed="20"/>'
        f'<vehicle id="1.1" x="7" y="{44 + 10 * time}" angle="0" type="long" speed="10"/></timestep>'
        for time in np.arange(6) / 10
    ]
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', comment, "<fcd-export>", *steps, "</fcd-export>"])


def test_sumo_gives_the_front_bumper_and_a_compass_angle(read, tmp_path):
    types = tmp_path / "a.rou.xml"
    types.write_text('<routes><vType id="short" length="4"/><vType id="long" vClass="bus"/></routes>')
    frames = read(fcd('<!-- <route-files value="C:\\elsewhere\\a.rou.xml"/> -->'), "out")
    assert_encounter(frames, math.pi / 2, position=(7, 0))
    assert [actor.name for actor in frames[0].scene] == ["1.0", "1.1"]
    assert_encounter(read(gzip.compress(fcd().encode("utf-16")), types=(types,)), math.pi / 2)


def test_sumos_unknown_types_and_a_cut_off_file_are_noted(read):
    frames = read(fcd()[:-60])
    details = " ".join(event.detail for event in frames[0].events)
    assert len(frames) == 5 and "--types" in details and "cut off" in details


def test_positions_alone_give_speed_and_heading_from_the_first_tick(read):
    frames = read(lines("t,name,x,y,length", lambda n, id, at, _, length, __: f"{n / 10},car{id},0,{at},{length}"))
    assert_encounter(frames, math.pi / 2)
    assert (frames[0].egos, frames[0].scene[2].name) == ((1, 2), "car2")


def test_acceleration_and_curvature_are_derived(read):
    angles = [(time, (8 * time + 0.75 * time**2) / 40) for time in np.arange(40) / 20]
    rows = [f"{time},{40 * math.sin(angle)},{40 - 40 * math.cos(angle)}" for time, angle in angles]
    actor = read("\n".join(["time,x,y", *rows]))[-1].scene[1]
    assert (actor.speed, actor.accel, actor.curvature) == pytest.approx((8 + 1.5 * 1.95, 1.5, 1 / 40), rel=0.02)


def test_a_carla_users_log_is_left_handed_in_degrees_and_km_h(read):
    def row(frame, id, at, speed, length, width):
        role = "hero" if id == 1 else "autopilot"
        stamp = 50 + frame / 10 + id * 1e-5
        return f"{stamp},{id},vehicle.audi.tt,{role},3,{at},90,{speed * 3.6},{length / 2},{width / 2}"

    header = "timestamp,actor_id,type_id,role_name,location.x,location.y,rotation.yaw,speed,extent_x,extent_y"
    text = lines(header, row) + "50,9,sensor.camera.rgb,,3,0,90,0,,\n"
    assert_encounter(frames := read(text), -math.pi / 2)
    assert (frames[0].egos, frames[0].scene.ids) == ((1,), [1, 2])
    assert_encounter(read(text, frame="right-handed"), math.pi / 2)


def test_the_length_of_an_acceleration_is_not_taken_for_speeding_up(read):
    rows = [f"{time},{20 * time - 2 * time**2},0,{20 - 4 * time},4" for time in np.arange(10) / 10]
    assert read("\n".join(["time,x,y,speed,acceleration", *rows]))[-1].scene[1].accel == pytest.approx(-4)


def test_the_map_tells_carlas_frame_from_ours(read):
    road = ssm.Road.from_opendrive("paper-diagonal")
    poses = [road.from_frenet(1, -1, 60.0 + n) for n in range(5)]
    for sign in (1, -1):
        rows = [f"{n / 10},{pose.x},{sign * pose.y}" for n, pose in enumerate(poses)]
        assert read("\n".join(["time,x,y", *rows]), map="paper-diagonal")[0].scene[1].y == pytest.approx(poses[0].y)


def test_each_actor_may_have_columns_of_its_own(read):
    rows = [f"{n / 10},{2 * n},0,4,{38 + n},0,12" for n in range(6)]
    assert_encounter(frames := read("\n".join(["time,ego_x,ego_y,ego_length,lead_x,lead_y,lead_length", *rows])))
    assert frames[0].egos == (1,)


def test_any_table_by_a_mapping(read):
    text = lines(
        "Bild;Wer;Ost;Nord;L;x", lambda n, id, at, _, length, __: f"{n};{id};{100 * (at + length / 2)};0;{length};9"
    )
    mapping = ("frame=bild,id=Wer", "x=Ost:cm", "y=Nord", "length=L")
    assert_encounter(read(text, columns=mapping, rate=10.0, reference="front"), position=(0, 0))


def test_actors_sampled_at_different_times_still_meet(read):
    rows = [f"{n / 10},1,{2 * n},0,20,4\n{n / 10 + 0.05},2,{38.5 + n},0,10,12" for n in range(6)]
    for frame in read("\n".join(["time,id,x,y,speed,length", *rows]))[1:-1]:
        assert ssm.Monitor().assess(frame.scene, 1).t_c == pytest.approx(3 - frame.scene.time)


def test_a_long_gap_in_a_track_is_unknown_and_then_logged(read):
    rows = [f"{n / 2},1,{n},0" for n in range(17)] + ["0,2,50,0", "0.5,2,50,0", "8,2,50,0"]
    frames = read("\n".join(["time,id,x,y", *rows]))
    assert [len(frame.scene) for frame in frames] == [2] * 14 + [1, 1, 2]
    assert [math.isnan(frame.scene.rows["speed"][1]) for frame in frames[:14]] == [False] * 4 + [True] * 10
    assert [(event.kind, event.actor) for event in frames[14].events] == [("bad_data", 2)]


def test_an_ego_by_name(read):
    assert read(fcd(), ego="1.1")[0].egos == (2,)
    with pytest.raises(ssm.InputError, match="found no ego"):
        read(fcd(), ego="nobody")
