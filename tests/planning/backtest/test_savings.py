import numpy as np
import pytest
from scipy.stats import ttest_1samp

from jaxplan.planning.backtest.savings import paired_saving

OWN, OTHER = np.array([399.0, 498.0, 597.0]), np.array([400.0, 500.0, 600.0])


def test_the_amounts_interval_is_paired():
    # The differences are 1, 2 and 3, and Student's t for two degrees of freedom is 4.3027.
    margin = 4.302653 / 3**0.5
    assert paired_saving(OWN, OTHER)[:4] == pytest.approx((2, 2 - margin, 2 + margin, 0.004))


def test_the_shares_interval_ends_where_a_t_test_rejects():
    for share in paired_saving(OWN, OTHER)[4:]:
        assert ttest_1samp(OTHER - OWN - share * OTHER, 0).pvalue == pytest.approx(0.05)


def test_a_share_that_is_the_same_in_every_seed_is_certain():
    assert paired_saving(OTHER / 2, OTHER)[3:] == pytest.approx((0.5, 0.5, 0.5))


@pytest.mark.parametrize("seeds", [2, 3, 10, 30])
@pytest.mark.parametrize(("mean", "luck"), [(48, 1.5), (97, 9), (15, 1)])
def test_the_interval_holds_the_true_share_95_times_in_100(seeds, mean, luck):
    shared, apart, alone = np.random.default_rng(seeds).normal(size=(3, 2000, seeds))
    found = map(paired_saving, mean + luck * shared + apart, 100 + 10 * shared + 3 * alone)
    assert 0.935 < np.mean([s.share_low <= 1 - mean / 100 <= s.share_high for s in found]) < 0.965


def test_there_is_no_interval_with_one_seed_or_a_cost_of_nothing():
    assert paired_saving(np.zeros(1), np.zeros(1)) == (0, None, None, None, None, None)
    assert paired_saving(np.zeros(2), np.zeros(2)) == (0, 0, 0, None, None, None)
