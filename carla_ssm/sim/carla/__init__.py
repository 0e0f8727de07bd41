"""Playing a scenario on a CARLA server, and checking such a server."""
