"""The loop, and what a tick carries."""

import math

import numpy as np
import pytest

import carla_ssm as ssm
from carla_ssm.hud import Painter
from carla_ssm.motion.forecaster import Forecaster
from tests.runlog.made import Script, log, moving, rear_end


class Keeper:
    def __init__(self):
        self.ticks = []
        self.ending = None

    def observe(self, tick):
        self.ticks.append(tick)

    def close(self, ending):
        self.ending = ending


def ticks_of(source, controller=None):
    keeper = Keeper()
    ssm.Loop(source, ssm.Monitor(), [keeper], controller).run()
    return keeper.ticks


def test_measures_and_conflicts_need_no_run_folder_and_equal_the_logged_ones(tmp_path):
    keeper = Keeper()
    finder = ssm.ConflictFinder()
    ssm.Loop(Script(rear_end, 4.5), ssm.Monitor(), [keeper, finder]).run()
    run = log(tmp_path / "run", Script(rear_end, 4.5))

    first = keeper.ticks[0].measures[0]
    assert (first["gap"], first["headway"], first["drac"]) == pytest.approx((40, 2, 1.25))
    for name in first.dtype.names:
        np.testing.assert_allclose([tick.measures[name][0] for tick in keeper.ticks], run.ticks[name], atol=1e-4)
    (conflict,) = finder.take()
    assert (conflict.type, conflict.outcome) == ("following", "collision")
    assert [conflict.start] == pytest.approx(run.conflicts["start"].tolist())


def test_a_tick_has_the_future_of_an_actor_that_cannot_reach_the_ego():
    (tick,) = ticks_of(Script(lambda time: [*rear_end(time), moving(3, time, 0, 900, 10)], 0))
    assert tick.forecasts.model.states(2, [2.0])["x"] == pytest.approx([20])


def test_a_tick_has_the_forecast_in_which_its_alert_comes_true():
    ticks = ticks_of(Script(rear_end, 3.5))
    assert not ticks[0].forecasts.expected
    cause = ticks[-1].risks[0].cause
    ego, lead = (ticks[-1].forecasts.behind(1, cause).forecast.states(row, cause.t_c)["x"][0] for row in (0, 1))
    assert lead - ego == pytest.approx(4.0, abs=0.01)


def test_drawing_a_tick_makes_no_forecast(monkeypatch):
    monitor = ssm.Monitor(solver="rk4")
    tick = monitor.tick(ssm.Scene(rear_end(2.0)), [1, 2])
    monkeypatch.setattr(Forecaster, "forecast", lambda *arguments: pytest.fail("forecast again"))
    assert Painter().draw(tick, monitor).get_size() == (1280, 720)


def test_a_command_from_outside_is_logged_as_a_controllers_is():
    def decide(scene):
        return ssm.Command(accel=-3.0) if 0.2 < scene.time < 0.4 else None

    class Brake:
        def step(self, scene, risk):
            return decide(scene)

    source = Script(rear_end, 0.6)
    loop = ssm.Loop(source, ssm.Monitor())
    pushed = []
    for frame in source.frames():
        tick = loop.assess(frame)
        loop.apply(1, decide(frame.scene))
        pushed.append(loop.publish(tick))

    def story(ticks):
        return [(tick.command, [event.kind for event in tick.events]) for tick in ticks]

    assert story(pushed) == story(ticks_of(source, Brake()))
    assert [event.kind for tick in pushed for event in tick.events] == ["intervention", "intervention_ended"]


@pytest.mark.parametrize(("error", "how"), [(ssm.Stop("enough"), "stopped"), (KeyboardInterrupt(), "interrupted")])
def test_observers_are_told_how_the_run_ended(error, how):
    class Quitter(Keeper):
        def observe(self, tick):
            raise error

    keeper = Keeper()
    assert ssm.Loop(Script(rear_end, 1), ssm.Monitor(), [keeper, Quitter()]).run() == keeper.ending
    assert keeper.ending.how == how


def test_an_absent_egos_measures_are_unknown():
    (tick,) = ticks_of(Script(rear_end, 0, egos=(9,)))
    assert all(math.isnan(value) for value in tick.measures[0].item())
