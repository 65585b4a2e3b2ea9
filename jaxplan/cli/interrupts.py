"""Ctrl-C that is never lost and never ends in a traceback or a crash.

Left alone, JAX swallows one that lands in its garbage-collector callback, aborts on one that lands while its extension
modules load, and can crash at exit if an abandoned compilation is still running.
"""

import _thread
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any

INTERRUPTED = 130


@contextmanager
def reliable_interrupts() -> Iterator[None]:
    """Ctrl-C raises `KeyboardInterrupt`, as soon as that is safe. After one, the process ends when the block does."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed, old_hook = False, sys.unraisablehook

    def interrupt(_: int, frame: FrameType | None) -> None:
        nonlocal pressed
        pressed = True
        if not _loading_extension(frame):
            raise KeyboardInterrupt
        _press_again_soon()

    def unraisable(lost: Any) -> None:
        if isinstance(lost.exc_value, KeyboardInterrupt):
            _press_again_soon()
        else:
            old_hook(lost)

    signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = unraisable
    try:
        yield
    except BaseException as ending:
        wrapped = isinstance(ending.__cause__, KeyboardInterrupt)  # as Python does while it builds a class
        if not pressed or not (wrapped or isinstance(ending, SystemExit | KeyboardInterrupt)):
            raise
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(int(ending.code or 0) if isinstance(ending, SystemExit) else INTERRUPTED)
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.unraisablehook = old_hook


def _press_again_soon() -> None:
    threading.Timer(0.02, _thread.interrupt_main).start()


def _loading_extension(frame: FrameType | None) -> bool:
    return any(outer.f_code.co_qualname.startswith("ExtensionFileLoader.") for outer, _ in traceback.walk_stack(frame))
