"""The command line. Each command is the function `command` in the module of its name.

Those modules import heavy libraries inside the function, so that `--help` is instant.
"""

import atexit
import functools
import gc
import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

from jaxplan import __version__
from jaxplan.cli.common import complain, warn
from jaxplan.cli.interrupts import INTERRUPTED, reliable_interrupts
from jaxplan.errors import InputError

COMMANDS = ("solve", "evaluate", "check", "replan", "compare", "simulate", "backtest", "sweep", "generate", "example")

BAD_INPUT = 2
BROKEN_PIPE = 141
_RARE_COLLECTIONS = 100_000, 50, 100

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"jaxplan {__version__}")
        raise typer.Exit


@app.callback()
def _frame(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Plan maintenance and missions together for a fleet.

    Exit status: 0 done, 1 the given plan breaks a rule, 2 bad input.
    """


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Turn the failures that are no bug into a message and an exit status."""

    @functools.wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        try:
            try:
                command(*args, **kwargs)
            finally:
                sys.stdout.flush()
        except InputError as error:
            complain(str(error))
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            complain("interrupted")
            raise typer.Exit(INTERRUPTED) from None
        except BrokenPipeError:
            _drop_output()
            raise typer.Exit(BROKEN_PIPE) from None
        except OSError as error:
            complain(f"{error.filename or 'input or output'}: {error.strerror or error}")
            _drop_output()
            raise typer.Exit(BAD_INPUT) from None
        except (MemoryError, RuntimeError) as error:
            if isinstance(error, RuntimeError) and "RESOURCE_EXHAUSTED" not in str(error):  # how JAX says it
                raise
            complain("out of memory; try a smaller population, fewer assets or fewer periods")
            raise typer.Exit(BAD_INPUT) from None

    return run


def _drop_output() -> None:
    """Keep Python's last flush from failing on an output that takes no more."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


for _name in COMMANDS:
    app.command(_name)(_guarded(import_module(f"{__name__}.{_name}").command))


def main(args: Sequence[str] | None = None) -> None:
    """Run the command line, and exit."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name outside the terminal's encoding is no failure
    if args is None:  # the process is ours: tracing and reading make millions of objects, and next to no garbage
        gc.set_threshold(*_RARE_COLLECTIONS)
        atexit.register(gc.freeze)
    with reliable_interrupts(), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: warn([str(message)])
        app(args, prog_name="jaxplan")
