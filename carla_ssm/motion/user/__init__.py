"""Running a user's own `Model`: compiled where numba can, and otherwise in Python."""
