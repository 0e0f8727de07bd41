"""Drive towards a queue that a crest hides, and then see how soon you answered each warning.

W accelerates, S brakes, and A and D steer. Further arguments go to `carla-ssm drive`, such as `--sim carla`.
To compare warnings over many participants, see `carla-ssm study`.
"""

import subprocess
import sys
from datetime import datetime

import carla_ssm as ssm

out = f"runs/{datetime.now():%Y%m%d-%H%M%S}-driver"
drive = ["drive", "demo/crest", "--view", "driver", "--controller", "none", "--out", out, *sys.argv[1:]]
subprocess.run([sys.executable, "-m", "carla_ssm", *drive], check=True)

events = ssm.load_run(out).events
for reaction in events[events["kind"] == "reaction"].itertuples():
    delay = f" after {reaction.value:.2f} s" if reaction.value >= 0 else ""  # It is nan where nothing was timed.
    print(f"Warning: {reaction.detail}{delay}")
print(f"To watch it again: carla-ssm replay {out}")
