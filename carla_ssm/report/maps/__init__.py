"""What `carla-ssm map` shows to someone who writes a scenario: a labelled picture, and a pose in the map's terms."""
