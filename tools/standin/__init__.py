"""A stand-in for a CARLA 0.9.15 or 0.9.16 server, good enough for the unmodified `carla` client.

It replays a recording or simulates a world, with the real server's known traps: `python -m tools.standin --help`.
It listens on loopback only.
"""

from tools.standin.launch import StandIn

__all__ = ["StandIn"]
