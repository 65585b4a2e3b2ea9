"""Sweeps: a grid of searches over problems, what-if changes, settings and seeds.

`reading` makes a `study`; `schedule` cuts its runs into batches; `dispatch` hands them to `local` devices or a Ray
`cluster`, where each is one `task`; the `records` go to a `store` as they end, and come back as a `table`.
"""

from jaxplan.studies.sweep.progress import Tally
from jaxplan.studies.sweep.records import SavedRun
from jaxplan.studies.sweep.run import sweep
from jaxplan.studies.sweep.store import read_results
from jaxplan.studies.sweep.table import summarize

__all__ = ["SavedRun", "Tally", "read_results", "summarize", "sweep"]
