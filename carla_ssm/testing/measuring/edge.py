"""How far an ego is beyond the road's edge."""

import math

import numpy as np

from carla_ssm.road import Frenet, Road


def edge_overrun(road: Road | None, actor: np.void, frenet: Frenet | None) -> float:
    """How far the outline is beyond the road's edge [m]; negative inside it."""
    if road is None or frenet is None:
        return math.nan
    radius = float(actor["width"]) / 2 if actor["circles"] else 0.0
    ahead = float(actor["length"]) / 2 - radius
    aside = float(actor["width"]) / 2 - radius
    roughly = radius + aside + ahead * abs(math.sin(frenet.heading_error)) - min(frenet.left, frenet.right)
    if roughly < -0.5:
        return roughly
    turned = np.exp(1j * actor["heading"]) * (ahead * np.array([1, 1, -1, -1]) + aside * np.array([1j, -1j, 1j, -1j]))
    poses = np.stack(
        np.broadcast_arrays(actor["x"] + turned.real, actor["y"] + turned.imag, actor["z"], actor["heading"]), 1
    )
    corners = road.to_frenets(poses, [frenet] * 4)
    return max(radius - min(corner.left, corner.right) if corner else math.nan for corner in corners)
