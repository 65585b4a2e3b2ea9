"""Keep workers busy with batches, and keep one run's failure from the others."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Protocol

from jaxplan.studies.records import Record
from jaxplan.studies.schedule import Batch
from jaxplan.studies.study import Study
from jaxplan.studies.task import Task

RETRIES = 3
"""How often a single search is run again after its worker died, which another task may have caused."""


class WorkerDied(Exception):
    """A worker was killed or lost while it ran a batch, most often for lack of memory."""


class Workers(Protocol):
    """Where batches run."""

    def count(self) -> int:
        """How many batches can run at once just now."""

    def submit(self, task: Task) -> Future[list[Record]]:
        """Queue a batch."""

    def cause(self, error: BaseException) -> BaseException:
        """What to record for a batch that raised `error`. Raises if the workers themselves are lost."""

    def close(self) -> None:
        """Stop whatever still runs."""


def dispatch(study: Study, batches: Iterable[Batch], workers: Workers) -> Iterator[Record]:
    """Each run's record, as it ends.

    A batch that fails is run again one search at a time; one whose worker died, in halves.
    """
    waiting = deque(batches)
    running: dict[Future[list[Record]], Batch] = {}

    def retry(batch: Batch, error: BaseException) -> Iterator[Record]:
        died = isinstance(error, WorkerDied)
        if batch.width > 1:
            waiting.extendleft(reversed(batch.halved() if died else batch.apart()))
        elif died and batch.deaths < RETRIES:
            waiting.appendleft(batch._replace(deaths=batch.deaths + 1))
        else:
            yield from batch.failures(study, error)

    while waiting or running:
        room = 2 * workers.count()  # one batch waits for each that runs, so that no worker idles while we save
        while waiting and len(running) < room:
            batch = waiting.popleft()
            try:
                task = batch.task(study)
            except Exception as error:
                yield from retry(batch, error)
            else:
                running[workers.submit(task)] = batch
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            batch, raised = running.pop(future), future.exception()
            yield from future.result() if raised is None else retry(batch, workers.cause(raised))
