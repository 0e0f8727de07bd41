"""The two failures that a user can do something about. Their messages name the cause and the cure."""


class InputError(ValueError):
    """A file, setting or value cannot be used. The command exits with 2."""


class SimulatorError(RuntimeError):
    """The simulator is unreachable or was lost. The command exits with 3."""
