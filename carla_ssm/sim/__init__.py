"""What is driven: the World protocol, the built-in simulator and CARLA."""
