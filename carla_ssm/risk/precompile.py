"""What the second process compiles on a cold start.

The command itself compiles its source's kernels and then the forecast. This takes what comes after those, in the order
in which it is needed. It goes through a tick with no actors, and so needs neither a map nor a forecast.
"""

import gc

import numpy as np

from carla_ssm.contact.actors import ONE_SCENE, actor_contacts
from carla_ssm.contact.edges import edge_contacts
from carla_ssm.contact.plain import plain_ttc
from carla_ssm.motion.forecast.segments import SEGMENT, TRACK, Forecast
from carla_ssm.risk.alerts.evidence import HELD, NOTHING_EXPECTED, note_bends, rate, second_opinions
from carla_ssm.risk.alerts.limits import Conditions, longest_extension
from carla_ssm.risk.alerts.policy import Policy
from carla_ssm.risk.alerts.weighing import weigh
from carla_ssm.risk.escape import time_to_brake
from carla_ssm.risk.prediction import NO_CONTACTS
from carla_ssm.risk.result import Threat
from carla_ssm.risk.threats import Threats
from carla_ssm.road.lookup import frenets
from carla_ssm.road.road import FRENET
from carla_ssm.road.tables import NO_NETWORK, PIECE, Edges
from carla_ssm.scene import Actor, Scene

_FORECAST = Forecast(np.zeros(0, SEGMENT), np.zeros(0, TRACK))
_ROWS = Scene().rows
_EGOS = np.zeros(0, np.int64)


def compile_contacts() -> None:
    edges = Edges(np.zeros(0, PIECE), NO_NETWORK.grid)
    actor_contacts(_FORECAST, _ROWS, _EGOS, ONE_SCENE)
    edge_contacts(_FORECAST, _ROWS, _EGOS, NO_NETWORK, edges, False)
    plain_ttc(_FORECAST, _ROWS, _EGOS)
    Threats(0, NO_CONTACTS, NO_CONTACTS)
    frenets(NO_NETWORK, edges, np.zeros((0, 4)), _EGOS, np.zeros(0, FRENET))


def compile_alerts() -> None:
    policy = Policy().row
    in_junction = np.zeros(0, bool)
    conditions = Conditions(in_junction, np.zeros(0), 1.0)
    longest_extension(_ROWS, _EGOS, conditions, policy)
    second_opinions(NOTHING_EXPECTED, _EGOS, 0, True)
    rate(NOTHING_EXPECTED, (HELD, NO_CONTACTS, NO_CONTACTS), _FORECAST, _ROWS, conditions, policy)
    note_bends(NOTHING_EXPECTED, _FORECAST, _ROWS, 1.0, policy)
    weigh(NOTHING_EXPECTED, _ROWS, in_junction, True, policy)


def main() -> None:
    gc.disable()
    compile_contacts()
    compile_alerts()
    time_to_brake(Scene([Actor(1, 0, 0), Actor(2, 9, 0)]), 1, Threat("vehicle", 2, 1.0, 0.0, (0.0, 0.0), 0.0, 0.0))
