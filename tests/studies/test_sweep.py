import gc
import threading
import tracemalloc
import weakref

import jax
import pytest

from jaxplan import InputError, evaluate, generate, load, solve, sweep
from jaxplan.search.batch import batch_key, batch_size
from jaxplan.search.settings import Settings
from jaxplan.search.tuning import Pacing
from jaxplan.studies.sweep import Tally, summarize
from tests.support.problems import random_problem
from tests.support.sweeps import CASE, OTHER_CASE, outcomes


@pytest.fixture
def compilations():
    seen = []

    def listen(event, seconds, **details):
        if event == "/jax/core/compile/backend_compile_duration":
            seen.append(details)

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield seen
    jax.monitoring.unregister_event_duration_listener(listen)


def assert_same_as_solve(results, problem_of, keys):
    for row in results.convert_dtypes().to_dict("records"):
        alone = solve(problem_of(row), **{key: row[key] for key in keys if row[key] is not None})
        assert row["result"].plan == alone.plan
        assert (row["total"], row["generations_run"]) == (alone.cost.total, alone.generations)
        assert (row["evaluations"], row["stopped"]) == (alone.evaluations, alone.stopped)
        assert row["result"].to_dict()["bound"] == alone.bound


def test_sixty_runs_compile_no_more_than_one_and_equal_separate_solves(compilations):
    problem, shared = load(CASE), {"method": "ga", "population": 22}  # a size that no other test has compiled
    sweep(problem, generations=5, devices=1, **shared)
    one = len(compilations)
    study = {"seeds": 10, "mutation_rate": [0.005, 0.02, 0.1], "generations": [7, 40], "batch_size": 8, **shared}
    results = sweep(problem, devices=1, **study)
    assert 0 < len(compilations) - one <= one

    compilations.clear()
    assert outcomes(sweep(problem, **study)) == outcomes(results)
    assert compilations == [], "all cores share one copy"
    assert len(results) == 60
    assert results["total"].nunique() > 20
    assert_same_as_solve(results, lambda row: problem, [*shared, "seed", "mutation_rate", "generations"])


@pytest.mark.parametrize("large", [False, True])
def test_the_default_method_is_batched_with_its_prices_and_equals_separate_solves(large, monkeypatch):
    if large:  # the multipliers are then refined a round later
        monkeypatch.setattr("jaxplan.search.trial.PACING", Pacing(large=0))
    problems = {
        f"wear-{seed}": random_problem(seed, 5 + seed, 6, 2, wear=True, long=True, pins=True) for seed in range(3)
    }
    problems = {name: problem.replace(wear=[2, 0.37], idle_wear=0) for name, problem in problems.items()}
    assert len({batch_key(problem, Settings()) for problem in problems.values()}) == 1
    assert batch_size(problems["wear-0"], Settings()) >= 6
    results = sweep(problems=problems, seeds=2, gap=0, generations=[5, 50], devices=1)
    for _, row in results.iterrows():
        alone = solve(problems[row["problem"]], seed=row["seed"], gap=0, generations=row["generations"])
        assert (row["result"].plan, row["bound"]) == (alone.plan, alone.bound)
        assert [point.cost for point in row["result"].history] == [point.cost for point in alone.history]


def test_what_ifs_equal_separate_solves_of_the_default_method():
    problems = {path.stem: load(path) for path in (CASE, OTHER_CASE)}
    grid = {"capacity": [1, 2], "failure_cost_scale": 0.5, "generations": [2, "default"]}
    results = sweep(problems=problems, seeds=[3], grid=grid, devices=1)

    def problem_of(row):
        problem = problems[row["problem"]]
        return problem.replace(capacity=row["capacity"], failure_cost=problem.failure_cost * row["failure_cost_scale"])

    assert len(results) == 8
    assert_same_as_solve(results, problem_of, ["seed", "generations"])


def test_each_device_works_at_the_same_time(search):
    together = threading.Barrier(jax.local_device_count(), timeout=20)
    search.before = lambda problem, settings: together.wait()
    sweep([CASE], seeds=2 * jax.local_device_count(), batch_size=1, method="ga")
    assert {device for _, _, device in search.batches} == set(jax.local_devices())


def test_without_a_folder_the_table_holds_plans_settings_and_versions(search, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tallies = []
    results = sweep([CASE], seeds=[4, 2], method="ga", progress=tallies.append)
    assert list(results.columns[:6]) == ["run", "problem", "method", "seed", "status", "total"]
    assert results["seed"].tolist() == [4, 2]
    for row in results.itertuples():
        assert evaluate(load(CASE), row.result).cost.total == row.total
        assert (row.visits, row.missed_missions) == (1, load(CASE).demand.sum())
        assert row.result.settings["seed"] == row.seed
        assert row.result.versions["jax"] == row.jax_version == jax.__version__
    assert tallies == [Tally(total=2, done=done, failed=0, kept=0) for done in range(3)]
    assert not list(tmp_path.iterdir())


def test_a_failure_in_a_batch_spares_its_neighbours_and_is_tried_again(search, tmp_path):
    def fail(problem, settings):
        if settings.seed == 2:
            raise RuntimeError("the device\nfell over")

    search.before = fail
    study = {"problems": [CASE], "seeds": 6, "grid": {"method": "ga"}}
    with pytest.warns(UserWarning, match="1 of 6 runs failed"):
        results = sweep(study, out=tmp_path, devices=1, plots=False)
    assert results["status"].tolist() == ["done", "done", "failed", "done", "done", "done"]
    assert results["error"].dropna().tolist() == ["RuntimeError: the device fell over"]
    assert summarize(results)[["runs", "failed"]].to_numpy().tolist() == [[5, 1]]
    assert "fell over" in (tmp_path / "results.csv").read_text()

    search.__init__()
    assert (sweep(study, out=tmp_path, plots=False)["status"] == "done").all()
    assert search.seeds == [2]


def test_a_what_if_that_breaks_a_pin_fails_alone(search):
    problem = load(CASE)
    pins = problem.pins.copy()
    pins[0, 0] = problem.actions.index("maintenance")
    with pytest.warns(UserWarning, match="pin"):
        results = sweep(problem.replace(pins=pins), capacity=[0, 1], method="ga")
    assert results["status"].tolist() == ["failed", "done"]


def test_ctrl_c_without_a_folder_returns_the_finished_runs(search):
    def interrupt(tally):
        if tally.done == 3:
            raise KeyboardInterrupt

    with pytest.warns(UserWarning, match="interrupted after 3 of 50 runs"):
        assert len(sweep([CASE], seeds=50, method="ga", batch_size=1, progress=interrupt)) == 3
    assert len(search.seeds) < 50
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("jaxplan-sweep")]


def test_memory_grows_with_neither_finished_runs_nor_what_if_problems(search, tmp_path):
    alive, counts, used = weakref.WeakSet(), [], {}
    search.before = lambda problem, settings: alive.add(problem)

    def measure(tally):
        counts.append(len(alive))
        if tally.done in (10, 50):
            gc.collect()
            used[tally.done] = tracemalloc.get_traced_memory()[0]
        elif tally.done == 1:
            tracemalloc.start()

    try:
        options = {"out": tmp_path, "devices": 1, "batch_size": 1, "plots": False, "progress": measure}
        sweep(generate(60, 10, 1), method="ga", capacity=range(50), **options)
    finally:
        tracemalloc.stop()
    one_run = (tmp_path / "runs" / "000001.json").stat().st_size
    assert used[50] - used[10] < 10 * one_run  # keeping the runs would take 40
    assert max(counts) <= 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"devices": 999}, "devices: 999 asked for"),
        ({"devices": 0}, "devices: must be at least 1"),
        ({"batch_size": 0}, "batch_size: must be at least 1"),
        ({"devices": 1, "ray": "auto"}, "does not go with `ray`"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        sweep([CASE], **options)
