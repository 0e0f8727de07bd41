"""Reading CARLA, live or recorded: its frame, its blueprints and its vehicles' physics."""
