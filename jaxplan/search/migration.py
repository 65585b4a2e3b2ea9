"""Checkpoints of format 1, whose arrays are neither padded nor reordered, as those of today's search."""

import numpy as np

from jaxplan.engine import decode, encode
from jaxplan.engine.lagrangian.ascent import FINE
from jaxplan.engine.lagrangian.relaxation import as_multipliers
from jaxplan.model.result import Prices
from jaxplan.search.run import Run

Arrays = dict[str, np.ndarray]


def from_format_1(old: Arrays, run: Run, unborn: Arrays) -> Arrays:
    """The population, the best plan and the prices carry over. A round that was under way ends where it stands."""
    new = dict(unborn)
    kept = ("costs", "key", "generation", "best_cost", "improved", *(["child_costs"] if run.priced else ["stale"]))
    new |= {f"state.{name}": old[f"state.{name}"] for name in kept}
    for name in ("population", "children")[: 1 + run.priced]:
        new[f"state.{name}"] = _framed(old[f"state.{name}"], run)
    new["state.best"] = _framed(old["state.best"][..., None], run)[..., 0]
    if not run.priced:
        return new

    kinds = "depot", "mission", "limit"
    prices = Prices(*(old[f"guide.prices.{kind}"] - getattr(run.forced.prices, kind) for kind in kinds))
    resource, limit = as_multipliers(run.frame.embed_prices(prices))
    for name, value in {
        "multipliers.resource": resource,
        "multipliers.limit": limit,
        "unit": old["guide.unit"],
    }.items():
        new[f"ascent.best.{name}"], new[f"state.dual.{name}"] = np.asarray(value), run.on_every_island(value)
    return new | {"state.round": old["state.round"] + 1, "ascent.settled": np.array(FINE, np.int32)}


def _framed(population: np.ndarray, run: Run) -> np.ndarray:
    if population.ndim > 4:
        return np.stack([_framed(island, run) for island in population])
    return encode(run.frame.embed(decode(population, len(run.problem.assets))), run.layout.missions)
