"""The command line. Each command imports what it needs when it runs, so that --help is quick."""

import os
import signal
import sys
import warnings
from typing import Annotated

import typer

from tiltband.cli.benchmark import benchmark
from tiltband.cli.console import show_warning, warn
from tiltband.cli.demo import demo
from tiltband.cli.evaluate import evaluate
from tiltband.cli.fit import fit
from tiltband.cli.predict import predict
from tiltband.errors import TiltbandError, TiltbandWarning
from tiltband.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (demo, fit, predict, evaluate, benchmark):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"tiltband {__version__}")
        raise typer.Exit


@app.callback()
def _tiltband(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Prediction intervals that keep their coverage when a new batch's values have shifted."""


def run(arguments: list[str] | None = None) -> None:
    """Run one command. It always ends in SystemExit, with 2 for a user's mistake."""
    with warnings.catch_warnings(action="default", category=TiltbandWarning):
        warnings.showwarning = show_warning
        # joblib replaces a worker whose memory grew between tasks. No work is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        try:
            app(arguments, prog_name="tiltband")
        except TiltbandError as error:
            warn(str(error), "Error")
        except OSError as error:
            place = f": {error.filename}" if error.filename else ""
            warn(f"{error.strerror or error}{place}.", "Error")
        except MemoryError:
            warn("Out of memory. Use fewer --jobs, or a smaller --chunk-rows.", "Error")
    sys.exit(2)


def main() -> None:
    # Then `kill` cleans up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Arrow's own allocator keeps freed memory, which looks like growth on long runs.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    run()
