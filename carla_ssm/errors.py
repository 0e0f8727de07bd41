"""The failures that a user can do something about. Their messages name the cause and the cure."""


class InputError(ValueError):
    """A file, setting or value cannot be used. The command exits with 2."""


class SimulatorError(RuntimeError):
    """The simulator is unreachable or was lost. The command exits with 3."""


class StagingError(SimulatorError):
    """The simulator did not play a scenario as it is written. That case is an error, and the next one can run."""


def is_interrupt(error: BaseException | None) -> bool:
    """Whether this is Ctrl-C, which arrives wrapped in a SystemError if it lands while a kernel returns."""
    while isinstance(error, SystemError):
        error = error.__cause__ or error.__context__
    return isinstance(error, KeyboardInterrupt)
