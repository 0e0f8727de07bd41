"""A stand-in for a CARLA 0.9.16 server, good enough for the unmodified `carla` client.

It replays a recording or serves the built-in simulator: `python -m tools.standin --help`. It listens on loopback only.
"""

from tools.standin.launch import StandIn

__all__ = ["StandIn"]
