import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from jaxplan import Problem, Weibull
from jaxplan.planning.policies.cover import mission_sets, serving, to_spare


def problem_with(able, demand):
    life = Weibull(9, 2)
    keys = {"periods": 1, "capacity": 1, "failure_cost": 1, "maintenance_cost": 1, "miss_cost": 1, "after": life}
    return Problem.from_arrays(before=[life] * able.shape[1], demand=demand, limits=able.T.astype(int), **keys)


def most_flights(able, demand):
    return (maximum_bipartite_matching(csr_array(np.repeat(able, demand, axis=0).astype(int))) >= 0).sum()


@pytest.mark.parametrize("seed", range(30))
def test_an_asset_can_be_spared_exactly_when_the_best_matching_does_without_it(seed):
    rng = np.random.default_rng(seed)
    able, demand = rng.random((1 + seed % 5, 9)) < 0.45, rng.integers(1, 4, 1 + seed % 5)
    sets = mission_sets(problem_with(able, demand).model)
    serves = serving(sets, able)
    spare = to_spare((serves.sum(axis=1) - sets @ demand)[:, None])
    without = [most_flights(able & (np.arange(9) != asset), demand) for asset in range(9)]
    assert ((spare >= serves).all(axis=0) == (without == most_flights(able, demand))).all()


def test_many_kinds_of_mission_make_few_sets_and_keep_the_scarcest():
    sets = mission_sets(problem_with(np.eye(50, dtype=bool), [0] * 49 + [1]).model)
    assert len(sets) == 32 and sets[0].all() and sets[1].nonzero()[0].tolist() == [49]
