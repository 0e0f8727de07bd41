"""The trigger engine that YAML scenarios and OpenSCENARIO storyboards share. It knows nothing of actors or roads."""
