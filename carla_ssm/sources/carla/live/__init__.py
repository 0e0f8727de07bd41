"""Watching a running CARLA server."""
