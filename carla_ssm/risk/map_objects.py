"""A map's solid objects as obstacles, for a monitor that is asked to heed them."""

from collections.abc import Sequence

from carla_ssm.road import Road
from carla_ssm.road.signals import Solid
from carla_ssm.scene import Actor, Box, Scene
from carla_ssm.scene.fixtures import Fixtures

FIRST_ID = 2**33  # Past every actor's, and those of a live level's scenery.
REACH = 250.0  # m from an ego


class MapObjects:
    def __init__(self, road: Road) -> None:
        self._end = FIRST_ID + len(road.solids)
        self._fixtures = Fixtures((_obstacle(*each) for each in enumerate(road.solids, start=FIRST_ID)), REACH)

    def add_to(self, scene: Scene, egos: Sequence[int]) -> Scene:
        """A stored scene may have them already, picked for other egos."""
        ids = scene.rows["id"]
        is_own = (ids >= FIRST_ID) & (ids < self._end)
        return self._fixtures.add_to(scene.replace(rows=scene.rows[~is_own]) if is_own.any() else scene, egos)


def _obstacle(actor: int, solid: Solid) -> Actor:
    shape = Box(solid.length, solid.width)
    name = f"{solid.name} {solid.id}"
    return Actor(
        actor, solid.x, solid.y, solid.heading, 0.0, shape, z=solid.z, height=solid.height, kind="obstacle", name=name
    )
