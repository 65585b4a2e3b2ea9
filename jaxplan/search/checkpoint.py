"""Checkpoints: one zip of plain arrays and a JSON header, replaced atomically."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxplan.errors import InputError
from jaxplan.model.problem import Problem
from jaxplan.search.settings import Settings
from jaxplan.tables.atomic import ensure_writable, write_bytes

FORMAT = 1
FILE = "checkpoint.npz"
STOPPING = ("generations", "time_limit", "stall", "target", "gap")
"""Settings that a resumed search may change: they end its trajectory without steering it."""


class Checkpoint:
    """The checkpoint of one problem and one set of settings, in a folder."""

    def __init__(self, folder: str | Path, problem: Problem, settings: Settings, operators: list[str]) -> None:
        ensure_writable(Path(folder))
        self.path = Path(folder) / FILE
        steering = {key: value for key, value in vars(settings).items() if key not in STOPPING}
        self._identity: dict[str, Any] = {
            "problem": problem.fingerprint,
            "settings": steering | {"operators": operators},
        }

    def save(self, tree: Any, notes: dict[str, Any]) -> None:
        """Replace the checkpoint with a tree of arrays, and notes that JSON can hold."""
        header = json.dumps({"format": FORMAT, **self._identity, **notes}).encode()
        buffer = io.BytesIO()
        np.savez(buffer, header=np.frombuffer(header, np.uint8), **_named(tree))
        write_bytes(self.path, buffer.getvalue())

    def load(self, like: Any) -> tuple[Any, dict[str, Any]] | None:
        """The saved tree, which must be shaped `like` this one, and the notes; None if nothing is saved yet."""
        if not self.path.exists():
            return None
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
                arrays = dict(saved)
            header = json.loads(arrays.pop("header").tobytes())
            version = int(header["format"])
            problem, settings = (header["problem"], dict(header["settings"])) if version == FORMAT else (None, {})
        except (OSError, ValueError, LookupError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
            raise self._damaged() from None
        if version != FORMAT:
            raise InputError(f"{self.path}: this checkpoint has format {version}; upgrade jaxplan to resume it")
        if problem != self._identity["problem"]:
            raise InputError(f"{self.path}: this checkpoint belongs to another problem; choose another folder")
        for key, value in self._identity["settings"].items():
            if settings.get(key) != value:
                raise InputError(
                    f"{self.path}: this checkpoint was made with {key} = {settings.get(key)!r}, not {value!r}; "
                    "resume with that setting, or choose another folder"
                )
        wanted = _named(like)
        if _shapes(arrays) != _shapes(wanted):
            raise self._damaged()
        return jax.tree.unflatten(jax.tree.structure(like), [arrays[name] for name in wanted]), header

    def _damaged(self) -> InputError:
        return InputError(
            f"{self.path}: this checkpoint is damaged; delete it to start again, or choose another folder"
        )


def _named(tree: Any) -> dict[str, Any]:
    leaves = jax.tree.leaves_with_path(tree)
    return {jax.tree_util.keystr(path, simple=True, separator="."): np.asarray(leaf) for path, leaf in leaves}


def _shapes(arrays: dict[str, Any]) -> dict[str, Any]:
    return {name: (array.shape, array.dtype) for name, array in arrays.items()}
