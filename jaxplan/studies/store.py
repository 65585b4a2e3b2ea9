"""Where records go as runs end: a folder that a later sweep can resume, or memory.

The files in `runs/` are the truth. `results.csv` is rebuilt from them when a sweep starts and when it ends.
It, the summary and the plots are derived files: one that cannot be written does not stop the sweep.
"""

import json
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxplan.errors import InputError, some
from jaxplan.studies.records import DONE, NEWER, Record, Row
from jaxplan.studies.results_table import columns, csv_line, summary_rows, to_frame
from jaxplan.studies.saved_run import SavedRun
from jaxplan.studies.study import Study
from jaxplan.tables.atomic import append_bytes, ensure_writable, write_text
from jaxplan.tables.csv_out import write_csv

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1

_MANIFEST = "sweep.json"
_TABLE = "results.csv"
_LOCK = ".sweep.lock"
_DRAFTS = ".jaxplan-*.tmp"  # what an atomic write leaves if it is killed
_HARMLESS = (_LOCK, _DRAFTS, ".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep", ".gitignore", "lost+found")
_ELSEWHERE = "nothing was changed; choose a new folder"
_STALE = "is it open in another program? No run is lost: once the file is free, the same sweep brings it up to date"


class Memory:
    """Records kept compressed, for a sweep without a folder."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._rows: list[Row] = []

    def start(self) -> set[int]:
        """The runs that are already done: none."""
        return set()

    def add(self, record: Record) -> None:
        """Keep a run."""
        self._rows.append(record.row | {"result": _saved_run(record, record.row, self._study)})

    def finish(self) -> "DataFrame":
        """The table."""
        return to_frame(self._rows, self._study.grid)


class Folder:
    """A sweep's folder. Get one from `claimed` to write to it."""

    def __init__(self, path: Path, identity: dict[str, Any], study: Study | None = None) -> None:
        self._path, self._study = path, study
        self._grid = list(identity["grid"])
        self._columns = columns(self._grid)
        plain = all(text.isascii() for text in (*identity["problems"], *self._grid))
        self._encoding = "utf-8" if plain else "utf-8-sig"  # Excel needs the mark, and some scripts trip on it
        self.stale: set[str] = set()  # derived files whose last write failed

    def start(self) -> set[int]:
        """The runs that are already done. Failed and damaged ones are to be run again."""
        rows = [row for row in self._rows() if row["status"] == DONE]
        self._write_table(rows)
        return {row["run"] for row in rows}

    def add(self, record: Record) -> None:
        """Save a run, and append its row to the table."""
        write_text(self._path / _file_of(record.row["run"]), record.text)
        if _TABLE not in self.stale:  # a table that has missed a row waits to be rebuilt
            self.derive(_TABLE, append_bytes, self._line(record.row).encode(errors="backslashreplace"))

    def finish(self) -> "DataFrame":
        """Put the table in order, write its summary, and return it."""
        rows = self._rows()
        self._write_table(rows)
        results = self._frame(rows)
        self.derive("summary.csv", write_csv, summary_rows(results))
        return results

    def derive(self, name: str, write: Callable[..., None], *content: Any) -> None:
        """Write a derived file, or warn that it cannot be. On Windows, a file that Excel has open cannot."""
        try:
            write(self._path / name, *content)
            self.stale.discard(name)
        except InputError as error:
            if name not in self.stale:
                warnings.warn(f"{error}; {_STALE}", stacklevel=2)
            self.stale.add(name)

    def read(self) -> "DataFrame":
        """The table so far."""
        return self._frame(self._rows())

    def _frame(self, rows: list[Row]) -> "DataFrame":
        folder = self._path.absolute()
        for row in rows:
            row["result"] = _saved_run(folder / _file_of(row["run"]), row, self._study)
        return to_frame(rows, self._grid)

    def _rows(self) -> list[Row]:
        rows = []
        for file in (self._path / "runs").glob("*.json"):
            with suppress(ValueError, LookupError, TypeError, RecursionError):  # a damaged run counts as missing
                saved = NEWER | json.loads(file.read_bytes())["row"]
                row = {column: saved[column] for column in self._columns[:-1]}
                if file == self._path / _file_of(row["run"]):  # and a user's copy of a file is no second run
                    rows.append(row)
        return sorted(rows, key=lambda row: row["run"])

    def _line(self, row: Row) -> str:
        file = _file_of(row["run"]) if row["status"] == DONE else None
        return csv_line([*(row[column] for column in self._columns[:-1]), file])

    def _write_table(self, rows: list[Row]) -> None:
        self.derive(_TABLE, write_text, csv_line(self._columns) + "".join(map(self._line, rows)), self._encoding)


@contextmanager
def claimed(path: Path, study: Study) -> Iterator[Folder]:
    """The study's folder, new or resumed, and locked against other sweeps. The lock dies with the process."""
    from filelock import FileLock, Timeout

    identity = study.identity()
    _check_free(path, identity)  # before the lock, whose file must not land in someone else's folder
    ensure_writable(path)
    lock = FileLock(path / _LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"{path}: another sweep is running in this folder; let it end, or choose another") from None
    try:
        _check_free(path, identity)
        if not (path / _MANIFEST).exists():
            manifest = {"format": FORMAT, "kind": "jaxplan sweep", "study": identity}
            write_text(path / _MANIFEST, json.dumps(manifest, indent=1))
        for draft in path.rglob(_DRAFTS):
            with suppress(OSError):
                draft.unlink()
        yield Folder(path, identity, study)
    finally:
        lock.release()


def in_saved_order(path: Path, study: Study) -> Study:
    """The study with its grid's keys in the order that numbered the folder's runs, if it has the same keys."""
    keys = _saved_study(path)["grid"].keys() if (path / _MANIFEST).exists() else None
    return replace(study, grid={key: study.grid[key] for key in keys}) if keys and keys == study.grid.keys() else study


def read_results(folder: str | os.PathLike[str]) -> "DataFrame":
    """The table of a sweep's folder, as `sweep` returns it. The sweep may be unfinished, or still running."""
    path = Path(folder).expanduser()
    if not (path / _MANIFEST).is_file():
        raise InputError(f"{path}: is not a sweep's folder: it has no {_MANIFEST}")
    return Folder(path, _saved_study(path)).read()


def _saved_run(source: Path | Record, row: Row, study: Study | None) -> SavedRun | None:
    if row["status"] != DONE:
        return None
    return SavedRun(source, None if study is None else study.variant(study.point(row["run"])))


def _file_of(run: int) -> str:
    return f"runs/{run:06d}.json"


def _check_free(path: Path, identity: dict[str, Any]) -> None:
    if (path / _MANIFEST).exists():
        if difference := _difference(_saved_study(path), identity):
            raise InputError(f"{path}: holds a different study: {difference}; {_ELSEWHERE}")
    elif path.is_dir():
        others = sorted(file.name for file in path.iterdir() if not any(map(file.match, _HARMLESS)))
        if others and _MANIFEST not in others:  # a rival sweep may just have written it
            raise InputError(
                f"{path}: is not empty and is not a sweep's folder (it has {some(others, 3)}); {_ELSEWHERE}"
            )


def _saved_study(path: Path) -> dict[str, Any]:
    file = path / _MANIFEST
    try:
        manifest = json.loads(file.read_bytes())
    except (ValueError, RecursionError):
        manifest = None
    match manifest:
        case {"kind": "jaxplan sweep", "format": int(version)} if version > FORMAT:
            raise InputError(f"{file}: has format {version}, but this jaxplan reads format {FORMAT}; upgrade jaxplan")
        case {"kind": "jaxplan sweep", "study": {"problems": {}, "grid": {}, "seeds": [*_], "exclude": [*_]}}:
            return manifest["study"]
    raise InputError(f"{file}: is damaged, or was not written by a sweep; {_ELSEWHERE}")


def _difference(old: dict[str, Any], new: dict[str, Any]) -> str | None:
    """The first way in which the folder's study differs. Order counts, because it numbers the runs."""
    lists = [("problems", list(old["problems"]), list(new["problems"])), ("seeds", old["seeds"], new["seeds"])]
    lists += [("grid keys", list(old["grid"]), list(new["grid"]))]
    lists += [(f"values of {key}", values, new["grid"].get(key)) for key, values in old["grid"].items()]
    lists += [("exclusions", old["exclude"], new["exclude"])]
    for what, theirs, ours in lists:
        if theirs != ours:
            return f"its {what} are {some(theirs, 12) or 'none'}, not {some(ours, 12) or 'none'}"
    if changed := [repr(name) for name, digest in old["problems"].items() if digest != new["problems"][name]]:
        return f"the contents of problem {some(changed)} have changed"
    return None
