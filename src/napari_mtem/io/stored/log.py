"""A small log in the user's data folder, and the text of a bug report. Nothing is sent anywhere."""

import contextlib
import logging
import platform
import traceback
from importlib import metadata
from logging.handlers import RotatingFileHandler
from pathlib import Path

from napari_mtem.core.values.version import VERSION
from napari_mtem.io.stored.user_data import home

_MOST_BYTES, _OLDER_FILES = 250_000, 2
_LIBRARIES = ("napari", "numpy", "opencv-python-headless", "onnxruntime", "PyQt6", "PySide6", "PyQt5", "vispy")


def log_path() -> Path:
    return home() / "napari-mtem.log"


class _BriefHandler(logging.Handler):
    """It holds the file open only while it writes, since on Windows a second window could not rotate it otherwise."""

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(OSError):  # a full disk must not turn a message into a failure
            log_path().parent.mkdir(parents=True, exist_ok=True)
            file = RotatingFileHandler(log_path(), "a", _MOST_BYTES, _OLDER_FILES, "utf-8", errors="backslashreplace")
            with contextlib.closing(file):
                file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
                file.emit(record)


log = logging.getLogger("napari_mtem")
log.setLevel(logging.INFO)
log.addHandler(_BriefHandler())
log.propagate = False  # the user has been told already, so the console need not repeat it


def versions() -> str:
    """Return a line with the versions of the plugin, of the system and of the libraries that matter most."""
    found = [f"napari-mtem {VERSION}", f"Python {platform.python_version()}", platform.platform()]
    for name in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found.append(f"{name} {metadata.version(name)}")
    return ", ".join(found)


def log_fault(error: BaseException) -> str:
    """Log an unexpected error, and return a bug report with the versions and the traceback."""
    report = f"{versions()}\n\n{''.join(traceback.format_exception(error))}"
    log.critical(report)
    return report
