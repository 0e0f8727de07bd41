"""Live tests use the real client, against the stand-in or against the server that CARLA_SSM_SERVER=HOST:PORT names."""

import os
import subprocess
import sys
from contextlib import contextmanager

import carla
import pytest

from carla_ssm import Road, to_carla
from tools.standin import StandIn
from tools.standin.launch import RELEASE

IS_0_9_15 = RELEASE == "0.9.15"  # It has no telemetry, does not guard physics, and sends boxes with their actors.
needs_0_9_16 = pytest.mark.skipif(IS_0_9_15, reason="the 0.9.15 client has no such call")


class Owner:
    """The user's own client: it loads a straight road, spawns and ticks."""

    def __init__(self, host, port, standin=None):
        self.host = host
        self.port = port
        self.standin = standin
        self.address = ("--host", host, "--port", port)
        self.connect()

    def connect(self):
        """A client keeps each actor's box from when it first met it, so a changed box needs a new client."""
        self.client = carla.Client(self.host, self.port, 2)
        self.client.set_timeout(120.0)
        self.world = self.client.get_world()

    def load(self, name="straight"):
        """A fresh, synchronous world."""
        self.road = Road.from_opendrive(name)
        # Synchronous first: a frame that arrives while the client changes worlds can crash it.
        self.client.get_world().apply_settings(carla.WorldSettings(synchronous_mode=True, fixed_delta_seconds=0.05))
        self.world = self.client.generate_opendrive_world(self.road.opendrive, reset_settings=False)
        return self

    def spawn(self, x, y=-1.75, heading=0.0, speed=0.0, blueprint="vehicle.tesla.model3", role="autopilot", z=0.05):
        chosen = self.world.get_blueprint_library().find(blueprint)
        chosen.set_attribute("role_name", role)
        transform = to_carla(x, y, z, heading)
        actor = self.world.spawn_actor(chosen, transform)
        if speed:
            actor.set_target_velocity(transform.get_forward_vector() * speed)
        return actor

    def script(self, actor, **values):
        """On the stand-in only: the actor keeps its velocity and spin, whatever else is true."""
        self.world.get_settings()  # What was sent without waiting must arrive first.
        self.standin.ask("set", actor.id, {"mover": "velocity", **values})
        if "box" in values:
            self.connect()
        return actor

    def tick(self, count=1, then=lambda: None):
        answer = None
        for _ in range(count):
            self.world.tick()
            answer = then()
        return answer

    def sensors(self):
        self.world.tick()
        return [actor.type_id for actor in self.world.get_actors().filter("sensor.*")]


@pytest.fixture(scope="session")
def shared_standin():
    with StandIn("--sync") as server:
        yield Owner(server.host, server.port, server)


@pytest.fixture
def standin(shared_standin):
    """For tests that need the stand-in's tricks."""
    shared_standin.standin.ask("reset")
    return shared_standin.load()


@pytest.fixture
def server(request):
    """For tests that any server should pass."""
    address = os.environ.get("CARLA_SSM_SERVER")
    if not address:
        yield request.getfixturevalue("standin")
        return
    host, _, port = address.rpartition(":")
    owner = Owner(host, int(port))
    settings = owner.world.get_settings()
    yield owner.load()
    owner.world.apply_settings(settings)


@pytest.fixture
def free(server):
    """A server that nobody ticks, and the check that it was left as found."""
    settings = server.world.get_settings()
    settings.synchronous_mode = False
    settings.fixed_delta_seconds = None
    server.world.apply_settings(settings)
    yield {"host": server.host, "port": server.port}
    assert server.world.get_settings() == settings
    server.world.wait_for_tick()
    server.world.wait_for_tick()
    assert not [
        actor for actor in server.world.get_actors() if actor.type_id.startswith(("vehicle", "walker", "sensor"))
    ]


@pytest.fixture
def own_standin():
    """Starts a stand-in that the test may kill."""

    @contextmanager
    def start(*arguments):
        with StandIn("--sync", *arguments) as server:
            yield Owner(server.host, server.port, server)

    return start


@pytest.fixture
def background(tmp_path):
    """Starts `carla-ssm` and does not wait for it."""
    started = []

    def start(*arguments):
        command = [sys.executable, "-m", "carla_ssm", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen(command, cwd=tmp_path, encoding="utf-8", **pipes))
        return started[-1]

    yield start
    for process in started:
        if process.returncode is None:
            process.kill()
            process.communicate()
