"""Tables made from motion that is known in closed form, and what is read from them."""

import numpy as np
import pandas

import carla_ssm as ssm
from carla_ssm.sources.trajectories import Hints, TrajectorySource


def track(actor, time, x, y=0.0, **columns):
    sizes = {"type": "car", "length": 4.5, "width": 1.8}
    return pandas.DataFrame({"time": time, "id": actor, "x": x, "y": y} | sizes | columns)


def table(*tracks, noise=0.0, seed=1):
    joined = pandas.concat(tracks, ignore_index=True)
    joined[["x", "y"]] += np.random.default_rng(seed).normal(0, noise, (len(joined), 2))
    return joined


def read(data, ego=None, **hints):
    """Its frames, and its quality."""
    source = TrajectorySource(data, None, ego, Hints(**hints))
    frames = list(source.frames())
    source.close()
    return frames, source.describe()["quality"]


def least_t_c(frames):
    """It is nan if any is."""
    monitor = ssm.Monitor()
    return np.min([risk.t_c for frame in frames for risk in monitor.tick(frame.scene, frame.egos).risks])


def states(frames, actor):
    return np.array([frame.scene.rows[frame.scene.index(actor)] for frame in frames if actor in frame.scene])


def notes(frames):
    return " ".join(event.detail for frame in frames for event in frame.events if event.kind == "note")
