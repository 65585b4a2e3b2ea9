"""The command line's cache on disk, which spares a second run both tracing and compiling.

JAX's persistent cache holds executables, but finds them by the traced program, and tracing takes seconds. So traced
programs are kept beside it, through `jax.export`. A cache that is damaged or cannot be written only costs time.
"""

import hashlib
import os
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import jax

from jaxplan.errors import InputError
from jaxplan.tables.atomic import write_bytes

_MOST_BYTES = 2**30
_folder: Path | None = None


def location() -> Path:
    """`JAXPLAN_CACHE_DIR`, or jaxplan's folder in the user's cache."""
    if chosen := os.environ.get("JAXPLAN_CACHE_DIR"):
        return Path(chosen)
    usual = {"win32": os.environ.get("LOCALAPPDATA"), "darwin": "~/Library/Caches"}.get(sys.platform)
    return Path(os.path.expanduser(os.environ.get("XDG_CACHE_HOME") or usual or "~/.cache")) / "jaxplan"


def enable() -> None:
    """Use the cache from now on, if its folder can be made."""
    global _folder
    try:
        (folder := location()).mkdir(mode=0o700, parents=True, exist_ok=True)
        _tidy(folder)
    except OSError:
        return
    _folder = folder
    if not jax.config.values["jax_compilation_cache_dir"]:
        jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)
    warnings.filterwarnings("ignore", "Error writing persistent compilation cache")
    _discard_unreadable_entries(folder)


def enabled() -> bool:
    """Whether `enable` took effect."""
    return _folder is not None


def traced_once(function: Callable[..., Any], signature: str, arrays: tuple[Any, ...]) -> Callable[..., Any]:
    """`function` as it was traced for arguments like these, in this process or an earlier one.

    Like `function`, it must return a flat list of arrays.
    """
    assert _folder is not None
    leaves, tree = jax.tree.flatten(arrays)
    described = [(x.shape, x.dtype, str(getattr(x, "sharding", ""))) for x in leaves]
    identity = (
        signature,
        str(tree),
        described,
        _code(),
        jax.__version__,
        jax.default_backend(),
        jax.enable_x64.value,
    )
    path = _folder / f"traced-{_digest(repr(identity).encode()).hex()}"
    program = _read(path)
    if program is None:
        flat = jax.jit(lambda *leaves: function(*jax.tree.unflatten(tree, leaves)))
        program = bytes(jax.export.export(flat)(*leaves).serialize())
        with suppress(OSError, InputError):
            write_bytes(path, _digest(program) + program)
    exported = jax.export.deserialize(bytearray(program))
    return lambda *arrays: exported.call(*jax.tree.leaves(arrays))


def _read(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    return stored[32:] if stored[:32] == _digest(stored[32:]) else None


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def _code() -> bytes:
    """A digest of the source that programs are traced from."""
    package = Path(__file__).parents[1]
    files = sorted(path for part in ("model", "engine", "search") for path in (package / part).rglob("*.py"))
    return _digest(b"".join(path.read_bytes() for path in files))


def _tidy(folder: Path) -> None:
    """Keep the newest entries, up to a gibibyte."""
    entries = [(path.stat(), path) for pattern in ("traced-*", "jit_*-cache") for path in folder.glob(pattern)]
    kept = 0
    for stat, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        kept += stat.st_size
        if kept > _MOST_BYTES:
            with suppress(OSError):
                path.unlink()


def _discard_unreadable_entries(folder: Path) -> None:
    """JAX warns of a damaged executable and compiles anew, but never replaces the file. Remove it instead."""
    show = warnings.showwarning

    def handle(message: Warning | str, *details: Any, **more: Any) -> None:
        if not str(message).startswith("Error reading persistent compilation cache"):
            show(message, *details, **more)
            return
        for path in folder.glob("jit_*-cache"):
            with suppress(OSError):
                path.unlink()

    warnings.showwarning = handle
