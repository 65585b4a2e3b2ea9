"""Each asset's summed hazard under a plan, and what it and the asset's visits cost."""

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float, Int, UInt32

from jaxplan.engine.encoding import Population, codes_at
from jaxplan.engine.tables.counters import by_action, since_visit
from jaxplan.engine.tables.tables import FIRST_RUN, LAST_RUN, MIDDLE_RUN, NO_RUN, Tables
from jaxplan.engine.xla import bits
from jaxplan.engine.xla.forms import apart, batch_max, loop, prefix
from jaxplan.engine.xla.indexing import count_up, fold, gather, in_range, positions, set_window, take, total, window

_SERIES_BELOW = 0.1
_PLACE_BITS = 16
_TILE = 4  # assets; it divides a word


@apart
def own_cost(union: Bool[Array, ""], failure_cost: Array, hazard: Array, paid: Array) -> Array:
    """`failure_cost * risk + paid`, where the risk is `1 - exp(-H)` under the union rule, and otherwise `H`."""
    if hazard.dtype == jnp.float64:
        return failure_cost * jnp.where(union, -jnp.expm1(-hazard), hazard) + paid
    # `expm1` does not vectorise on a CPU, so its series serves where `1 - exp` would lose digits.
    series = hazard * (1 - hazard / 2 * (1 - hazard / 3 * (1 - hazard / 4 * (1 - hazard / 5))))
    risk = jnp.where(union, jnp.where(hazard < _SERIES_BELOW, series, 1 - jnp.exp(-hazard)), hazard)
    return failure_cost * risk + paid


def cell_by_cell(
    tables: Tables,
    asset: Int[Array, " *lanes"],
    starts: Bool[Array, "periods *lanes"],
    actions: Int[Array, "periods *lanes"],
) -> tuple[Float[Array, " *lanes"], Int[Array, " *lanes"]]:
    """Hazards and visits, from prefixes over the periods. Each visit closes a run, and so does the horizon's end."""
    periods, edge = len(starts), [(0, 0)] * asset.ndim
    closes = jnp.pad(starts, [(0, 1), *edge], constant_values=True)
    now = positions(closes.shape)
    if tables.layout.ages:
        wear = jnp.where(now[:-1] < tables.horizon, by_action(tables.action_wear, actions), 0)
        visited, age = (jnp.pad(x, [(1, 0), *edge]) for x in prefix(since_visit, [starts, wear]))
        runs = at_age(tables, asset[None], visited, age + jnp.where(now == periods, tables.end_margin, 0))
    else:
        ends = jnp.where(starts, now[:-1] + take(tables.duration, asset)[None], 0)
        begin = jnp.pad(lax.cummax(ends, axis=0), [(1, 0), *edge])
        kind = jnp.where(begin == 0, FIRST_RUN, jnp.where(now < periods, MIDDLE_RUN, LAST_RUN))
        runs = _at_length(tables, asset[None], kind, jnp.maximum(now - begin, 0))
    return total(jnp.where(closes, runs, 0)), starts.sum(axis=0, dtype=jnp.int32)


def tile_by_tile(
    tables: Tables, starts: UInt32[Array, "periods words members"], genes: Population
) -> tuple[Float[Array, "assets members"], Int[Array, "assets members"]]:
    """The CPU's form of `cell_by_cell` for a large population: a few assets at a time, which skips the padding."""
    assets, members = tables.layout.assets, starts.shape[-1]

    @apart
    def read(sets: Array, first: Array) -> Array:
        return window(sets, first // bits.WORD, 1, -2)

    def tile(number: Array, done: tuple[Array, Array]) -> tuple[Array, Array]:
        first = (tiles - 1 - number) * _TILE
        asset = first + positions((_TILE, members))
        place = (asset % bits.WORD).astype(jnp.uint32)[None]
        begun, actions = (codes_at([read(sets, first) for sets in planes], place) for planes in ([starts], genes))
        hazard, visits = cell_by_cell(tables, jnp.minimum(asset, assets - 1), begun == 1, actions.astype(jnp.int32))
        return set_window(done[0], first, hazard), set_window(done[1], first, visits)

    tiles = -(-assets // _TILE)
    empty = (
        jnp.zeros((tiles * _TILE, members), tables.action_wear.dtype),
        jnp.zeros((tiles * _TILE, members), jnp.int32),
    )
    hazard, visits = loop(batch_max(tiles - tables.first_asset // _TILE), tile, empty)
    return hazard[:assets], visits[:assets]


def visit_by_visit(
    tables: Tables, starts: UInt32[Array, "periods words members"]
) -> tuple[Float[Array, "assets members"], Int[Array, "assets members"]]:
    """The CPU's form of `cell_by_cell` when all actions wear alike, which gains from visits being rare."""
    periods = tables.layout.periods
    begins = bits.transpose(starts)[:, : tables.layout.assets]
    first, *rest = (bits.size(word) for word in begins)
    visits = sum(rest, first)
    table = tables.by_length
    assert table is not None
    lengths = table.shape[-1]

    @apart
    def next_run(begins: Array, runs: Array, number: Array, duration: Array) -> Array:
        """Where the run after it begins, in the upper bits, and its place among the asset's hazards, in the lower."""
        begin = runs >> _PLACE_BITS
        word, offset = jnp.ones_like(begins[0]), jnp.full_like(begin, periods)
        for w in reversed(range(len(begins))):
            ahead = begins[w] & ~bits.below(begin - w * bits.WORD)
            word, offset = jnp.where(ahead != 0, ahead, word), jnp.where(ahead != 0, w * bits.WORD, offset)
        end = offset + bits.lowest(word)
        kind = jnp.where(number == 0, FIRST_RUN, jnp.where(end < periods, MIDDLE_RUN, LAST_RUN))
        place = jnp.where(begin <= periods, kind * lengths + jnp.maximum(end - begin, 0), NO_RUN * lengths)
        return ((end + duration[:, None]) << _PLACE_BITS) | place

    @apart
    def added(hazard: Array, runs: Array, table: Array) -> Array:
        # An asset's hazards are a power of two in number, so `in_range` also drops the upper bits.
        return hazard + jax.vmap(take)(table.reshape(len(table), -1), in_range(runs, table[0].size))

    def run(number: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        runs = next_run(begins, carry[0], number, tables.duration)
        return runs, added(carry[1], runs, table)

    start = jnp.zeros_like(visits), jnp.zeros(visits.shape, table.dtype)
    return loop(batch_max(visits.max()) + 1, run, start)[1], visits


def at_age(tables: Tables, asset: Array, later: Array, age: Array) -> Array:
    """The hazard of a run of this age: the asset's first run, or a `later` one."""
    assert tables.curves is not None
    ages = tables.layout.ages
    whole = jnp.minimum(age.astype(jnp.int32), ages - 2)
    place = (2 * asset + later.astype(jnp.int32)) * ages + whole
    low, high = take(tables.curves.ravel(), place), take(tables.curves.ravel(), place + 1)
    return low + jnp.minimum(age - whole.astype(jnp.float32), 1) * (high - low)


def _at_length(tables: Tables, asset: Array, kind: Array, length: Array) -> Array:
    assert tables.by_length is not None
    _, kinds, lengths = tables.by_length.shape
    return gather(tables.by_length.ravel(), (asset * kinds + kind) * lengths + length)


def upkeep(tables: Tables, cost: Array, starts: Bool[Array, "periods *lanes"], forfeit: Array | None) -> Array:
    """What visits of this `cost` come to if they begin in these cells, with what is forfeited in the others."""
    if tables.factor is None:
        paid = cost * fold(count_up, starts.astype(cost.dtype))
    else:
        paid = cost * total(jnp.where(starts, tables.factor.reshape(-1, *[1] * cost.ndim), 0))
    return paid if forfeit is None else paid + total(jnp.where(starts, 0, forfeit))
