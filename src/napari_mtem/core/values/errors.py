"""What the package raises and warns."""


class MtemError(ValueError):
    """Bad input. The message is for the user: it names the file, the cause and the remedy."""


class MtemWarning(UserWarning):
    """The result is probably not what the user wanted; the message says why."""


class CancelledError(Exception):
    """The caller asked a running computation to stop."""
