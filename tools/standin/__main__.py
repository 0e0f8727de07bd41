import argparse
import sys
import threading
from contextlib import suppress
from pathlib import Path

from carla_ssm.errors import InputError
from tools.standin.calls import Calls
from tools.standin.faults import Faults
from tools.standin.launch import HOST
from tools.standin.network import Network
from tools.standin.simulator import Simulator


def main() -> None:
    parser = argparse.ArgumentParser("python -m tools.standin", description="A stand-in for a CARLA server.")
    parser.add_argument("--map", default="straight", help="an OpenDRIVE file, or the name of a shipped map")
    parser.add_argument("--recording", type=Path, help="replay this file, in place of simulating")
    parser.add_argument("--port", type=int, default=0, help="by default a free one")
    parser.add_argument("--sync", action="store_true", help="wait for a client's ticks; else run in real time")
    parser.add_argument("--until-input-ends", action="store_true", help="so that it cannot outlive its parent")
    options = parser.parse_args()
    try:
        network = Network(options.port)
        simulator = Simulator(network, options.map, options.recording, synchronous=options.sync)
    except (InputError, OSError) as error:
        parser.exit(2, f"error: {error}\n")
    network.serve(Faults(simulator, Calls(simulator)).answer)
    threading.Thread(target=simulator.run_freely, daemon=True).start()
    print(f"listening on {HOST}:{network.port}", flush=True)
    with suppress(KeyboardInterrupt):
        if options.until_input_ends:
            sys.stdin.read()
        else:
            threading.Event().wait()


if __name__ == "__main__":
    main()
