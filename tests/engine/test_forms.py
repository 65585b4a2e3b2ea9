"""The hints that keep XLA from fusing steps on a CPU, and each loop's form for a CPU against its other form."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxplan.engine.xla import bits
from jaxplan.engine.xla.forms import apart, loop_at_most, prefix, settled, walk
from jaxplan.engine.xla.indexing import count_up, fold, row, set_row
from tests.support.programs import in_both_forms


def fused_together(function):
    """Whether one of the compiled program's computations holds both the gather and the sine."""
    text = jax.jit(function).lower(np.ones(64, np.float32), np.arange(64, dtype=np.int32)).compile().as_text()
    return any(" gather(" in body and " sine(" in body for body in re.split(r"\n}\n", text))


@pytest.mark.parametrize("hinted", [apart(jnp.sin), lambda x: jnp.sin(settled(x))], ids=["apart", "settled"])
def test_the_hint_keeps_a_gather_out_of_the_loop_that_reads_it_under_a_callers_own_jit(hinted):
    assert fused_together(lambda x, index: jax.jit(jnp.sin)(x[index])), "XLA no longer needs the hint"
    assert not fused_together(lambda x, index: hinted(x[index]))


def test_each_form_of_a_loop_gives_what_numpy_does():
    values = np.random.default_rng(0).integers(0, 99, (37, 5), dtype=np.int32)

    def sums(values, count):
        def add(t, done):
            return set_row(done, t, jnp.where(t < count, row(values, t), 0))

        early = loop_at_most(count, len(values), add, 0 * values)
        return prefix(jnp.add, values), walk(len(values), add, 0 * values), early, fold(count_up, values[:36])

    first = np.where(np.arange(37)[:, None] < 20, values, 0)
    for found in in_both_forms(sums, values, np.int32(20)):
        jax.tree.map(
            np.testing.assert_array_equal, found, (values.cumsum(axis=0), first, first, values[:36].sum(axis=0))
        )


@pytest.mark.parametrize("members", [3, 64])
def test_each_form_of_transposing_bits_gives_what_numpy_does(members):
    flags = np.random.default_rng(0).random((40, 64, members)) < 0.5
    for found in in_both_forms(bits.transpose, bits.pack(flags)):
        np.testing.assert_array_equal(found, bits.pack(flags.swapaxes(0, 1)).swapaxes(0, 1))
