"""The vehicle models, one to a file. `dispatch` is how the solvers reach those that have equations."""
