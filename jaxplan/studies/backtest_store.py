"""The folder of a sweep of backtests. Each is saved as it ends, so that a sweep which was killed can go on.

The files in `saved/` are the truth, and each is named by a digest of all that decided it. The tables and the numbered
folders are written from them. Those of any other sweep are moved aside, so they are neither mixed in nor lost.
"""

import hashlib
import io
import itertools
import json
import logging
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from jaxplan import __version__
from jaxplan.errors import InputError
from jaxplan.model.result import Seconds
from jaxplan.planning.backtest.calibration import calibrate
from jaxplan.planning.backtest.fleet import Period
from jaxplan.planning.backtest.loop import SEARCH, Job
from jaxplan.planning.backtest.outcome import Backtest, Outcome
from jaxplan.report.backtest.files import SWEEP_TABLES, save_backtest, save_sweep_tables
from jaxplan.tables.atomic import ensure_writable, write_bytes, write_text

FORMAT = 1

_SAVED, _MANIFEST, _LOCK = "saved", "sweep.json", ".lock"
_log = logging.getLogger(__name__)


def _digest(job: Job) -> str:
    """Of all that decides its outcome, the version of jaxplan included."""
    problem, history = job.setup.problem.fingerprint, job.setup.history.digest
    search = [None if (value := getattr(job.settings, key)) is None else float(value) for key in SEARCH]
    facts = FORMAT, __version__, problem, history, job.horizon, job.every, job.seeds, search
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]


class Folder:
    """Get one from `claimed`, and add the jobs' backtests to it in turn."""

    def __init__(
        self, path: Path, jobs: Sequence[Job], points: Sequence[Mapping[str, Any]], notify: Callable[[str], object]
    ) -> None:
        self._path, self._points, self._notify = path, points, notify
        self._digests = [_digest(job) for job in jobs]
        self._runs: list[tuple[Mapping[str, Any], Backtest]] = []

    def start(self) -> None:
        """Make way for this sweep's files."""
        manifest = self._path / _SAVED / _MANIFEST
        text = json.dumps({"format": FORMAT, "backtests": self._digests})
        if not manifest.is_file() or manifest.read_bytes() != text.encode():
            self._move_aside()
            write_text(manifest, text)
        if done := sum(self._file(digest).exists() for digest in self._digests):
            self._notify(f"{done:,} of {len(self._digests):,} backtests are already saved in {self._path}")

    def saved(self, job: Job) -> Backtest | None:
        """The job's backtest, if it was finished before. A damaged one counts as missing."""
        try:
            with open(self._file(_digest(job)), "rb") as file, np.load(file) as arrays:
                facts = json.loads(arrays["facts"].item())
                policies = {
                    name: Outcome(setting, Period(*(arrays[f"{name}.{key}"] for key in Period._fields)), job.setup.pool)
                    for name, setting in facts["policies"].items()
                }
            settings, seconds = facts["settings"], Seconds(**facts["seconds"])
        except (OSError, EOFError, ValueError, LookupError, TypeError, BadZipFile, zlib.error):
            return None
        periods, calibration = job.setup.problem.periods, calibrate(job.setup.history)
        return Backtest(job.setup, job.seeds, job.horizon, job.every, settings, periods, policies, calibration, seconds)

    def add(self, result: Backtest) -> None:
        """Save the next backtest, and bring the tables up to date. One that was cut short will be run again."""
        number = len(self._runs)
        self._runs.append((point := self._points[number], result))
        if not result.interrupted:
            self._attempt(lambda: write_bytes(self._file(self._digests[number]), _packed(result)))
        self._attempt(lambda: save_sweep_tables(self._runs, len(self._points), self._path))
        own = self._path / str(number + 1)
        self._attempt(lambda: save_backtest(result, own, extra={"point": dict(point)}))

    def _attempt(self, write: Callable[[], object]) -> None:
        """A file that is open in a spreadsheet program is no reason to stop, or to lose what the caller gets."""
        try:
            write()
        except InputError as error:
            self._notify(f"warning: {error}; the sweep goes on, and running it again writes the file")

    def _file(self, digest: str) -> Path:
        return self._path / _SAVED / f"{digest}.npz"

    def _move_aside(self) -> None:
        numbered = [file.parent for file in self._path.glob("*/backtest.json") if file.parent.name.isdecimal()]
        if not (others := [*numbered, *filter(Path.exists, (self._path / name for name in SWEEP_TABLES))]):
            return
        aside = next(path for n in itertools.count(1) if not (path := self._path / f"earlier-{n}").exists())
        ensure_writable(aside)
        for path in others:
            try:
                path.rename(aside / path.name)
            except OSError as error:
                raise InputError(
                    f"{path}: belongs to another sweep, and cannot be moved to {aside}: {error.strerror}; "
                    "close it, or choose a new folder"
                ) from None
        self._notify(f"{self._path} held the results of another sweep, which are now in {aside}")


@contextmanager
def claimed(
    path: Path, jobs: Sequence[Job], points: Sequence[Mapping[str, Any]], notify: Callable[[str], object] | None
) -> Iterator[Folder]:
    """The sweep's folder, new or resumed, and locked against other sweeps. The lock dies with the process."""
    from filelock import FileLock, Timeout

    lock = FileLock(ensure_writable(path / _SAVED) / _LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"{path}: another sweep is running in this folder; let it end, or choose another") from None
    try:
        folder = Folder(path, jobs, points, notify or _log.warning)
        folder.start()
        yield folder
    finally:
        lock.release()


def _packed(result: Backtest) -> bytes:
    policies = {name: outcome.setting for name, outcome in result.policies.items()}
    facts = {"format": FORMAT, "policies": policies, "settings": result.settings, "seconds": asdict(result.seconds)}
    arrays: dict[str, Any] = {
        f"{name}.{key}": array
        for name, outcome in result.policies.items()
        for key, array in outcome.log._asdict().items()
    }
    np.savez_compressed(packed := io.BytesIO(), facts=json.dumps(facts), **arrays)
    return packed.getvalue()
