"""How actors go on from a scene: the paper's χ' = f(χ, u).

`models/` has each f, `solvers/` the ways to solve one, and `forecast/` the one form that every answer takes. `user/`
runs a model of the user's own. `Forecaster` chooses among them.
"""
