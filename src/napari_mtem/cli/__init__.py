"""The `mtem` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import io
import sys
import warnings
from typing import Any

import typer

from napari_mtem.cli.calibrate import calibrate
from napari_mtem.cli.common import say
from napari_mtem.cli.evaluate import evaluate
from napari_mtem.cli.experiment import experiment
from napari_mtem.cli.export import export
from napari_mtem.cli.find import find
from napari_mtem.cli.identify import identify
from napari_mtem.cli.learn import learn
from napari_mtem.cli.segment import segment
from napari_mtem.cli.view import view
from napari_mtem.core.values.errors import MtemError, MtemWarning, is_out_of_memory
from napari_mtem.core.values.libraries import loading_error
from napari_mtem.core.values.version import VERSION

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (view, segment, evaluate, calibrate, learn, export, find, identify, experiment):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"napari-mtem {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    """Separate ink, parchment and background in multispectral photographs of scroll fragments."""


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"Warning: {message}")


def _for_the_user(error: Exception) -> str | None:
    """Return what to say of an error; None if it is a fault of the program, whose traceback is wanted."""
    if isinstance(error, MtemError):
        return str(error)
    if isinstance(error, ImportError):
        return str(loading_error(error))
    return "Memory ran out. Close other programs, or use a smaller picture." if is_out_of_memory(error) else None


def _log_fault(error: Exception) -> None:
    from napari_mtem.io.stored.log import log_fault, log_path

    log_fault(error)
    say(f"This is a fault of the program. {log_path()} has what a bug report needs.")


def main(arguments: list[str] | None = None) -> None:
    atexit.register(gc.freeze)  # to collect the modules at the end would only take time
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows console may have no Hebrew
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(action="always", category=MtemWarning):
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="mtem")
        except Exception as error:
            if (message := _for_the_user(error)) is None:
                _log_fault(error)
                raise
            say(f"Error: {message}")
            sys.exit(1)
