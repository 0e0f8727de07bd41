"""From OpenDRIVE to tables.

The document is evaluated here and not by CARLA's parser, which misreads or crashes on much of the standard and differs
from one client to the next. The tests hold the two equal wherever CARLA's is right.
"""

import numpy as np

from carla_ssm.errors import InputError
from carla_ssm.road.build.grids import edge_grid, waypoint_grid
from carla_ssm.road.build.lines import carriageway_lines, lane_lines
from carla_ssm.road.build.links import link_lanes
from carla_ssm.road.build.notes import Notes
from carla_ssm.road.build.objects import find_solids
from carla_ssm.road.build.outline import outline
from carla_ssm.road.build.progress import BuildProgress
from carla_ssm.road.build.records import read_document
from carla_ssm.road.build.sampling import sample_lanes
from carla_ssm.road.build.signals import find_furniture
from carla_ssm.road.signals import packed
from carla_ssm.road.tables import LANE_OFFSET, NO_NETWORK, Network, Tables

MOST_LANE_LENGTH = 5e6  # m of all lanes together


def build_tables(opendrive: str, name: str) -> Tables:
    notes = Notes()
    document = read_document(opendrive, notes)
    sections = [section for road in document.roads.values() for section in road.sections]
    lane_length = sum((section.end - section.start) * max(len(section.lanes), 1) for section in sections)
    if lane_length > MOST_LANE_LENGTH:
        raise InputError(f"it has more than {MOST_LANE_LENGTH / 1000:.0f} km of lanes; cut out the part that you need")
    progress = BuildProgress(name, lane_length)
    with np.errstate(all="ignore"):  # Absurd coefficients overflow, and their lanes are then refused by name.
        waypoints, lanes = sample_lanes(document, progress)
    links = link_lanes(document, waypoints, lanes, notes)
    road_numbers = {road_id: number for road_id, number in document.numbers.items() if road_id != str(number)}
    offsets = [(number, s, cubic) for number, record in document.roads.items() for s, *cubic in record.offsets]
    lane_offsets = np.array(offsets, LANE_OFFSET)
    network = Network(waypoints, lanes, links, NO_NETWORK.grid)
    with np.errstate(all="ignore"):
        furniture = packed(find_furniture(document, network, notes))
        solids = packed(find_solids(document, notes))
    del document, sections, offsets  # They would add to the peak of memory.
    network = network._replace(grid=waypoint_grid(waypoints))
    road = outline(network, progress)
    carriageway = edge_grid(road, carriageway_lines(network))
    lane = edge_grid(road, lane_lines(network, progress))
    edges = edge_grid(road), carriageway, lane
    return Tables(network, *edges, road_numbers, notes.sentences(), lane_offsets, furniture, solids)
