"""A scenario as a Gymnasium environment."""

import math
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from carla_ssm.errors import InputError
from carla_ssm.loop import Loop
from carla_ssm.risk.tick import Ending, Tick, ending_by
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.format.template import Overrides, Reference
from carla_ssm.scenario.loading import load_template
from carla_ssm.scene import Command, Scene
from carla_ssm.testing.harness import Perception, copy_of
from carla_ssm.testing.observation import OBSERVATION_LIMITS, Vector, observe
from carla_ssm.testing.scenario_judge import ScenarioJudge
from carla_ssm.testing.setup import Setup, make_monitor

try:
    import gymnasium
except ImportError:
    raise ImportError('ssm.Env needs Gymnasium: in the checkout, pip install ".[gym]"') from None

LEAST_ACTION = (-10.0, -0.6)  # m/s² and rad
MOST_ACTION = (5.0, 0.6)
COLLISION_PENALTY = 100.0  # m of progress


class Env(gymnasium.Env[Vector, Vector]):
    """A scenario, given by name, path or dict, as a Gymnasium environment. One step is one tick.

    An action is `[accel, steer]`, in m/s² and in radians to the left of the steering that the ego starts with, so
    zeros hold speed and steering. With `driver_steers`, the scenario's driver steers, and `steer` is ignored.
    `info["risk"]` is the Risk, through the scenario's sensing, and `info["signal"]` is its next signal, or None.
    The last step adds `info["verdict"]`.
    `overrides` are as `--set`, and the other arguments are those of `run_scenario`. `render_mode` can only be None.
    """

    metadata: ClassVar[dict[str, Any]] = {"render_modes": []}  # type: ignore[misc]

    def __init__(
        self,
        scenario: Reference,
        *,
        overrides: Overrides | None = None,
        driver_steers: bool = False,
        sim: str = "builtin",
        host: str = "localhost",
        port: int = 2000,
        poses: bool = False,
        settings: Mapping[str, Any] | None = None,
        render_mode: str | None = None,
    ) -> None:
        if render_mode is not None:
            raise InputError(f"Env draws nothing, so render_mode can only be None, not {render_mode!r}")
        self._template = load_template(scenario)
        self._overrides = dict(overrides or {})
        self._template.scenario(self._overrides)  # A mistake in them shows here, and not at the first reset.
        self._driver_steers = driver_steers
        self._setup = Setup(settings=settings or {}, sim=sim, host=host, port=port, poses=poses)
        self._episode: _Rollout | None = None
        self._is_seeded = False
        self.action_space = gymnasium.spaces.Box(np.array(LEAST_ACTION, np.float32), np.array(MOST_ACTION, np.float32))
        self.observation_space = gymnasium.spaces.Box(-OBSERVATION_LIMITS, OBSERVATION_LIMITS)

    @property
    def scene(self) -> Scene:
        """The latest scene, through the scenario's sensing, for an observation or a reward of your own."""
        return copy_of(self._begun().scene)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Vector, dict[str, Any]]:
        """Start the scenario again. `options` are overrides for this episode alone, such as `{"speed": 30}`.

        `seed` is the scenario's. Without one, the first episode keeps the file's, and each later one draws its own.
        """
        self.close()
        overrides = {**self._overrides, **(options or {})}
        if seed is not None or not self._is_seeded or "seed" in (options or {}):
            seed = self._template.scenario(overrides).seed if seed is None else seed
            super().reset(seed=seed)
            self._is_seeded = True
        else:
            seed = int(self.np_random.integers(2**31))
        self._episode = _Rollout(self._template.scenario({**overrides, "seed": seed}), self._setup)
        return self._episode.observation(), self._episode.info()

    def step(self, action: ArrayLike) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        """The reward is the metres driven forwards, less 100 for a collision or for leaving the road."""
        episode = self._begun()
        if episode.is_over:
            raise gymnasium.error.ResetNeeded("the episode is over: call reset")
        accel, steer = _read_action(action)
        episode.advance(accel, None if self._driver_steers else steer)
        reward = episode.progress - (COLLISION_PENALTY if episode.has_crashed else 0.0)
        info = episode.info()
        if episode.is_over:
            info["verdict"] = episode.judge.verdict
        return episode.observation(), reward, episode.has_crashed, episode.is_over and not episode.has_crashed, info

    def close(self) -> None:
        """End the episode, and put a CARLA server back as it was."""
        if self._episode is not None:
            self._episode.end(Ending("stopped"))

    def _begun(self) -> "_Rollout":
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("call reset first")
        return self._episode


def _read_action(action: ArrayLike) -> tuple[float, float]:
    """Clipped to the action space."""
    try:
        values = np.asarray(action, float).ravel().tolist()
    except (TypeError, ValueError):
        values = []
    if len(values) != 2 or not all(map(math.isfinite, values)):
        raise InputError(f"an action is two finite numbers, [accel, steer], not {action!r}")
    accel, steer = values
    return min(max(accel, LEAST_ACTION[0]), MOST_ACTION[0]), min(max(steer, LEAST_ACTION[1]), MOST_ACTION[1])


class _Rollout:
    """One episode: the loop, taken a tick at a time."""

    def __init__(self, scenario: Scenario, setup: Setup) -> None:
        self.judge = ScenarioJudge(scenario)
        self.is_over = False
        self.has_crashed = False
        self.progress = 0.0  # m, in the last step
        self._dt = scenario.dt
        self._simulation = setup.open_simulation(scenario)
        with ExitStack() as undo:
            undo.callback(self._simulation.close)
            self.judge.follow(self._simulation, setup.open_simulation)
            monitor = make_monitor(scenario, self._simulation.road, **setup.settings)
            self._loop = Loop(self._simulation, monitor, [self.judge])
            self._perception = Perception(scenario, self._simulation.road, setup.settings)
            self._frames = self._simulation.frames()
            tick = self._loop.step(next(self._frames))
            self.scene, self.risk = self._perception.perceive(tick.scene, tick.risks[0])
            undo.pop_all()
        first = tick.scene[self._simulation.ego]
        self._first_steer = first.steer
        self._forwards = -1.0 if first.speed < 0 else 1.0

    def observation(self) -> Vector:
        return observe(self.scene, self.risk)

    def info(self) -> dict[str, Any]:
        return {"risk": self.risk, "signal": self.risk.signal}

    def advance(self, accel: float, steer: float | None) -> None:
        ego = self._simulation.ego
        command = Command(accel=accel, steer=None if steer is None else self._first_steer + steer)
        try:
            self._loop.apply(ego, command if accel or steer else None)  # Zeros are no intervention,
            self._simulation.apply(ego, command)  # but they do keep the driver's hands off.
            self._follow(self._loop.step(next(self._frames)))
        except BaseException as error:
            self.end(ending_by(error))
            raise

    def end(self, ending: Ending) -> None:
        if not self.is_over:
            self.is_over = True
            self._loop.close(ending)

    def _follow(self, tick: Tick) -> None:
        risk = tick.risks[0]
        self.progress = 0.0
        if risk.ego in tick.scene:
            self.scene, self.risk = self._perception.perceive(tick.scene, risk)
            self.progress = self._forwards * float(tick.scene.rows["speed"][tick.scene.index(risk.ego)]) * self._dt
        has_collided = any(
            event.kind == "collision" and risk.ego in (event.actor, event.other) for event in tick.events
        )
        is_off_road = risk.frenet is not None and min(risk.frenet.left, risk.frenet.right) < 0
        self.has_crashed = has_collided or is_off_road
        if has_collided or self._simulation.is_over:
            self.end(Ending("completed"))
        elif is_off_road:
            self.end(Ending("failed", f"the ego left the road at {tick.scene.time:.2f} s"))
