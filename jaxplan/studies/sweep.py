"""`sweep`: read a study, do its missing runs, and write the table and the plots."""

import os
import warnings
from contextlib import closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxplan.errors import InputError
from jaxplan.model import checks
from jaxplan.model.scalars import plain
from jaxplan.studies.cluster import RayWorkers
from jaxplan.studies.dispatch import Workers, dispatch
from jaxplan.studies.local import LocalWorkers
from jaxplan.studies.progress import Report, Tally, reporting
from jaxplan.studies.reading import read_study
from jaxplan.studies.records import DONE, FAILED
from jaxplan.studies.results_table import summarize
from jaxplan.studies.saved_run import SavedRun
from jaxplan.studies.schedule import schedule
from jaxplan.studies.store import Folder, Memory, claimed, in_saved_order, read_results
from jaxplan.studies.study import Study
from jaxplan.studies.task import batch_sizes
from jaxplan.tables.atomic import write_bytes

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["SavedRun", "Tally", "read_results", "run_study", "summarize", "sweep"]


def sweep(
    study: Any = None,
    *,
    out: str | os.PathLike[str] | None = None,
    ray: str | None = None,
    ray_gpu: bool | None = None,
    devices: int | None = None,
    batch_size: int | None = None,
    progress: bool | Report | None = None,
    plots: bool = True,
    **parts: Any,
) -> "DataFrame":
    """Solve every combination of problems, grid values and seeds, and return one row for each run.

    `study` is the path of a study file, a dict with the same keys, or one or more problems. The keywords `problems`,
    `generate`, `seeds`, `grid` and `exclude` replace those parts of it; any other keyword is a key of the grid:

        sweep(problems=[problem], seeds=10, method="ga", population=[64, 256])

    With `out`, runs are saved there as they end, with a summary and `plots`, and the same call resumes the sweep.
    A table or plot that cannot be written gets a warning, and is listed in the returned table's `attrs["stale"]`.
    Without `out`, Ctrl-C returns the runs that have ended. A run that fails is a row whose `status` is "failed".
    Batches of at most `batch_size` runs go to the Ray cluster at `ray`, or to the first `devices` local devices.
    `ray_gpu` says whether each batch asks Ray for a GPU; by default it does if the cluster has one up.
    `progress` turns the bar on or off, or is a function to call with a `Tally` after each run.
    """
    results = run_study(
        read_study(study, **parts),
        out,
        ray=ray,
        ray_gpu=ray_gpu,
        devices=devices,
        batch_size=batch_size,
        progress=progress,
        plots=plots,
    )
    if len(errors := results["error"][results["status"] == FAILED]):
        warnings.warn(f"{len(errors):,} of {len(results):,} runs failed; the first: {errors.iloc[0]}", stacklevel=2)
    return results


def run_study(
    study: Study,
    out: str | os.PathLike[str] | None,
    *,
    ray: str | None,
    devices: int | None,
    batch_size: int | None,
    progress: bool | Report | None,
    plots: bool,
    ray_gpu: bool | None = None,
) -> "DataFrame":
    """`sweep`, for a study that is already read."""
    ray_gpu, progress = plain(ray_gpu), plain(progress)
    devices, batch_size = _count("devices", devices), _count("batch_size", batch_size)
    if ray is not None and devices is not None:
        raise InputError("devices: counts this machine's devices, so it does not go with `ray`")
    if ray_gpu not in (None, True, False):
        raise InputError(f"ray_gpu: must be true or false, not {ray_gpu!r}")
    if ray is None and ray_gpu is not None:
        raise InputError("ray_gpu: says what to ask of a Ray cluster, so it needs `ray`")
    folder = None if out is None else Path(out).expanduser()
    study = study if folder is None else in_saved_order(folder, study)
    with nullcontext(Memory(study)) if folder is None else claimed(folder, study) as store:
        done = store.start()
        tally = Tally(total=sum(1 for _ in study.runs()), done=len(done), failed=0, kept=len(done))
        try:
            with reporting(progress) as report:
                report(tally)
                if tally.done < tally.total:
                    with closing(LocalWorkers(devices) if ray is None else RayWorkers(str(ray), ray_gpu)) as workers:
                        _work(study, done, workers, batch_size, store, tally, report)
        except KeyboardInterrupt:
            results = store.finish()
            if folder is not None or results.empty:
                raise
            warnings.warn(f"interrupted after {len(results):,} of {tally.total:,} runs", stacklevel=3)
            return results
        results = store.finish()
        if isinstance(store, Folder):
            if plots:
                _draw(results, store)
            results.attrs["stale"] = sorted(store.stale)
    return results


def _draw(results: "DataFrame", folder: Folder) -> None:
    from jaxplan.studies.plots import pictures

    for name, picture in pictures(results):
        folder.derive(name, write_bytes, picture)


def _work(
    study: Study,
    done: set[int],
    workers: Workers,
    most: int | None,
    store: Memory | Folder,
    tally: Tally,
    report: Report,
) -> None:
    sizes = workers.batch_sizes if isinstance(workers, RayWorkers) else batch_sizes
    for record in dispatch(study, schedule(study, done, workers.count(), most, sizes), workers):
        store.add(record)
        good = record.row["status"] == DONE
        tally = tally._replace(done=tally.done + good, failed=tally.failed + (not good))
        report(tally)


def _count(key: str, value: int | None) -> int | None:
    return None if value is None else int(checks.counts(key, value, least=1))
