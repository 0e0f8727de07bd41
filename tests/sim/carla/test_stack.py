"""A driving stack as the controller: it gets CARLA's world, its vehicle and its route."""

import math
import queue
from pathlib import Path

import carla
import pytest

import carla_ssm as ssm

STOPPED_CAR = {
    "map": "straight",
    "duration": 6,
    "actors": {
        "ego": {"at": {"road": 1, "lane": -1, "s": 50}, "speed": 10},
        "target": {"at": {"road": 1, "lane": -1, "s": 85}},
    },
    "expect": {"collision": False},
}
EXTERNAL = {"actors.ego.drive": "external"}


@pytest.fixture
def served(free):
    return {"sim": "carla", **free}


def test_the_stack_in_the_docs_follows_its_route_through_a_junction(served, tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "carla.md").read_text(encoding="utf-8")
    (source,) = [block.split("```")[0] for block in page.split("```python") if "class RouteFollower" in block]
    example = {}
    exec(source, example)
    ego = {"at": {"x": -30, "y": -1.75}, "speed": 5, "route": ["left"], "drive": "external"}
    scenario = {"map": "junction", "duration": 11, "actors": {"ego": ego}, "expect": {"max_edge_overrun": 0}}
    assert ssm.run_scenario(scenario, example["RouteFollower"], out=tmp_path / "run", **served)
    last = ssm.load_run(tmp_path / "run").ticks.iloc[-1]
    assert (last.x, last.heading, last.y > 12) == (
        pytest.approx(1.75, abs=0.5),
        pytest.approx(math.pi / 2, abs=0.1),
        True,
    )


def test_a_returned_control_reaches_carla_as_it_is(served):
    seen = []

    class Stack:
        def connect(self, world, vehicle):
            self.vehicle = vehicle

        def step(self, scene, risk):
            seen.append(self.vehicle.get_control())
            return carla.VehicleControl(throttle=0.25, steer=-0.015625, hand_brake=True)

    assert ssm.run_scenario(STOPPED_CAR, Stack, **served)
    assert {(each.throttle, each.steer, each.brake, each.hand_brake) for each in seen[1:]} == {
        (0.25, -0.015625, 0, True)
    }


@pytest.mark.parametrize("overrides", [{}, EXTERNAL])
def test_a_brake_that_the_stack_applies_once_is_held_and_logged(served, overrides, tmp_path):
    class Stack:
        def connect(self, world, vehicle):
            self.vehicle = vehicle

        def step(self, scene, risk):
            if scene.frame == 10:
                self.vehicle.apply_control(carla.VehicleControl(brake=1.0))

    assert ssm.run_scenario(STOPPED_CAR, Stack, overrides=overrides, out=tmp_path / "run", **served)
    assert ssm.load_run(tmp_path / "run").events.query("kind == 'intervention'").time.tolist() == [0.5]


def test_another_clients_brake_holds_an_external_ego_and_no_other(served, server):
    class Bridge:
        def connect(self, world, vehicle):
            self.ego = vehicle.id

        def step(self, scene, risk):
            server.client.apply_batch_sync(
                [carla.command.ApplyVehicleControl(self.ego, carla.VehicleControl(brake=1.0))]
            )

    assert ssm.run_scenario(STOPPED_CAR, Bridge, overrides=EXTERNAL, **served)
    assert ssm.run_scenario(STOPPED_CAR, Bridge, **served).measures.collision


def test_a_stack_may_tick_as_it_sets_up_and_has_its_sensors_data_at_every_step(served):
    positions = []

    class Stack:
        def connect(self, world, vehicle):
            self.world = world
            self.vehicle = vehicle
            blueprint = world.get_blueprint_library().find("sensor.camera.rgb")
            for name in ("image_size_x", "image_size_y"):
                blueprint.set_attribute(name, "16")
            self.camera = world.spawn_actor(blueprint, carla.Transform(), vehicle)
            self.images = queue.SimpleQueue()
            self.camera.listen(self.images.put)
            for _ in range(10):
                world.tick()

        def step(self, scene, risk):
            while self.images.get(timeout=4).frame != self.world.get_snapshot().frame:
                pass
            positions.append((self.vehicle.get_location().x, scene[risk.ego].x))

        def close(self):
            self.camera.stop()
            self.camera.destroy()

    assert ssm.run_scenario(STOPPED_CAR, Stack, overrides={"duration": 1}, **served)
    assert positions[0] == pytest.approx((50, 50), abs=0.02)
    assert positions[-1] == pytest.approx((60, 60), abs=0.3)


def test_a_control_that_is_no_number_fails_the_case(served):
    class Stack:
        def step(self, scene, risk):
            return carla.VehicleControl(brake=math.nan)

    assert "must be numbers" in ssm.run_scenario(STOPPED_CAR, Stack, **served).error


def test_the_built_in_simulator_says_that_it_takes_no_control():
    class Stack:
        def step(self, scene, risk):
            return carla.VehicleControl()

    assert "on CARLA's physics" in ssm.run_scenario(STOPPED_CAR, Stack).error


def test_an_external_actor_takes_no_script():
    with pytest.raises(ssm.InputError, match="cannot go with drive: external"):
        ssm.run_scenario(STOPPED_CAR, overrides={**EXTERNAL, "actors.ego.accel": 1})
