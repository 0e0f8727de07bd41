"""Writing and reading run folders."""

from carla_ssm.runlog.info import RunInfo
from carla_ssm.runlog.reader import Run, load_run
from carla_ssm.runlog.writer import RunWriter

__all__ = ["Run", "RunInfo", "RunWriter", "load_run"]
