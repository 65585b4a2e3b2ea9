"""The dual ascent as the host runs it: in chunks, so that Ctrl-C and time limits are seen."""

import math
from typing import Any

import jax
import numpy as np

from jaxplan.engine.lagrangian import ascent
from jaxplan.engine.lagrangian.relaxation import Relaxation
from jaxplan.engine.layout import Layout
from jaxplan.search.compiler import Program, quick
from jaxplan.search.programs import Clock, Executable

_CHUNK_CELLS, _WEAR_WORK, _LONGEST_CHUNK = 5_000_000, 20, 1000
_MANY_ASSETS = 512  # from here on, LLVM's level 3 saves an eighth of the ascent's time


def program(layout: Layout, batched: bool) -> Program:
    """`(ascent, relaxation, pace)` to a later ascent, for one run or for a batch."""
    level = 3 if layout.assets >= _MANY_ASSETS else 1  # at level 2, a batch would round differently from one run
    return Program(_ascend, (batched,), quick(level), signature=f"ascend {batched}")


class Pricing:
    """An ascent under way, of one run or of a batch. It has multipliers to give at any moment."""

    def __init__(self, state: ascent.Ascent, relaxation: Relaxation, ascend: Executable) -> None:
        self.state, self._relaxation, self._ascend = state, relaxation, ascend
        layout = relaxation.tables.layout
        work = layout.assets * layout.periods * (_WEAR_WORK if layout.ages else 1) * state.rate.size
        self._chunk = min(max(_CHUNK_CELLS // work, 1), _LONGEST_CHUNK)

    def run(self, settled: Any, clock: Clock, deadline: float = math.inf) -> None:
        """Ascend until each run has `settled` this well. A round is squeezed to end by `deadline` on the clock."""
        seconds = 0.0  # of one iteration
        while (np.asarray(self.state.settled) < settled).any():
            began, iteration = clock.search, np.asarray(self.state.iteration)
            affordable = max((deadline - began) / seconds, 1) if seconds else math.inf
            progress = np.asarray(self.state.progress)
            if seconds and began >= deadline and not progress.any():
                break
            count = self._chunk if seconds or deadline == math.inf else min(self._chunk, 4)
            parts = np.broadcast_arrays(settled, iteration + int(min(count, affordable)), (1 - progress) / affordable)
            self.state, _ = jax.block_until_ready(self._ascend(self.state, self._relaxation, ascent.pace(*parts)))
            seconds = (clock.search - began) / max(int((np.asarray(self.state.iteration) - iteration).max()), 1)


def _ascend(batched: bool, *arrays: Any) -> ascent.Ascent:
    return (jax.vmap(ascent.ascend) if batched else ascent.ascend)(*arrays)
