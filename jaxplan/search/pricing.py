"""The dual ascent as the host trials it: in chunks, so that Ctrl-C and time limits are seen."""

import math
from functools import partial
from typing import Any

import jax
import numpy as np
from optax import GradientTransformation

from jaxplan.engine.lagrangian import ascent
from jaxplan.engine.lagrangian.optimiser import ADAM
from jaxplan.engine.lagrangian.relaxation import Relaxation
from jaxplan.search.compiler import Program, quick
from jaxplan.search.programs import Clock, Executable
from jaxplan.search.trial import Trial
from jaxplan.search.tuning import PACING


def program(trial: Trial, batched: bool) -> Program:
    """`(ascent, relaxation, pace)` to a later ascent, for one trial or for a batch."""
    level = 3 if trial.layout.assets >= PACING.many_assets else 1
    signature = f"ascend {batched}" if trial.optimiser is ADAM else ""
    return Program(_ascend, (trial.optimiser, batched), quick(level), signature)


class Pricing:
    """An ascent under way, of one trial or of a batch. It has multipliers to give at any moment."""

    def __init__(self, state: ascent.Ascent, relaxation: Relaxation, ascend: Executable) -> None:
        self.state, self._relaxation, self._ascend = state, relaxation, ascend
        layout = relaxation.tables.layout
        work = layout.assets * layout.periods * (PACING.wear_work if layout.ages else 1) * state.rate.size
        self._chunk = min(max(PACING.chunk_cells // work, 1), PACING.longest_chunk)

    def run(self, settled: Any, clock: Clock, deadline: float = math.inf) -> None:
        """Ascend until each trial has `settled` this well. A round is squeezed to end by `deadline` on the clock."""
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


def _ascend(optimiser: GradientTransformation, batched: bool, *arrays: Any) -> ascent.Ascent:
    ascend = partial(ascent.ascend, optimiser=optimiser)
    return (jax.vmap(ascend) if batched else ascend)(*arrays)
