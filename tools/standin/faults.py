"""What a test can ask of the stand-in with `StandIn.ask`: to misbehave, and to tell what it has seen."""

import threading
import time
import traceback
from collections import Counter
from typing import Any

from tools.standin.calls import Calls, envelope, refusal
from tools.standin.entities import Vector
from tools.standin.launch import RELEASE
from tools.standin.plant import NOISE_PERIOD
from tools.standin.simulator import SPECTATOR, Simulator


class Faults:
    def __init__(self, simulator: Simulator, calls: Calls) -> None:
        self._simulator = simulator
        self._calls = calls
        self._counts: Counter[str] = Counter()
        self._refused: set[str] = set()
        self._bare_errors = False

    def answer(self, name: str, arguments: list[Any]) -> list[Any]:
        """Every request comes through here."""
        owner = self if name.startswith("standin_") else self._calls
        with self._simulator.lock:
            self._counts[name] += owner is self._calls
            if name in self._refused or name.startswith("_") or not hasattr(owner, name):
                return self._refusal(f"the stand-in does not answer {name}")
            try:
                value = getattr(owner, name)(*arguments)
            except Exception as error:
                if type(error) is not LookupError:
                    traceback.print_exc()
                return self._refusal(str(error))
        return value if name == "apply_batch" else envelope(value)

    def _refusal(self, text: str) -> list[Any]:
        return refusal("std::exception" if self._bare_errors else text)

    def standin_reset(self) -> None:
        """Undo every fault, and start the noise again, so that no test depends on those before it."""
        self._simulator.next_id += -self._simulator.next_id % NOISE_PERIOD
        self._refused = set()
        self._bare_errors = False
        self._calls.ignored = set()
        self._calls.release = RELEASE
        self.standin_world(
            {"sizes": {}, "origin": [0.0] * 3, "cooking_frames": 0, "hit_delay": 0.0, "steer_exponent": 1.0}
        )

    def standin_world(self, values: dict[str, Any]) -> None:
        """Overwrite fields of the `Simulator`."""
        vars(self._simulator).update(values)

    def standin_bare_errors(self) -> None:
        """Give no reason for a refusal, as on 0.10.0."""
        self._bare_errors = True

    def standin_ignore(self, names: list[str]) -> None:
        self._calls.ignored = set(names)

    def standin_calls(self) -> dict[str, int]:
        """How often each method has been called since the last time that this was asked."""
        counts = +self._counts
        self._counts = Counter()
        return counts

    def standin_probes(self) -> int:
        """How many connections have closed without a call."""
        return self._simulator.network.probes

    def standin_actors(self) -> list[list[Any]]:
        spawned = [each for each in self._simulator.entities.values() if each.id != SPECTATOR]
        return [[each.id, each.type_id, each.control] for each in spawned]

    def standin_stall(self, seconds: float) -> None:
        def hold() -> None:
            with self._simulator.lock:
                time.sleep(seconds)

        threading.Thread(target=hold, daemon=True).start()

    def standin_refuse(self, names: list[str]) -> None:
        self._refused = set(names)

    def standin_version(self, release: str) -> None:
        self._calls.release = release

    def standin_set(self, actor: int, values: dict[str, Any]) -> None:
        """Overwrite fields of an `Entity`."""
        vars(self._simulator.entities[actor]).update(values)

    def standin_scenery(self, label: int, origin: Vector, centre: Vector, extent: Vector, yaw: float) -> None:
        box = [centre, extent, [0.0, yaw, 0.0], 0]
        things = self._simulator.scenery
        things.append([[origin, [0.0, yaw, 0.0]], box, 2**63 + len(things), f"thing_{len(things)}", label])

    def standin_collide(self, actor: int, other: int) -> None:
        self._simulator.collide(actor, other)

    def standin_lose_frames(self, count: int) -> None:
        self._simulator.frame += count
        self._simulator.time += 0.05 * count

    def standin_repeat_frame(self, age: int) -> None:
        """Publish again under an earlier frame's number and time."""
        self._simulator.publish(self._simulator.frame - age, self._simulator.time - 0.05 * age, 0.05)
