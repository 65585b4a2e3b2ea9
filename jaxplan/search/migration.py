"""The arrays of older checkpoints as those of today's search."""

import numpy as np

from jaxplan.engine import decode, encode
from jaxplan.engine.lagrangian.ascent import FINE
from jaxplan.engine.lagrangian.relaxation import Multipliers
from jaxplan.model.prices import Prices
from jaxplan.search.trial import Trial

Arrays = dict[str, np.ndarray]

_SAME_COST = 1e-4  # float32 costs a plan within this share


def migrated(old: Arrays, version: int, trial: Trial, unborn: Arrays) -> Arrays:
    """The arrays of a checkpoint of format 1 or 2. `unborn` has those of a search that has not begun."""
    new = _from_format_1(old, trial, unborn) if version == 1 else _from_format_2(old)
    # Those versions set other forced costs apart, and kept the costs of exhaustive search in float32.
    shift = 0.0 if trial.operators.extra_cost else cost_shift(new, trial)
    costs = {"state.costs", "state.child_costs", "state.best_cost"} & new.keys()
    return new | {name: np.asarray(new[name] + shift, unborn[name].dtype) for name in costs}


def cost_shift(arrays: Arrays, trial: Trial) -> float:
    """How much more the saved best plan costs this trial's engine than it cost then; 0 if that is only rounding."""
    island, forced = arrays["state.best_cost"].argmin(), trial.forced
    cost, extra = trial.cost(trial.plan(arrays["state.best"].reshape(-1, *trial.layout.genes)[island]), forced.searched)
    shift = cost.total - (forced.offset - forced.excess) - float(arrays["state.best_cost"].flat[island])
    return shift if abs(shift) > _SAME_COST * (abs(cost.total) + abs(extra or 0.0)) else 0.0


def _from_format_2(old: Arrays) -> Arrays:
    """The multipliers have other names, and Adam's moments are now optax's state, which is for a descent."""
    new = {name.replace(".resource", ".rows").replace(".limit", ".allowance"): array for name, array in old.items()}
    if "ascent.moments" in old:
        mean, square = old["ascent.moments"]
        new |= {f"ascent.memory.{k}": leaf for k, leaf in enumerate((old["ascent.iteration"], -mean, square))}
    return new


def _from_format_1(old: Arrays, trial: Trial, unborn: Arrays) -> Arrays:
    """Its arrays are neither padded nor reordered. A round that was under way ends where it stands."""
    new = dict(unborn)
    kept = ("costs", "key", "generation", "best_cost", "improved", *(["child_costs"] if trial.priced else ["stale"]))
    new |= {f"state.{name}": old[f"state.{name}"] for name in kept}
    for name in ("population", "children")[: 1 + trial.priced]:
        new[f"state.{name}"] = _framed(old[f"state.{name}"], trial)
    new["state.best"] = _framed(old["state.best"][..., None], trial)[..., 0]
    if not trial.priced:
        return new

    kinds = "depot", "mission", "limit"
    prices = Prices(*(old[f"guide.prices.{kind}"] - getattr(trial.forced.prices, kind) for kind in kinds))
    rows, allowance = Multipliers.of(trial.frame.embed_prices(prices))
    for name, value in {
        "multipliers.rows": rows,
        "multipliers.allowance": allowance,
        "unit": old["guide.unit"],
    }.items():
        new[f"ascent.best.{name}"], new[f"state.dual.{name}"] = np.asarray(value), trial.on_every_island(value)
    return new | {"state.round": old["state.round"] + 1, "ascent.settled": np.array(FINE, np.int32)}


def _framed(population: np.ndarray, trial: Trial) -> np.ndarray:
    if population.ndim > 4:
        return np.stack([_framed(island, trial) for island in population])
    plans = np.moveaxis(decode(population, len(trial.model.assets)), -1, 0)
    return encode(np.stack([trial.frame.embed(plan) for plan in plans], axis=-1), trial.layout.missions)
