"""A running CARLA server: watching it, and driving in it."""
