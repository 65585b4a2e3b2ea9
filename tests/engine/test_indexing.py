import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxplan.engine.xla.indexing import count_up, fold


@pytest.mark.parametrize("length", [1, 13, 17, 34, 52, 256])
def test_a_fold_equals_the_plain_reduction(length):
    values = np.random.default_rng(length).integers(-99, 99, (3, length, 5)).astype(np.float32)
    least, total = jax.jit(lambda x: (fold(jnp.min, x, 1), fold(count_up, x, 1)))(values)
    assert np.array_equal(least, values.min(axis=1))
    assert np.array_equal(total, values.sum(axis=1))
