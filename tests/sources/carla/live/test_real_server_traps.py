"""Reading a server that has the real one's traps."""

import math
import socket
import sys
import time
from contextlib import closing

import carla
import pytest

import carla_ssm as ssm
from carla_ssm.sources.carla.live import feed, releases
from carla_ssm.sources.carla.live.link import Diagnostics, Link, reporting_loss
from carla_ssm.sources.carla.live.source import LiveSource
from tests.carla_fixtures import IS_0_9_15
from tools.standin.launch import RELEASE

LORRY = "vehicle.carlamotors.european_hgv"


def notes(folder):
    return ssm.load_run(folder).events.query("kind == 'note'").detail.tolist()


def first_frame(owner, **options):
    with closing(LiveSource(owner.host, owner.port, sensors=False, **options)) as source:
        return owner.tick(1, lambda: next(source.frames()))


def test_the_stand_in_dies_as_a_real_server_does(own_standin):
    with own_standin() as owner:
        lorry = owner.spawn(50, blueprint=LORRY)
        lorry.set_simulate_physics(False)
        owner.client.set_timeout(0.5)
        with pytest.raises(RuntimeError, match="time-out"):
            lorry.get_physics_control()
        assert owner.standin.process.wait(10) == 139


def test_the_stand_in_dies_of_a_bare_connection_and_not_of_our_probe(own_standin):
    with own_standin() as owner:
        assert Link(owner.host, owner.port).is_listening()
        owner.tick()
        socket.create_connection((owner.host, owner.port)).close()
        assert owner.standin.process.wait(10) == 139


def test_neither_a_paused_world_nor_a_scenario_is_probed(standin, monkeypatch):
    monkeypatch.setattr(feed, "POLL_INTERVAL", 0.01)
    before = standin.standin.ask("probes")
    with closing(feed.Feed(Link(standin.host, standin.port), Diagnostics())) as paused:
        assert [paused.next() for _ in range(5)][-1] is None
    ssm.run_scenario(
        "ncap/ccrs", overrides={"duration": 0.1, "overtime": 0}, sim="carla", host=standin.host, port=standin.port
    )
    assert standin.standin.ask("probes") == before


@pytest.mark.parametrize(("version", "asked"), [(RELEASE, 0 if IS_0_9_15 else 2), ("d7b45c1e1", 0)])
def test_physics_is_asked_for_only_where_that_is_safe(standin, version, asked):
    blueprints = ("vehicle.tesla.model3", "vehicle.audi.tt", LORRY, "vehicle.yamaha.yzf")
    parked = [standin.spawn(50 + 20 * index, blueprint=name, role="hero") for index, name in enumerate(blueprints)]
    for vehicle in parked:
        vehicle.set_simulate_physics(False)
    standin.standin.ask("version", version)
    standin.standin.ask("calls")
    frame = first_frame(standin)
    assert standin.standin.ask("calls").get("get_physics_control", 0) == asked
    assert sum("--read-physics" in event.detail for event in frame.events) == 1
    model3 = frame.scene[parked[0].id]
    assert (model3.mass, model3.wheelbase, model3.dynamics.wheel_radius) == pytest.approx((1845, 3.005, 0.37))
    assert [frame.scene[each.id].mass for each in parked[1:3]] == [1265, 1500]  # Its own, and a typical one.


def test_the_user_can_vouch_for_the_physics(standin):
    bike = standin.spawn(50, blueprint="vehicle.yamaha.yzf", role="hero")
    assert first_frame(standin, read_physics=True).scene[bike.id].mass == 120


@pytest.mark.parametrize("degrees", [90, 45, -120])
def test_passing_a_metre_clear_of_a_parked_prop_raises_nothing(standin, degrees):
    way = complex(math.cos(math.radians(degrees)), math.sin(math.radians(degrees)))
    prop = 100 + way * complex(15, -(1.08 + 1.0 + 1.03))
    parked = standin.spawn(prop.real, prop.imag, math.radians(degrees), blueprint="static.prop.mesh")
    ego = standin.script(standin.spawn(100, 0, math.radians(degrees)), velocity=[10 * way.real, -10 * way.imag, 0])
    with ssm.attach(standin.world, ego=ego, sensors=False, edges="none") as live:
        risks = [standin.tick(1, live.update) for _ in range(40)]
        shape = live.scene[parked.id].shape
    assert (shape.length, shape.width) == pytest.approx((4.9, 2.06), abs=0.01)
    assert {(risk.t_c, risk.alert) for risk in risks} == {(math.inf, "none")}


def test_loading_a_map_layer_leaves_no_ghosts(standin):
    ego = standin.script(standin.spawn(50), velocity=[10, 0, 0])
    gone = standin.spawn(70)
    standin.world.load_map_layer(carla.MapLayer.ParkedVehicles)
    gone.destroy()
    staying = standin.spawn(90, blueprint="static.prop.mesh")
    standin.standin.ask(
        "scenery", int(carla.CityObjectLabel.Car), [90, 1.75, 0], [90, 1.75, 0.74], [2.45, 1, 0.74], 0.0
    )
    with ssm.attach(standin.world, ego=ego, sensors=False) as live:
        standin.tick(1, live.update)
        assert live.scene.ids == [ego.id, staying.id]


def test_on_a_large_map_the_camera_is_where_its_parent_is_and_level_boxes_are_left_out(standin):
    standin.standin.ask("world", {"origin": [2000.0, -3000.0, 0.0]})
    standin.standin.ask(
        "scenery", int(carla.CityObjectLabel.Car), [2070, -2998, 0], [2070, -2998, 0.7], [2, 1, 0.7], 0.0
    )
    ego = standin.script(standin.spawn(50, role="hero"), velocity=[10, 0, 0])
    with closing(LiveSource(standin.host, standin.port)) as source:
        source.open_camera(64, 48)
        frames = source.frames()
        seen = []
        while source.picture is None:
            seen.append(standin.tick(1, lambda: next(frames)))
            time.sleep(0.02)
        picture = source.picture
    (scene,) = [frame.scene for frame in seen if frame.scene.frame == picture.frame]
    assert (picture.x, picture.y) == pytest.approx((scene[ego.id].x - 7.4, -1.75), abs=0.01)
    assert scene.ids == [ego.id]
    assert any("on a large map" in event.detail for event in seen[0].events)


def test_meshes_that_share_a_distant_origin_neither_move_a_pole_nor_pass_for_a_large_map(standin):
    labels = carla.CityObjectLabel
    for x in (120, 140, 160):
        standin.standin.ask("scenery", int(labels.Poles), [70, 1.75, 0], [x, 4, 4], [0.2, 4, 4], 0.0)
    standin.standin.ask("scenery", int(labels.Car), [90, 1.75, 0], [90, 1.75, 0.7], [2, 1, 0.7], 0.0)
    standin.spawn(50, role="hero")
    assert [actor.name for actor in first_frame(standin).scene] == ["vehicle.tesla.model3", "static.car"]


def test_no_camera_is_put_on_a_server_that_does_not_render(standin):
    standin.world.apply_settings(carla.WorldSettings(True, True, 0.05))
    standin.spawn(50, role="hero")
    with closing(LiveSource(standin.host, standin.port)) as source:
        source.open_camera(64, 48)
        frame = standin.tick(1, lambda: next(source.frames()))
        assert standin.sensors() == ["sensor.other.collision"]
    assert any("no-rendering" in event.detail for event in frame.events)


def test_a_kerb_is_a_note_and_no_collision(standin, tmp_path):
    ego = standin.spawn(50, -2.5, heading=-0.3, speed=10)
    with ssm.attach(standin.world, ego=ego, out=tmp_path / "run") as live:
        standin.tick(20, lambda: (time.sleep(0.005), live.update()))
        assert live.scene[ego.id].z == pytest.approx(0.1524)
    assert "collision" not in set(ssm.load_run(tmp_path / "run").events.kind)
    assert sum("kerb" in note for note in notes(tmp_path / "run")) == 1


def test_a_late_report_of_a_hit_in_the_last_tick_is_not_lost(standin, tmp_path):
    standin.standin.ask("world", {"hit_delay": 0.02})
    ego = standin.spawn(50, speed=12)
    standin.spawn(60)
    with ssm.attach(standin.world, ego=ego, out=tmp_path / "run") as live:
        while standin.tick(1, live.update).t_c > 0:
            pass
    assert list(ssm.load_run(tmp_path / "run").events.kind).count("collision") == 1


def test_commands_that_another_client_overwrites_are_reported(standin, tmp_path):
    ego = standin.spawn(50, speed=10)
    with ssm.attach(standin.world, ego=ego, out=tmp_path / "run", sensors=False) as live:
        for _ in range(10):
            standin.tick(1, live.update)
            live.apply(ssm.Command(brake=1.0))
            standin.client.apply_batch_sync([carla.command.ApplyVehicleControl(ego.id, carla.VehicleControl(0.5))])
    assert sum("another client drives it" in note for note in notes(tmp_path / "run")) == 1


def test_an_error_with_no_words_is_a_time_out_only_if_it_was_slow():
    def fail(after):
        time.sleep(after)
        raise RuntimeError("std::exception")

    assert Diagnostics().attempt(lambda: fail(0.0), "left out") is None
    with pytest.raises(ssm.SimulatorError, match="refused"), reporting_loss():
        fail(0.0)
    with pytest.raises(ssm.SimulatorError, match="stopped answering"), reporting_loss():
        Diagnostics().attempt(lambda: fail(1.0), "left out")


@pytest.mark.parametrize(
    ("client", "server", "count"),
    [
        ("0.9.16", "0.9.16-dirty", 0),
        ("0.9.16", "d7b45c1e1", 1),
        ("0.9.15", "0.9.15-226-g5c2d2978a", 1),
        ("0.9.15-226-g5c2d2978a", "0.9.15-226-g5c2d2978a", 0),
    ],
)
def test_a_build_from_source_gets_a_remark(client, server, count):
    assert len(releases.compare_versions(client, server)) == count


@pytest.mark.parametrize(
    ("server", "python", "advice", "has_pip"),
    [
        ("0.10.0", (3, 11), "PythonAPI/carla/dist", False),
        ("0.9.15-226-g5c2d2978a", (3, 10), "PythonAPI/carla/dist", False),
        ("0.9.15", (3, 10), "run `pip install carla==0.9.15`, or", True),
        ("0.9.15", (3, 11), "under Python 3.10", True),
        ("0.9.13", (3, 10), "carla-ssm analyze", False),
    ],
)
def test_the_advice_on_another_release_can_be_followed(monkeypatch, server, python, advice, has_pip):
    with monkeypatch.context() as patch, pytest.raises(ssm.SimulatorError) as refusal:
        patch.setattr(sys, "version_info", python)
        releases.compare_versions("0.9.16", server)
    assert (advice in str(refusal.value), "pip install" in str(refusal.value)) == (True, has_pip)
