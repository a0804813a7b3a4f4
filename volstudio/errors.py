"""The errors that a user can cause."""


class VolstudioError(Exception):
    """Bad input or an impossible request. The message names the cause and the remedy."""


class Cancelled(VolstudioError):
    """A progress callback stopped the work."""

    def __init__(self, message: str = "Cancelled.") -> None:
        super().__init__(message)
