"""OpenDRIVE on standard input, the tables on standard output, and the cause of a refusal on standard error."""

import os
import sys

from carla_ssm.road.build.grids import edge_grid, waypoint_grid
from carla_ssm.road.build.layout import read_layout
from carla_ssm.road.build.lines import carriageway_lines, lane_lines
from carla_ssm.road.build.outline import outline
from carla_ssm.road.build.sampling import sample_lanes
from carla_ssm.road.store import REFUSED, pack
from carla_ssm.road.tables import Network, Tables


def build(opendrive: str) -> Tables:
    waypoints, lanes, links = sample_lanes(read_layout(opendrive))
    network = Network(waypoints, lanes, links, waypoint_grid(waypoints))
    road = outline(network)
    return Tables(
        network, edge_grid(road), edge_grid(road, carriageway_lines(network)), edge_grid(road, lane_lines(network))
    )


def main() -> None:
    with os.fdopen(os.dup(1), "wb") as result:
        os.dup2(2, 1)  # CARLA prints its warnings to standard output.
        try:
            result.write(pack(build(sys.stdin.buffer.read().decode())))
        except (ValueError, RuntimeError, IndexError) as error:  # All three come from CARLA's parser.
            sys.stderr.buffer.write(f"\n{error}".encode())
            sys.exit(REFUSED)


if __name__ == "__main__":
    main()
