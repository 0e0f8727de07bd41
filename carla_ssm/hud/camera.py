"""The camera of a source that has one."""

from carla_ssm.hud.size import SIZE, Size
from carla_ssm.loop import Source
from carla_ssm.risk.tick import Tick
from carla_ssm.sources.picture import Picture, Viewpoint

PICTURE_SLACK = 10  # frames. Further from a live scene than this, a picture shows another world


class SourceCamera:
    """It rides on the first ego. Opening it again moves it."""

    def __init__(self, source: Source, viewpoint: Viewpoint | None, size: Size | None = None) -> None:
        self._source = source
        self._size = size or SIZE
        self._viewpoint: Viewpoint | None = None
        self.move_to("driver" if viewpoint == "driver" else "chase")

    def move_to(self, viewpoint: Viewpoint | None) -> None:
        """The view from above leaves it where it is."""
        if viewpoint in (None, "top", self._viewpoint):
            return
        self._viewpoint = viewpoint
        if hasattr(self._source, "open_camera"):
            self._source.open_camera(*self._size, viewpoint)

    def picture(self, tick: Tick, ego: int) -> Picture | None:
        found: Picture | None = getattr(self._source, "picture", None)
        if found is None or not tick.risks or tick.risks[0].ego != ego:
            return None
        is_astray = getattr(self._source, "is_live", False) and abs(tick.scene.frame - found.frame) > PICTURE_SLACK
        return None if is_astray else found
