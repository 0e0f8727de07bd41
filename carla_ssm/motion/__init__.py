"""Motion models and their solvers. Each yields a Forecast."""
