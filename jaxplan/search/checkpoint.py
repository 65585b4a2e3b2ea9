"""Checkpoints: one zip of plain arrays and a JSON header, replaced atomically.

The arrays are the engine's own, padded to their bucket; `rows` gives each asset's position among them.
"""

import hashlib
import io
import json
import re
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxplan.errors import InputError
from jaxplan.model.result import Progress
from jaxplan.search.ledger import Ledger
from jaxplan.search.migration import cost_shift, migrated
from jaxplan.search.settings import Settings
from jaxplan.search.trial import Trial
from jaxplan.tables.atomic import ensure_writable, write_bytes

FORMAT = 3
FILE = "checkpoint.npz"
STOPPING = ("generations", "time_limit", "stall", "target", "gap", "steady")
"""Settings that a resumed search may change: they end its trajectory without steering it."""


class Saved(NamedTuple):
    """A checkpoint's arrays by name, and its header."""

    arrays: dict[str, np.ndarray]
    header: dict[str, Any]


class Checkpoint:
    """The checkpoint in a folder. `saved` is what it held at the start."""

    def __init__(self, folder: str | Path) -> None:
        ensure_writable(Path(folder))
        self.path = Path(folder) / FILE
        self.saved = self._read() if self.path.exists() else None
        self._warned = False

    def completed(self, settings: Settings) -> Settings:
        """The settings, with the choices that they leave open made as in the saved search."""
        chosen = self.saved.header["settings"] if self.saved else {}
        if chosen.get("method") != settings.method:
            return settings
        left_open = [key for key, value in vars(settings).items() if value is None and key not in STOPPING]
        return settings.replace(**{key: chosen.get(key) for key in left_open})

    def save(self, ledger: Ledger, tree: Any, seconds: float) -> None:
        """Replace the checkpoint with a tree of arrays. If that fails, warn, and let the search go on."""
        trial, history = ledger.trial, ledger.history
        header = json.dumps({"format": FORMAT, **_identity(trial), "seconds": seconds, "history": history}).encode()
        buffer = io.BytesIO()
        np.savez(buffer, header=np.frombuffer(header, np.uint8), rows=trial.frame.position, **_named(tree))
        try:
            write_bytes(self.path, buffer.getvalue())
        except InputError as error:
            if not self._warned:
                warnings.warn(f"the checkpoint was not saved, and the search goes on: {error}", stacklevel=2)
            self._warned = True

    def restore(self, trial: Trial, like: Any) -> Any:
        """The saved tree, shaped `like` this one. It must be of the same problem and settings."""
        assert self.saved is not None
        (arrays, header), identity = self.saved, _identity(trial)
        if header["problem"] != identity["problem"]:
            raise InputError(f"{self.path}: this checkpoint belongs to another problem; choose another folder")
        for key, value in (
            {"move costs": None, "action costs": None, "optimiser": None} | identity["settings"]
        ).items():
            if (saved := header["settings"].get(key)) != value:
                raise InputError(
                    f"{self.path}: this checkpoint was made with {key} = {saved!r}, not {value!r}; "
                    "resume with that setting, or choose another folder"
                )
        wanted = _named(like)
        try:
            arrays = arrays if header["format"] == FORMAT else migrated(arrays, header["format"], trial, wanted)
            leaves = [arrays[name] for name in wanted]
        except (LookupError, ValueError):
            raise self._damaged() from None
        if [(x.shape, x.dtype) for x in leaves] != [(x.shape, x.dtype) for x in wanted.values()]:
            raise self._damaged()
        if (names := trial.operators.terms.names) and (shift := cost_shift(arrays, trial)):
            raise InputError(
                f"{self.path}: this checkpoint was made with another {names}, which has changed by {shift:,.2f} "
                "for its best plan; choose another folder"
            )
        return jax.tree.unflatten(jax.tree.structure(like), leaves)

    def _read(self) -> Saved:
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
                arrays = dict(saved)
            header = json.loads(arrays.pop("header").tobytes())
            if (version := int(header["format"])) <= FORMAT:
                history = [Progress(*point) for point in header["history"]]
                parts = {"problem": header["problem"], "settings": dict(header["settings"]), "history": history}
                return Saved(arrays, {"format": version, "seconds": float(header["seconds"]), **parts})
        except (OSError, ValueError, LookupError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
            raise self._damaged() from None
        raise InputError(f"{self.path}: this checkpoint has format {version}; upgrade jaxplan to resume it")

    def _damaged(self) -> InputError:
        return InputError(
            f"{self.path}: this checkpoint is damaged; delete it to start again, or choose another folder"
        )


def _identity(trial: Trial) -> dict[str, Any]:
    steering = {key: value for key, value in vars(trial.settings).items() if key not in STOPPING}
    parts = trial.operators if trial.operators.asset_cost else trial.operators[:-1]  # older checkpoints do not list it
    operators = [getattr(part, "__qualname__", type(part).__name__) for part in parts]
    tables = {"move costs": trial.extras.bookings, "action costs": trial.extras.action_cost}
    steering |= {key: hashlib.sha256(x.tobytes()).hexdigest()[:8] for key, x in tables.items() if x is not None}
    if trial.extras.optimiser is not None:
        state = jax.eval_shape(trial.optimiser.init, np.zeros(1, np.float32))
        steering["optimiser"] = " ".join(re.findall(r"namedtuple\[(\w+)", str(jax.tree.structure(state))))
    return {"problem": trial.problem.fingerprint, "settings": steering | {"operators": operators}}


def _named(tree: Any) -> dict[str, Any]:
    leaves = jax.tree.leaves_with_path(tree)
    return {jax.tree_util.keystr(path, simple=True, separator="."): np.asarray(leaf) for path, leaf in leaves}
