"""The ascent rounds alike alone and in a batch. A last bit's difference only now and then shows in a plan."""

import jax
import numpy as np
import pytest

from jaxplan import Settings, generate
from jaxplan.engine.lagrangian import ascent
from jaxplan.search.jobs import Placement, jobs_of
from jaxplan.search.programs import Clock, request
from jaxplan.search.trial import Trial

WIDTH = 2
FLEET = generate(16, periods=26, missions=2, seed=2, limits=True).replace(wear=[0.31, 0.83], idle_wear=0.013)


def batched(arrays):
    return jax.tree.map(lambda x: np.stack([x] * WIDTH), arrays)


@pytest.mark.parametrize("problem", [FLEET, FLEET.replace(wear_limit=3.7)], ids=["wear in hours", "a wear limit"])
def test_each_iteration_gives_the_same_bits_alone_and_in_a_batch(problem):
    trial, places = Trial(problem, Settings()), Placement.on(jax.local_devices()[:1])
    pending = [request(jobs_of(trial, places, width)["ascent"], Clock()) for width in (None, WIDTH)]
    alone, in_batch = (program.result() for program in pending)
    state = ascent.begin(trial.layout)
    for until in range(1, 101):
        arguments = state, trial.inputs.problem, ascent.pace(until=until)
        state, batch = jax.device_get((alone(*arguments)[0], in_batch(*batched(arguments))[0]))
        jax.tree.map(np.testing.assert_array_equal, batch, batched(state))
    assert state.iteration == 100
