from hypothesis import given, settings
from hypothesis import strategies as st

from jaxplan.studies.reading import read_study
from jaxplan.studies.schedule import cut, schedule
from tests.support.sweeps import CASE


@settings(derandomize=True, database=None, deadline=None)
@given(st.integers(1, 200), st.integers(1, 40), st.integers(1, 9))
def test_batches_hold_every_search_once_at_one_width(count, most, workers):
    trajectories = [(run,) for run in range(count)]
    batches = cut(dict.fromkeys(trajectories, 100), most, workers)
    assert [runs for batch in batches for runs in batch.trajectories] == trajectories
    [width] = {batch.width for batch in batches}
    assert width <= most
    assert sum(width - len(batch.trajectories) for batch in batches) < width
    assert len(batches) >= min(count, workers) / 2


def test_budgets_share_a_trajectory_and_shapes_do_not_share_a_batch():
    study = read_study([CASE], seeds=2, method="ga", population=[16, 32], generations=[30, 10])
    batches = schedule(study, done={7}, workers=1)
    assert [batch.trajectories for batch in batches] == [((3, 1), (4, 2)), ((5,), (8, 6))]


def test_long_searches_are_shared_among_the_workers_and_go_first():
    lengths = {(run,): 3000 if run >= 20 else 1000 for run in range(30)}
    batches = [[lengths[runs] for runs in batch.trajectories] for batch in cut(lengths, most=64, workers=2)]
    assert batches == [[3000] * 5] * 2 + [[1000] * 5] * 4


def test_timed_runs_go_alone():
    study = read_study([CASE], seeds=3, method="ga", time_limit=1)
    assert [batch.width for batch in schedule(study, done=(), workers=1)] == [1, 1, 1]


def test_the_workers_say_once_for_each_program_how_wide_a_batch_may_be():
    study = read_study([CASE], seeds=6, method="ga", population=[16, 32])
    batches = schedule(study, (), 1, sizes=lambda examples: [96 // settings.population for _, settings in examples])
    assert [batch.width for batch in batches] == [6, 3, 3]
