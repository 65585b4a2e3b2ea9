"""Compiled programs on disk, which spare a later process both tracing and compiling.

An entry is executable code, so it is read only if it and its folder belong to the user and nobody else can write to
them. A cache that is damaged or cannot be written only costs time. None of JAX's settings is changed.
"""

import hashlib
import os
import platform
import stat
import sys
import tempfile
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from jaxplan import source

OFF = "JAXPLAN_NO_CACHE"

_MOST_BYTES = 2**30
_PREFIX = "program-"
_ENTRIES = (f"{_PREFIX}*", "traced-*", "jit_*-cache")  # the last two are those of version 0.1
_DIGEST_BYTES = 32


def location() -> Path:
    """`JAXPLAN_CACHE_DIR`, or jaxplan's folder in the user's cache."""
    if chosen := os.environ.get("JAXPLAN_CACHE_DIR"):
        return Path(chosen)
    usual = {"win32": os.environ.get("LOCALAPPDATA"), "darwin": "~/Library/Caches"}.get(sys.platform)
    return Path(os.path.expanduser(os.environ.get("XDG_CACHE_HOME") or usual or "~/.cache")) / "jaxplan"


def is_off() -> bool:
    """Whether the user has turned the cache off."""
    return os.environ.get(OFF, "") not in ("", "0")


def entry(identity: str) -> Path | None:
    """Where the program with this identity is kept, on a machine like this one. None if there is no cache to use."""
    if is_off() or (surroundings := _surroundings()) is None:
        return None
    try:
        (folder := location()).mkdir(mode=0o700, parents=True, exist_ok=True)
        if not _is_private(folder, folder.stat()):
            _warn_once(folder)
            return None
    except OSError:
        return None
    return folder / f"{_PREFIX}{_digest(identity.encode() + surroundings).hex()}"


def read(path: Path) -> bytes | None:
    """An entry's content, if it is there, private and whole."""
    try:
        with path.open("rb") as file:
            stored = file.read() if _is_private(path, os.fstat(file.fileno())) else b""
    except OSError:
        return None
    content = stored[_DIGEST_BYTES:]
    return content if stored[:_DIGEST_BYTES] == _digest(path.name.encode() + content) else None


def write(path: Path, content: bytes) -> None:
    """Replace an entry at once, so that other processes see all of it or none."""
    with suppress(OSError):
        descriptor, draft = tempfile.mkstemp(prefix=f"{_PREFIX}draft-", dir=path.parent)
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(_digest(path.name.encode() + content) + content)
            os.replace(draft, path)
        finally:
            Path(draft).unlink(missing_ok=True)
        _tidy(path.parent)


def _is_private(path: Path, status: os.stat_result) -> bool:
    if not hasattr(os, "geteuid"):  # Windows has no such bits, but keeps a user's profile private
        return path.resolve().is_relative_to(Path.home().resolve())
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


@cache
def _warn_once(folder: Path) -> None:
    warnings.warn(
        f"{folder}: compiled programs are not kept, because this folder belongs to someone else or others can write "
        "to it; make it private (chmod 700), or set JAXPLAN_CACHE_DIR to another",
        stacklevel=1,
    )


@cache
def _surroundings() -> bytes | None:
    """A digest of the source that programs are traced from, and of the processor that they are compiled for.

    None if the source has changed under this process, whose programs then match no version on disk.
    """
    if (code := source.as_imported()) is None:
        return None
    features = repr((sys.version, platform.machine(), np.show_config(mode="dicts").get("SIMD Extensions")))
    with suppress(OSError), open("/proc/cpuinfo", encoding="utf-8", errors="replace") as about:
        features += next((line for line in about if line.startswith(("flags", "Features"))), "")
    return _digest(features.encode() + code)


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def _tidy(folder: Path) -> None:
    """Keep the newest entries, up to a gibibyte."""
    entries = [(path.stat(), path) for pattern in _ENTRIES for path in folder.glob(pattern)]
    kept = 0
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        kept += status.st_size
        if kept > _MOST_BYTES:
            path.unlink(missing_ok=True)
