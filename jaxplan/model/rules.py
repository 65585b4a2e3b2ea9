"""The one home of each rule: a short function that puts it in the model's general terms. `RULES` lists them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, MAINTENANCE, Bools, Ints
from jaxplan.model.counters import TOLERANCE, Counter
from jaxplan.model.curves import Floats, oldest_within
from jaxplan.model.gauges import Chance, Periods
from jaxplan.model.lowered import Ageing, Bar, Curves, Model, Task
from jaxplan.model.rows import SharedRows

if TYPE_CHECKING:
    from jaxplan.model.problem import Problem


class Key(NamedTuple):
    """A rule's key that is one number for each asset or period. Files, what-ifs and `check` go by these."""

    default: float  # at which it has no effect
    holds: Literal["age", "periods", "chance", "period", "factor"]  # "periods" counts them, and "period" names one
    left_of: str | None = None  # the key of the limit of which it says what remains, in the first run
    per: Literal["asset", "period"] = "asset"


KEYS = {
    "wear_limit": Key(math.inf, "age"),
    "wear_left": Key(math.inf, "age", left_of="wear_limit"),
    "calendar_limit": Key(math.inf, "periods"),
    "calendar_left": Key(math.inf, "periods", left_of="calendar_limit"),
    "risk_limit": Key(1, "chance"),
    "earliest_visit": Key(1, "period"),
    "maintenance_factor": Key(1, "factor", per="period"),
}
LEFT_OF = {name: key.left_of for name, key in KEYS.items() if key.left_of}


def keys_of(*kinds: str) -> tuple[str, ...]:
    """The keys that hold one of these kinds of number."""
    return tuple(name for name, key in KEYS.items() if key.holds in kinds)


def keys_per(axis: str) -> tuple[str, ...]:
    """The keys with a number for each "asset", or each "period"."""
    return tuple(name for name, key in KEYS.items() if key.per == axis)


def any_limit(counters: Iterable[Counter] = ()) -> str:
    """Words for all that can ground an asset: the limits that a problem can state, and any other of `counters`."""
    known = {"wear": "wear", "calendar": "calendar time", "risk": "risk"}
    *others, last = *known.values(), *(counter.name for counter in counters if counter.name not in known)
    return f"a limit on {', '.join(others)} or {last}"


def lower(problem: "Problem") -> Model:
    """The model of a problem."""
    model = _without_rules(problem)
    for rule in RULES:
        model = rule(problem, model)
    return model


def wear_limit(problem: "Problem", model: Model) -> Model:
    """An asset flies only while its run's age is within `wear_limit`, or in the first run `wear_left`."""
    limit = np.column_stack([np.minimum(problem.wear_left, problem.wear_limit), problem.wear_limit])
    return with_counter(model, Counter("wear", model.ageing.wear, limit, "wear_left"))


def calendar_limit(problem: "Problem", model: Model) -> Model:
    """The same for the number of periods in the run."""
    limit = np.column_stack([np.minimum(problem.calendar_left, problem.calendar_limit), problem.calendar_limit])
    outside = (np.arange(len(model.actions)) != MAINTENANCE).astype(float)
    return with_counter(model, Counter("calendar", outside, limit, "calendar_left", slack=0, gauge=Periods()))


def risk_limit(problem: "Problem", model: Model) -> Model:
    """The same for what the run's curve reads. Curves never fall, so that is a limit on age."""
    if not (rows := np.flatnonzero(problem.risk_limit < 1)).size:
        return model
    limit, chance = np.full((len(model.assets), 2), np.inf), problem.risk_limit[rows] + TOLERANCE
    limit[rows] = np.column_stack([oldest_within(table[rows], chance) for table in model.ageing.whole_curves])
    gauge = Chance(np.where(problem.risk_limit < 1, problem.risk_limit, np.inf), model.ageing.whole_curves)
    return with_counter(model, Counter("risk", model.ageing.wear, limit, slack=0, gauge=gauge))


def earliest_visit(problem: "Problem", model: Model) -> Model:
    """No visit begins before an asset's `earliest_visit`."""
    if (problem.earliest_visit == 1).all():
        return model
    bar = Bar(
        "earliest_visit", np.arange(1, model.periods + 1) < problem.earliest_visit[:, None], problem.earliest_visit
    )
    return replace(model, task=replace(model.task, bars=(*model.task.bars, bar)))


def maintenance_factor(problem: "Problem", model: Model) -> Model:
    """The factor of the period in which a visit begins multiplies its cost."""
    return replace(model, task=replace(model.task, factor=problem.maintenance_factor))


def depots(problem: "Problem", model: Model) -> Model:
    """Each named depot holds so many of its own assets. The first row then caps them all together."""
    if not problem.depots:
        return model
    joint = replace(model.places, words=(("in the depots", "their joint capacity"),))
    members = problem.depot == np.arange(len(problem.depots))[:, None]
    named = places([f"depot {name}" for name in problem.depots], members, problem.depot_capacity)
    return replace(model, places=joint.joined(replace(named, names=problem.depots)))


RULES: list[Callable[["Problem", Model], Model]] = [
    wear_limit,
    calendar_limit,
    risk_limit,
    earliest_visit,
    maintenance_factor,
    depots,
]


def with_counter(model: Model, counter: Counter) -> Model:
    """The model with one more counter, if any asset has a limit on it. A visit under way has ended the first run."""
    limit = np.where(model.task.under_way[:, None] > 0, counter.limit[:, 1:], counter.limit)
    if np.isinf(counter.gauge.limit(limit)).all():
        return model
    return replace(model, counters=(*model.counters, replace(counter, limit=limit)))


def places(names: list[str], members: Bools, capacity: Ints) -> SharedRows:
    """Rows of which each member's visit takes one place."""
    words = tuple((f"in {name}", "its capacity") for name in names)
    return SharedRows(
        np.full(len(names), MAINTENANCE), members, capacity, np.zeros(capacity.shape), words, tuple(names)
    )


def _without_rules(problem: "Problem") -> Model:
    """The paper's model, with wear, long visits, pins and components."""

    def by_run(before: Floats, after: Floats) -> Curves:
        return Curves(
            np.where(problem.under_way[:, None] > 0, after, before) if problem.under_way.any() else before, after
        )

    everyone, (failure_cost, before, after) = np.ones((1, len(problem.assets)), bool), problem.costed_hazards
    curves = by_run(before, after)
    return Model(
        assets=problem.assets,
        actions=problem.actions,
        pins=problem.pins,
        allowance=problem.allowance,
        banned=problem.banned,
        task=Task(problem.duration, problem.under_way, problem.maintenance_cost, np.ones(problem.periods)),
        ageing=Ageing(
            wear=problem.action_wear,
            curves=curves,
            whole_curves=curves
            if after is problem.after_hazard
            else by_run(problem.before_hazard, problem.after_hazard),
            failure_cost=failure_cost,
            end_margin=problem.end_margin,
            union=problem.risk == "union",
        ),
        places=places(["the depot"], everyone, problem.capacity[None]),
        demand=SharedRows(
            action=FIRST_MISSION + np.arange(len(problem.missions)),
            members=everyone,
            capacity=problem.demand,
            shortfall_cost=problem.miss_cost,
            words=tuple((f"fly {name}", "its demand") for name in problem.missions),
            names=problem.missions,
        ),
    )
