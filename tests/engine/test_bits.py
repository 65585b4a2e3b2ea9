import jax
import numpy as np

from jaxplan.engine.xla import bits


def test_the_lowest_set_bit_is_found_at_every_position():
    places = np.arange(32, dtype=np.uint32)
    alone, with_all_above = np.uint32(1) << places, bits.ALL << places
    assert np.array_equal(jax.jit(bits.lowest)(np.stack([alone, with_all_above])), [places, places])


def test_a_word_keeps_its_first_bits_at_every_quota():
    flags = np.random.default_rng(0).random((32, 200)) < np.linspace(0, 1, 200)
    quota = np.arange(-1, 34, dtype=np.int32)[:, None, None]
    masks, left = jax.jit(bits.cutoff)(np.broadcast_to(bits.pack(flags), (len(quota), 1, 200)), quota)
    kept = np.asarray(masks) & bits.pack(flags)
    assert np.array_equal(bits.unpack(np.asarray(kept), 32), flags & (flags.cumsum(axis=0) <= quota))
    assert np.array_equal(left, np.maximum(quota - flags.sum(axis=0), 0))
