"""Checking a user's own server against what we assume of CARLA."""

from carla_ssm.sim.carla.doctor.examination import examine
from carla_ssm.sim.carla.doctor.findings import Finding, write_findings

__all__ = ["Finding", "examine", "write_findings"]
