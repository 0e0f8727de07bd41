"""The monitor, its measures, alerts and conflicts."""
