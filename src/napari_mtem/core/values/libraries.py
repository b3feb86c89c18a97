"""Loading the compiled libraries that need a C++ runtime, with a remedy where Windows lacks a fit one."""

import sys
from typing import Any

from napari_mtem.core.values.errors import MtemError

_INSTALL_RUNTIME = (
    "Install the newest Microsoft Visual C++ Redistributable (x64), which brings MSVCP140.dll, and start again."
)
_REPLACE_QT = (
    "PyQt5 has loaded an old C++ runtime first. Start napari with `mtem view`, which avoids that, or replace PyQt5 "
    "with PyQt6."
)


def loading_error(error: ImportError) -> MtemError:
    """Return what to tell a user about a library that did not load."""
    remedy = "Install napari-mtem again."
    if "DLL" in str(error):
        remedy = f"{_REPLACE_QT} Or else: {_INSTALL_RUNTIME}" if "PyQt5.QtCore" in sys.modules else _INSTALL_RUNTIME
    return MtemError(f"The library {error.name or 'that this needs'} could not be loaded ({error}). {remedy}")


def load_library(name: str) -> Any:
    try:
        return __import__(name)
    except ImportError as error:
        raise loading_error(error) from error
