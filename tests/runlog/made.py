"""Runs made from motion that is known in closed form."""

import math

import numpy as np

import carla_ssm as ssm
from carla_ssm.loop import Loop
from carla_ssm.runlog import RunWriter
from carla_ssm.scene import Frame

CAR = ssm.Box(4.0, 2.0)


class Script:
    """A source whose actors are a function of time."""

    def __init__(self, actors, seconds, step=0.05, egos=(1,), roads=lambda time: None, events=lambda time: ()):
        self.actors, self.egos, self.roads, self.events = actors, egos, roads, events
        self.times, self.road = np.arange(round(seconds / step) + 1) * step, roads(0.0)

    def describe(self):
        return {"kind": "script", "name": "made"}

    def frames(self):
        for frame, time in enumerate(self.times.tolist()):
            self.road = self.roads(time)
            yield Frame(ssm.Scene(self.actors(time), time, frame), self.egos, tuple(self.events(time)))

    def apply(self, ego, command):
        pass

    def close(self):
        pass


def log(folder, source, controller=None, **settings):
    monitor = ssm.Monitor(road=source.road, **settings)
    writer = RunWriter(folder, source=source.describe(), settings=monitor.settings, seed=7)
    Loop(source, monitor, [writer], controller).run()
    return ssm.load_run(folder)


def moving(actor, time, x, y, speed, heading=0.0, accel=0.0, shape=CAR, **more):
    """An actor that starts at (x, y) and goes straight until it stops."""
    time = min(time, -speed / accel) if accel < 0 else time
    way, now = speed * time + accel * time**2 / 2, speed + accel * time
    x, y = x + way * math.cos(heading), y + way * math.sin(heading)
    return ssm.Actor(actor, x, y, heading, now, shape, accel=accel if now > 0 else 0.0, **more)


def rear_end(time, **lead):
    """20 m/s behind 10 m/s with a gap of 40 m: they touch at 4 s."""
    return [moving(1, time, 0, 0, 20, name="follower"), moving(2, time, 44, 0, 10, **lead)]
