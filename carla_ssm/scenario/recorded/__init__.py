"""A recorded run, played again as a scenario."""
