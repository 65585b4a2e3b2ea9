import numpy as np
import pytest

from jaxplan import InputError, engine


def plans_and_layout(*shape):
    return np.random.default_rng(0).integers(0, 4, shape), engine.Layout(*shape[-2:], 2, False, False, 0)


def chromosomes(plans):
    return engine.encode(plans, 2) if plans.ndim == 2 else np.stack([chromosomes(plan) for plan in plans])


@pytest.mark.parametrize("shape", [(3, 5, 7), (1, 5, 7), (2, 70, 2), (4, 2, 40, 6)])
def test_stacked_chromosomes_decode_with_their_axes_in_front(shape):
    plans, layout = plans_and_layout(*shape)
    for known in (layout, layout.assets):
        np.testing.assert_array_equal(engine.decode(chromosomes(plans), known), plans)


@pytest.mark.parametrize("shape", [(3, 5, 7), (1, 5, 7), (1, 5, 1), (2, 40, 6)])
def test_a_population_keeps_its_members_last_even_with_as_many_as_words(shape):
    plans, layout = plans_and_layout(*shape)
    plans = np.moveaxis(plans, 0, -1)
    for known in (layout, layout.assets):
        np.testing.assert_array_equal(engine.decode(engine.encode(plans, 2), known), plans)
    np.testing.assert_array_equal(engine.decode(np.stack([engine.encode(plans, 2)] * 3), layout), [plans] * 3)


def test_the_first_assets_can_be_decoded_alone():
    plans = np.moveaxis(plans_and_layout(3, 70, 4)[0], 0, -1)
    np.testing.assert_array_equal(engine.decode(engine.encode(plans, 2), 5), plans[:5])
    np.testing.assert_array_equal(engine.decode(engine.encode(plans[..., 0], 2), 5), plans[:5, :, 0])


def test_the_layout_settles_as_many_periods_as_words():
    plans, layout = plans_and_layout(5, 70, 3)
    np.testing.assert_array_equal(engine.decode(chromosomes(plans), layout), plans)


def test_shapes_that_fit_both_or_neither_are_refused():
    plans, layout = plans_and_layout(2, 40, 2)
    with pytest.raises(InputError, match="fits both"):
        engine.decode(chromosomes(plans), layout)
    with pytest.raises(InputError, match="fits both"):
        engine.decode(chromosomes(plans)[None], 40)
    with pytest.raises(InputError, match=r"a chromosome has \(bits, periods, 4\)"):
        engine.decode(chromosomes(plans), 100)
