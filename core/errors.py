"""The errors that users are meant to read."""

from .redaction import without_secrets


class PolsarError(Exception):
    """Bad input or a bad situation. The message names the cause and the cure."""

    def __init__(self, message: str) -> None:
        super().__init__(without_secrets(message))


class Cancelled(PolsarError):
    def __init__(self, message: str = "Cancelled. Nothing was written.") -> None:
        super().__init__(message)


class PolsarWarning(UserWarning):
    """Something was guessed, dropped or merged."""
