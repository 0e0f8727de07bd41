"""OpenSCENARIO XML 1.0 to 1.3: reading its files, and playing their storyboards with the scenario drivers."""
