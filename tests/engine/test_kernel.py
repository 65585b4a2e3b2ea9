import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxplan import engine, evaluate
from jaxplan.engine.kernel.assess import _BLOCK_BYTES
from jaxplan.engine.tables.frame import Frame
from jaxplan.engine.tables.tables import tables_of
from jaxplan.engine.xla import bits
from jaxplan.engine.xla.forms import MANY_LANES, tracing_for
from jaxplan.model.actions import FIRST_MISSION, IDLE, UNPINNED
from tests.support.plans import small_fleet
from tests.support.problems import random_problem
from tests.support.programs import cheap_jit, in_both_forms

ALL_KEYS = {"wear": True, "long": True, "pins": True}
RULES = {"rules": True, "components": True}
SHAPES = [
    (1, 1, 1, {}),
    (3, 31, 2, {}),
    (33, 32, 3, {"limits": False}),
    (7, 33, 4, {"pins": True}),
    (5, 65, 5, {"long": True, "pins": True}),
    (161, 6, 6, {}),
    (32, 5, 7, {"wear": True}),
    (4, 7, 0, {}),
    (6, 9, 2, ALL_KEYS),
    (40, 33, 3, ALL_KEYS),
    (35, 12, 2, RULES),
    (9, 14, 3, RULES | {"pins": True}),
    (34, 11, 3, RULES | ALL_KEYS),
]


def assess(tables, population):
    with tracing_for("cpu"):
        return jax.device_get(cheap_jit(engine.assess)(tables, population))


def noise(seed, tables, count=6):
    """Random bitstrings: even ones, sparse ones and dense ones."""
    one, other = np.random.default_rng(seed).integers(0, 2**32, (2, *tables.layout.genes, count), dtype=np.uint32)
    return np.concatenate([one, one & other, one | other], axis=-1)


@pytest.mark.parametrize(("assets", "periods", "missions", "keys"), SHAPES)
@settings(max_examples=6, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 2**31))
def test_any_bitstring_repairs_to_a_legal_plan_at_its_exact_cost(assets, periods, missions, keys, seed):
    problem = random_problem(seed, assets, periods, missions, **keys)
    tables = engine.tabulate(problem)
    population, costs = assess(tables, noise(seed, tables))
    for plan, cost in zip(np.moveaxis(engine.decode(population, assets), -1, 0), costs, strict=True):
        evaluation = evaluate(problem, plan)
        assert evaluation.broken == []
        assert cost == pytest.approx(evaluation.cost.total, rel=1e-5)
        free = (plan == IDLE) & (problem.pins == UNPINNED)
        for m in np.flatnonzero(problem.wear <= problem.idle_wear):
            able = (
                ~problem.model.rationed.any(axis=1)
                & (problem.model.open_allowance[:, m] > 0)
                & ~problem.can_be_grounded
            )
            assert not free[able][:, problem.model.demand.load(plan)[m] < problem.demand[m]].any(), (
                "an open mission was left"
            )
    again = engine.decode(assess(tables, population)[0], assets)
    plans = engine.decode(population, assets)
    assert ((again == plans) | ((plans == IDLE) & (again >= FIRST_MISSION))).all(), "a legal plan lost something"


def test_a_worn_asset_may_rest_while_a_mission_is_open():
    problem = random_problem(0, 6, 9, 2, **ALL_KEYS).replace(pins=UNPINNED, under_way=0)
    tables = engine.tabulate(problem)
    population, _ = assess(tables, 0 * noise(0, tables))
    assert problem.wear[0] > problem.idle_wear
    assert not (engine.decode(population, 6) == FIRST_MISSION).any()


@pytest.mark.parametrize("missions", range(8))
def test_the_encoding_is_compact_and_reversible(missions):
    plan = np.random.default_rng(0).integers(0, missions + 2, (37, 5)).astype(np.int8)
    genes = engine.encode(plan, missions)
    assert genes.shape == (np.ceil(np.log2(missions + 2)), 5, 2)
    np.testing.assert_array_equal(engine.decode(genes, 37), plan)


@pytest.mark.parametrize("platform", ["cpu", "gpu"])
@pytest.mark.parametrize("words", [1, 7, 12, 13])
def test_a_quota_goes_to_the_first_assets(words, platform):
    rng = np.random.default_rng(0)
    sets = rng.integers(0, 2**32, (9, words, 16), dtype=np.uint32) * (rng.random((9, words, 16)) < 0.8)
    quota = rng.integers(-1, 20 * words, (9, 1, 16), dtype=np.int32)
    flags = bits.unpack(sets, words * 32)
    with tracing_for(platform):
        np.testing.assert_array_equal(
            sets & jax.jit(bits.cutoff)(sets, quota)[0], bits.pack(flags * (flags.cumsum(1) <= quota))
        )


@pytest.mark.parametrize("keys", [{"long": True, "pins": True}, {"wear": True} | RULES], ids=["by_length", "wear"])
def test_the_accelerator_form_of_the_kernel_agrees_with_the_cpu_form(keys):
    tables = tables_of(Frame.bucketed(random_problem(1, 150, 34, 2, **keys).model))
    found = list(in_both_forms(engine.assess, tables, noise(1, tables, 22)))  # enough members for every CPU form
    np.testing.assert_array_equal(found[0][0], found[1][0])
    np.testing.assert_allclose(found[0][1], found[1][1], rtol=1e-5)


@pytest.mark.parametrize("keys", [{"pins": True}, {"wear": True}], ids=["by_length", "wear"])
def test_a_member_is_repaired_alike_among_few_and_among_many(keys):
    tables = engine.tabulate(random_problem(4, 40, 35, 3, **keys))
    few = noise(0, tables)
    assert tables.layout.limited
    assert few.shape[-1] < MANY_LANES <= 4 * few.shape[-1]
    (genes, costs), (many_genes, many_costs) = assess(tables, few), assess(tables, np.tile(few, 4))
    np.testing.assert_array_equal(many_genes, np.tile(genes, 4))
    np.testing.assert_allclose(many_costs, np.tile(costs, 4), rtol=1e-6)


@pytest.mark.parametrize("keys", [{"pins": True}, ALL_KEYS], ids=["by_length", "wear"])
@pytest.mark.parametrize("size", [(33, 17, 3), (48, 20, 4), (33, 20, 4), (48, 17, 3)], ids=str)
def test_sizes_at_a_buckets_edges_agree_with_the_float64_model(size, keys):
    problem = random_problem(2, *size, **keys)
    frame = Frame.bucketed(problem.model)
    assert frame.layout[:3] == (48, 20, 4)
    tables = tables_of(frame)
    population, costs = assess(tables, noise(0, tables))
    for padded, cost in zip(np.moveaxis(engine.decode(population, 48), -1, 0), costs, strict=True):
        evaluation = evaluate(problem, frame.extract(padded))
        assert (evaluation.broken, evaluation.cost.total) == ([], pytest.approx(cost, rel=1e-5))
        np.testing.assert_array_equal(frame.embed(frame.extract(padded)), padded)


@pytest.mark.parametrize("keys", [RULES | {"pins": True}, RULES | ALL_KEYS], ids=["by_length", "wear"])
def test_hundreds_of_mission_types_take_the_room_of_those_that_are_open(keys):
    problem = random_problem(3, 20, 30, 260, open_at_once=4, **keys)
    problem = problem.replace(limits=np.where(np.arange(260) % 40 == 0, 1, np.full((20, 260), 30)))
    frame = Frame.bucketed(problem.model)
    assert frame.layout.missions <= 10
    tables = tables_of(frame)
    population, costs = assess(tables, noise(0, tables))
    for padded, cost in zip(np.moveaxis(engine.decode(population, 32), -1, 0), costs, strict=True):
        evaluation = evaluate(problem, frame.extract(padded))
        assert (evaluation.broken, evaluation.cost.total) == ([], pytest.approx(cost, rel=1e-5))
        np.testing.assert_array_equal(frame.embed(frame.extract(padded)), padded)
    assert frame.extract(padded).max() > 200


@pytest.mark.parametrize(
    ("wear", "limit", "flights"), [(0.1, 1, 10), (1 / 3, 3, 9), (0.7, 7 - 1e-7, 9), (2**0.5, 13, 9)]
)
def test_a_wear_limit_is_kept_to_the_last_flight_whatever_float32_makes_of_the_sum(wear, limit, flights):
    problem = small_fleet("a", 12, ["patrol"], wear=wear, idle_wear=0, wear_limit=limit, duration=1)
    genes = engine.encode(np.full((1, 12, 1), FIRST_MISSION), 1)
    repaired = engine.decode(assess(engine.tabulate(problem), genes)[0], 1)
    assert repaired.ravel().tolist() == [FIRST_MISSION] * flights + [IDLE] * (12 - flights)


def test_a_population_too_large_for_the_cache_is_costed_in_blocks_to_the_same_result():
    tables = engine.tabulate(random_problem(0, 3, 31, 2))
    few = noise(0, tables)
    expected = jax.device_get(engine.assess(tables, few))
    many = np.tile(few, 1000)
    assert many.nbytes > _BLOCK_BYTES
    for found, wanted in zip(engine.assess(tables, many), expected, strict=True):
        np.testing.assert_allclose(found, np.tile(wanted, 1000), rtol=1e-6 * (wanted.ndim == 1))
