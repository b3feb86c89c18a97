"""What the package raises and warns."""

import errno
import re

_SHORT_OF_MEMORY = re.compile(r"Insufficient memory|Failed to allocate|bad.alloc|can't start new thread")


class MtemError(ValueError):
    """Bad input. The message is for the user: it names the file, the cause and the remedy."""


class MtemWarning(UserWarning):
    """The result is probably not what the user wanted; the message says why."""


class CancelledError(Exception):
    """The caller asked a running computation to stop."""


def is_out_of_memory(error: BaseException) -> bool:
    """Whether an error is about memory. OpenCV, ONNX Runtime and the system each say so in their own way."""
    if isinstance(error, OSError):
        return error.errno == errno.ENOMEM
    return isinstance(error, MemoryError) or bool(_SHORT_OF_MEMORY.search(str(error)))
