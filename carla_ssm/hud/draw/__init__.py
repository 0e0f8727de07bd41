"""Drawing the HUD's parts on a canvas."""
