"""What users stored with a release opens whole."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import jaxplan
from jaxplan import engine
from jaxplan.io import result_file
from jaxplan.studies.sweep import read_results
from tests.released.record import BACKTEST

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/facts.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path):
    return Path(shutil.copytree(request.param, tmp_path / "stored"))


@pytest.fixture
def problem(release):
    return jaxplan.load(release / "problem.json")


def read(path):
    return json.loads(path.read_text())


def lost(stored, now, place=""):
    """The places at which `now` lacks something of `stored`, or differs from it. New keys are welcome."""
    if isinstance(stored, dict) and isinstance(now, dict):
        gone = [f"{place}/{key}" for key in stored if key not in now]
        return gone + [at for key in stored if key in now for at in lost(stored[key], now[key], f"{place}/{key}")]
    if isinstance(stored, list) and isinstance(now, list) and len(stored) == len(now):
        return [at for i, pair in enumerate(zip(stored, now, strict=True)) for at in lost(*pair, f"{place}/{i}")]
    return [] if now == (pytest.approx(stored) if isinstance(stored, float) else stored) else [place]


def lost_from_result(release, problem):
    stored = read(release / "result" / "result.json")
    del stored["version"]
    return lost(stored, result_file.result_to_dict(jaxplan.load_result(release / "result", problem)))


@pytest.mark.parametrize("suffix", ["toml", "json", "yaml"])
def test_a_problem_keeps_its_fingerprint_and_every_key(release, suffix):
    problem = jaxplan.load(release / f"problem.{suffix}")
    assert problem.fingerprint == read(release / "facts.json")["fingerprint"]
    jaxplan.save_problem(problem, release / "again.json")
    assert lost(read(release / "problem.json"), read(release / "again.json")) == []


def test_a_result_keeps_every_key(release, problem):
    assert lost_from_result(release, problem) == []


def test_a_dropped_key_is_caught(release, problem, monkeypatch):
    whole = result_file.result_to_dict
    monkeypatch.setattr(result_file, "result_to_dict", lambda r: {k: v for k, v in whole(r).items() if k != "prices"})
    assert lost_from_result(release, problem) == ["/prices"]


@pytest.mark.parametrize("table", ["plan.csv", "plan.xlsx"])
def test_a_plan_table_gives_the_same_plan(release, problem, table):
    assert jaxplan.load_plan(release / "result" / table, problem) == read(release / "result" / "result.json")["plan"]


def arrays(folder):
    with np.load(folder / "checkpoint.npz") as saved:
        return dict(saved)


def members(saved, problem):
    """The plans of a checkpoint's population that have been costed."""
    genes, costs = saved["state.population"], saved["state.costs"]
    islands = zip(genes.reshape(-1, *genes.shape[-4:]), costs.reshape(-1, costs.shape[-1]), strict=True)
    rows = saved.get("rows", np.arange(len(problem.assets)))
    plans = [engine.decode(own, rows.max() + 1)[rows][..., np.isfinite(cost)] for own, cost in islands]
    return {plan[:, : problem.periods].tobytes() for island in plans for plan in np.moveaxis(island, -1, 0)}


CHECKPOINTS = [(path, name) for path in RELEASES for name in read(path / "facts.json")["checkpoints"]]


@pytest.mark.parametrize(("release", "name"), CHECKPOINTS, indirect=["release"], ids=lambda x: getattr(x, "name", x))
def test_a_checkpoint_keeps_its_population_best_plan_prices_and_history(release, name):
    facts, stored = read(release / "facts.json")["checkpoints"][name], arrays(release / name)
    settings, problem = facts["settings"], jaxplan.load(release / facts.get("problem", "problem.json"))
    result = jaxplan.solve(problem, checkpoint=release / name, **settings)
    assert (result.generations, result.cost.total) == (settings["generations"], pytest.approx(facts["total"]))
    assert result.plan == facts["plan"]
    history = json.loads(stored["header"].tobytes())["history"]
    assert [list(point) for point in result.history[:-1]] == history[:-1]
    assert members(stored, problem) <= members(arrays(release / name), problem)
    if "guide.prices.depot" in stored:
        for kind in ("depot", "mission", "limit"):
            assert np.array_equal(getattr(result.prices, kind), stored[f"guide.prices.{kind}"])
    elif name.startswith("memetic"):
        assert result.bound == pytest.approx(facts["bound"], rel=1e-3)

    longer = jaxplan.solve(problem, checkpoint=release / name, **settings | {"generations": 60})
    assert longer.generations > result.generations
    assert longer.cost.total <= result.cost.total


@pytest.mark.parametrize("release", RELEASES[1:], indirect=True, ids=lambda path: path.name)
def test_a_problem_with_operating_rules_and_its_result_open_whole(release):
    problem, stored = jaxplan.load(release / "rules.json"), read(release / "rules-result" / "result.json")
    assert problem.fingerprint == read(release / "facts.json")["rules"]
    del stored["version"]
    assert lost(stored, result_file.result_to_dict(jaxplan.load_result(release / "rules-result", problem))) == []
    assert jaxplan.load_plan(release / "rules-result" / "plan.xlsx", problem) == stored["plan"]


@pytest.mark.parametrize("release", RELEASES[1:], indirect=True, ids=lambda path: path.name)
def test_a_backtest_still_has_every_key(release):
    def keys(value, place=""):
        inner = value.items() if isinstance(value, dict) else ()
        return {place} | {key for name, part in inner for key in keys(part, f"{place}/{name}")}

    found = jaxplan.backtest(release / "history.json", **BACKTEST)
    assert keys(read(release / "backtest" / "backtest.json")) <= keys(found.to_dict())


def test_a_half_done_sweep_keeps_its_runs_and_finishes(release, problem):
    stored = {path.name: path.read_bytes() for path in (release / "sweep" / "runs").iterdir()}
    half = read_results(release / "sweep")
    for (_, row), name in zip(half.iterrows(), sorted(stored), strict=True):
        document = json.loads(stored[name])
        assert lost({key: value for key, value in document["row"].items() if value is not None}, row.to_dict()) == []
        assert jaxplan.evaluate(problem.replace(capacity=row["capacity"]), row["result"]).cost.total == row["total"]
        saved = row["result"]
        assert (saved.cost.total, saved.gap, saved.avoidable_gap, saved.device) == (row["total"], None, None, "cpu")
        assert len(saved.to_frame()) == problem.pins.size and problem.assets[0] in saved._repr_html_()
        with pytest.raises(AttributeError, match="order of the mission types"):
            saved.actions  # noqa: B018

    study = read(release / "facts.json")["study"]
    results = jaxplan.sweep(problems=[problem], **study, out=release / "sweep", plots=False)
    assert (len(stored), list(results["status"])) == (2, ["done"] * 4)
    assert all(jaxplan.evaluate(run.problem, run.actions).cost == run.cost for run in results["result"])
    assert all((release / "sweep" / "runs" / name).read_bytes() == content for name, content in stored.items())
