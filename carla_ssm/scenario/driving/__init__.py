"""Who decides each actor's controls: scripts, lane keeping, car following and giving way."""
