"""Write a risk log, and read it back as tables.

Name a CARLA recording or a trajectory file, or nothing for a made-up drive towards a car that brakes.
In a live CARLA loop, `ssm.attach(world, out=...)` writes the same folder.
"""

import sys
from datetime import datetime

import numpy as np
import pandas as pd

import carla_ssm as ssm


def made_up_drive():
    time = np.arange(0, 2.01, 0.05)
    follower = pd.DataFrame({"time": time, "id": 1, "x": 20 * time})
    leader = pd.DataFrame({"time": time, "id": 2, "x": 30 + 20 * time - 2.5 * time**2})
    return pd.concat([follower, leader]).assign(y=0.0, heading=0.0, length=4.5, width=1.8)


source = sys.argv[1] if len(sys.argv) > 1 else made_up_drive()
run = ssm.analyze(source, out=f"runs/{datetime.now():%Y%m%d-%H%M%S}-risk-log")

print(run.ticks.groupby("ego")[["t_c", "ttc"]].min().round(2), end="\n\n")
print(run.conflicts[["start", "ego", "other", "type", "outcome", "min_t_c"]].round(2), end="\n\n")
print(f"For a page on it: carla-ssm report {run.folder}")
