"""From OpenDRIVE to tables. It runs in a process of its own, because CARLA's parser can segfault."""
