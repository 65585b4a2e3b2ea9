"""Writes that leave either the old file or the whole new one."""

import os
import secrets
import shutil
import time
from contextlib import suppress
from pathlib import Path

from jaxplan.errors import InputError

_RENAME_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4)
"""Seconds between tries. On Windows, a virus scanner or an indexer holds a new file open for a moment."""


def write_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace the file at `path` in one step, making its folder if need be."""
    target = Path(os.path.realpath(path))  # a link keeps pointing at its file
    draft = _draft(target.parent)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.exists() and not target.is_file():  # a pipe or a device must not be replaced
            target.write_bytes(data)
            return
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        _rename(draft, target)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: str | os.PathLike[str], text: str, encoding: str = "utf-8") -> None:
    """Like `write_bytes`. Line ends are written as they are."""
    write_bytes(path, text.encode(encoding, errors="backslashreplace"))


def append_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    """Add to the end of a file, in one write."""
    try:
        with open(path, "ab", buffering=0) as file:
            file.write(data)
    except OSError as error:
        raise _unwritable(path, error) from None


def ensure_writable(folder: str | os.PathLike[str]) -> Path:
    """Make `folder` and prove that a file can be written there. Call it before long work."""
    folder = Path(folder)
    draft = _draft(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(b"\n")
    except OSError as error:
        raise InputError(f"{folder}: cannot write to this folder: {_cause(error)}") from None
    finally:
        with suppress(OSError):
            draft.unlink()
    return folder


def _rename(draft: Path, target: Path) -> None:
    for pause in _RENAME_PAUSES:
        with suppress(OSError):
            return os.replace(draft, target)
        time.sleep(pause)
    os.replace(draft, target)


def _draft(folder: Path) -> Path:
    return folder / f".jaxplan-{secrets.token_hex(6)}.tmp"


def _unwritable(path: str | os.PathLike[str], error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written: {_cause(error)}")


def _cause(error: OSError) -> str:
    if isinstance(error, FileExistsError | NotADirectoryError):
        return "a file stands where a folder is needed"
    return (error.strerror or str(error)).lower()
