"""Solving a model: in closed form (`exact`), or in steps (`stepped`), by the `linear` or a `runge_kutta` solver."""
