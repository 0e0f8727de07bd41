"""A user's model is compiled where numba can compile it, and gives the same answers where it cannot."""

import logging
import math
import random
from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import carla_ssm as ssm
from carla_ssm.motion.single_track import SingleTrack
from carla_ssm.motion.user import compiler, interpreter

CAR = ssm.Box(4, 2)
EGO = ssm.Actor(1, 0, 0, 0, 20, CAR)
WALL = ssm.Actor(2, 44, 0, shape=CAR, kind="obstacle")
TIMES = np.linspace(0, 10, 21)
SOLVERS = ["exact", "linear", "rk4"]
DECEL = 0.0


def t_c(model, *actors, **settings):
    return ssm.Monitor(model=model, **settings).assess(ssm.Scene(actors or [EGO, WALL]), 1).t_c


def braking_t_c(decel):
    return pytest.approx(80 / (20 + math.sqrt(400 - 80 * decel)))


@pytest.fixture
def only_compiled(monkeypatch):
    def refuse(*_):
        pytest.fail("the model ran in Python")

    monkeypatch.setattr(interpreter.Interpreter, "callback", refuse)


class Straight(ssm.Model):
    speed_index = 3

    def initial(self, situation):
        return situation.actor.x, situation.actor.y, 0, situation.actor.speed

    def inputs(self, time, state, situation):
        return [0.0]

    def derivative(self, state, inputs, situation):
        return state[3], 0, 0, inputs[0]


def saturated(value, limit=3.0):
    return limit * math.tanh(value / limit)


@dataclass
class Gains:
    gap: float = 0.5
    speed: int = 2

    def demand(self, gap, closing):
        return self.gap * gap - self.speed * closing


@dataclass
class Everything(ssm.Model):
    """It uses each thing that the manual says can be compiled. Its state is the speed, heading, y and x."""

    gains: Gains = field(default_factory=Gains)
    schedule: np.ndarray = field(default_factory=lambda: np.array([0, 0.02, -0.01]))
    switches: np.ndarray = field(default_factory=lambda: np.array([0, 4, 8]))
    weights: list = field(default_factory=lambda: [1, 0.5])
    mode: str = "follow"
    speed_index = 0

    @property
    def _headway(self):
        return 2 * self.weights[1]

    @staticmethod
    def _turn(speed, steer, car):
        return speed * np.tan(steer) / car.wheelbase

    def _follow(self, state, leader, margin=2.0):
        gap = leader.x - state[3] - leader.shape.length - margin - self._headway * state[0]
        return saturated(self.gains.demand(gap, state[0] - leader.speed))

    def initial(self, situation):
        car = situation.actor
        self.leader = max(situation.scene, key=lambda each: each.x).id
        return [car.speed, car.heading, car.y, car.x]

    def inputs(self, time, state, situation):
        car = situation.actor
        accel = car.accel
        if car.torque is not None and car.dynamics:
            accel = car.dynamics.accel(car.torque, state[0], grade=car.grade)
        elif self.mode == "follow" and car.kind == "vehicle" and situation.scene[self.leader].x > car.x:
            accel = self._follow(state, situation.predicted(self.leader, time))
        steer = np.interp(time + situation.scene.time, self.switches, self.schedule)
        return np.array([steer * self.weights[car.id % 2], accel])

    def derivative(self, state, inputs, situation):
        speed, heading, _, _ = state
        turn = self._turn(speed, inputs[0], situation.actor)
        return [inputs[1], turn, speed * math.sin(heading), speed * math.cos(heading)]

    def pose(self, state, situation):
        return state[3], state[2], state[1]


SCENE = ssm.Scene([EGO, ssm.Actor(2, 60, 0, 0, 15, torque=-2000, grade=0.02), ssm.Actor(3, 20, 4, 0, 12)], time=1.0)


def paths(model, solver):
    forecast = ssm.Monitor(model=model, solver=solver).forecast(SCENE)
    return np.array([forecast.states(row, TIMES)[["x", "y", "heading"]].tolist() for row in range(len(SCENE))])


@pytest.mark.parametrize("solver", SOLVERS)
def test_compiled_code_gives_what_python_gives(solver, monkeypatch, request):
    with monkeypatch.context() as patch:
        patch.setattr("carla_ssm.motion.user.forecast.compile_model", lambda *_: compiler.Compiled())
        expected = paths(Everything(), solver)
    request.getfixturevalue("only_compiled")
    assert paths(Everything(), solver) == pytest.approx(expected, abs=2e-4 if solver == "exact" else 1e-7)
    assert np.ptp(expected[:, -1, 0]) > 5


def test_a_number_changes_without_a_compilation(only_compiled, monkeypatch):
    class Braking(Straight):
        decel = 1.0

        def inputs(self, time, state, situation):
            return (-self.decel,)

    model = Braking()
    assert t_c(model) == braking_t_c(1)
    monkeypatch.setattr(compiler, "_callback", None)
    model.decel = 4.0
    assert t_c(model) == braking_t_c(4)


def test_a_change_of_a_global_is_seen_and_endless_changes_stop_compiling(monkeypatch):
    class Braking(Straight):
        def inputs(self, time, state, situation):
            return (-DECEL,)

    monkeypatch.setattr(compiler, "MOST_VARIANTS", 2)
    before = len(compiler._compiled)
    for decel in (1.0, 2.0, 3.0, 4.0):
        monkeypatch.setitem(globals(), "DECEL", decel)
        assert t_c(Braking()) == braking_t_c(decel)
    assert len(compiler._compiled) == before + 2


def test_side_effects_still_happen():
    class Counting(Straight):
        def __init__(self):
            self.calls = np.zeros(1)

        def inputs(self, time, state, situation):
            self.calls[0] += 1
            return (0.0,)

    class Logging(Straight):
        def __init__(self):
            self.times = []

        def inputs(self, time, state, situation):
            self.times.append(time)
            return (0.0,)

    counting = Counting()
    recording = Logging()
    assert t_c(counting, solver="rk4") == t_c(recording, solver="rk4") == pytest.approx(2)
    assert counting.calls[0] == len(recording.times) > 800


def test_the_user_s_seed_counts():
    class Noisy(Straight):
        def inputs(self, time, state, situation):
            return (-random.random() if time > 0 else 0.0,)

    def seeded(seed):
        random.seed(seed)
        return t_c(Noisy(), solver="rk4")

    assert seeded(1) == seeded(1) != seeded(2)


def test_arithmetic_that_numba_does_differently_is_left_to_python():
    class Halving(Straight):
        power = -1

        def inputs(self, time, state, situation):
            return (-4 * situation.actor.id * 2**self.power,)

    assert t_c(Halving()) == braking_t_c(2)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_model_that_numba_cannot_compile_works_and_the_user_is_told_why(solver, caplog):
    def inputs(self, time, state, situation):
        return [-self.table["decel"]]

    model = type(f"Tabled_{solver}", (Straight,), {"table": {"decel": 3}, "inputs": inputs})()
    with caplog.at_level(logging.WARNING):
        assert t_c(model, solver=solver) == braking_t_c(3)
    assert "runs in Python" in caplog.text
    assert 'self.table["decel"]' in caplog.text


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_fault_on_the_way_is_reported_with_its_line(solver):
    class Faulty(Straight):
        def inputs(self, time, state, situation):
            return (state[7] if time > 1 else 0.0,)

    with pytest.raises(ssm.InputError, match=r"IndexError.*test_users_models.py, line"):
        t_c(Faulty(), solver=solver)


def test_a_stiff_model_is_solved():
    class Lagging(Straight):
        def initial(self, situation):
            return 0, 0, 0, 20, 0

        def derivative(self, state, inputs, situation):
            return state[3], 0, 0, state[4], (-3 - state[4]) / 1e-7

    assert t_c(Lagging()) == braking_t_c(3)
    assert t_c(Lagging(), solver="linear") == braking_t_c(3)


def test_a_subclass_of_single_track_is_compiled_too(only_compiled):
    class Held(SingleTrack):
        pass

    car = ssm.Actor(1, 0, 0, -1, 20, CAR, slip=1, steer=-0.2, torque=-900)
    wall = replace(WALL, x=14, shape=ssm.Box(1, 100))
    assert t_c(Held(), car, wall) == pytest.approx(t_c("single-track", car, wall))
    assert t_c(Held(), car, wall) < 1


@dataclass
class Linear(ssm.Model):
    matrix: np.ndarray

    def initial(self, situation):
        return 1, 2, 0

    def inputs(self, time, state, situation):
        return (math.sin(time),)

    def derivative(self, state, inputs, situation):
        x, y = (self.matrix * state[:2]).sum(axis=1)
        return x + 0.1, y + inputs[0] - 0.2, 0


@pytest.mark.parametrize(
    "matrix",
    [[[0, 1], [0, 0]], [[0, 1], [-2, -0.3]], [[-0.5, 1], [0, -0.5]], [[-3, 1], [2, -450]]],
    ids=["nilpotent", "diagonalisable", "defective", "stiff"],
)
def test_the_linear_solver_with_a_time_varying_input(matrix):
    model = Linear(np.array(matrix, float))
    expected = solve_ivp(
        lambda time, state: model.derivative(state, [math.sin(time)], None),
        (0, 5),
        [1, 2, 0],
        "LSODA",
        rtol=1e-10,
        atol=1e-10,
    )
    monitor = ssm.Monitor(5, model=model, solver="linear", step=0.005)
    state = monitor.forecast(ssm.Scene([ssm.Actor(1, 1, 2)])).states(0, 5)[0]
    assert [state["x"], state["y"]] == pytest.approx(expected.y[:2, -1], abs=1e-4)


def test_what_initial_sets_counts_for_its_own_actor(only_compiled):
    class Stopping(Straight):
        def initial(self, situation):
            self.decel = float(situation.actor.id)
            return super().initial(situation)

        def inputs(self, time, state, situation):
            return (-self.decel,)

    scene = ssm.Scene([replace(EGO, id=number, y=5 * number) for number in (2, 4, 5)])
    forecast = ssm.Monitor(model=Stopping()).forecast(scene)
    assert [forecast.states(row, 10)["x"][0] for row in range(3)] == pytest.approx([100, 50, 40])


def test_warming_up_compiles_a_model_without_calling_it(only_compiled, monkeypatch):
    class Fresh(Straight):
        def initial(self, situation):
            assert situation.actor.speed == 20
            return super().initial(situation)

        def inputs(self, time, state, situation):
            return (-2.5,)

    monitor = ssm.Monitor(model=Fresh())
    monitor.warm_up()
    monkeypatch.setattr(compiler, "_callback", None)
    assert monitor.update(ssm.Scene([EGO, WALL]), 1).t_c == braking_t_c(2.5)


def clamped(state):
    state[3] = min(state[3], 15.0)
    return 0.0


def unset(time):
    if time < 1:
        accel = -8.0
    elif time > 5:
        accel = -1.0
    return accel


def wrapping(time):
    seed = 3
    for _ in range(int(30 * time)):
        seed *= 7
    return -float(seed % 5)


DIFFERENCES = {
    "a negative whole power": lambda time, state: -4 * 2 ** -int(time),
    "pow": lambda time, state: -4 * pow(2, -int(time)),
    "np.power": lambda time, state: -4.0 * np.power(2, -int(time)),
    "a whole number past 64 bits": lambda time, state: wrapping(time),
    "a shift past 64 bits": lambda time, state: -3.0 if 1 << int(70 * time) > 0 else 0.0,
    "a root that max swallows": lambda time, state: -max(0.0, math.sqrt(1 - time)),
    "an overflow that a quotient swallows": lambda time, state: -1 / (1 + math.exp(800 * time)),
    "an unset variable": lambda time, state: unset(time),
    "a write to the state": lambda time, state: clamped(state),
}


@pytest.mark.parametrize("name", DIFFERENCES)
def test_where_numba_differs_the_answer_is_pythons_and_the_user_is_told(name, monkeypatch, caplog):
    accel = DIFFERENCES[name]

    def inputs(self, time, state, situation):
        return (0.0 if situation.actor.id == 3 else accel(time, state),)  # The first actor is compared with Python.

    def outcome():
        model = type(name, (Straight,), {"inputs": inputs})()
        try:
            return t_c(model, replace(EGO, id=3, y=9), EGO, WALL, horizon=3)
        except ssm.InputError as error:
            return str(error)

    with caplog.at_level(logging.WARNING):
        found = outcome()
    assert isinstance(found, str) or "runs in Python" in caplog.text
    monkeypatch.setattr("carla_ssm.motion.user.forecast.compile_model", lambda *_: compiler.Compiled())
    assert found == outcome()
