"""Find a policy's cheapest setting."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from operator import attrgetter, itemgetter
from typing import Any

import numpy as np

from jaxplan.model.curves import Floats
from jaxplan.planning.policies.groundwork import Groundwork
from jaxplan.planning.policies.policy import Policy, Trigger
from jaxplan.planning.policies.rollout import Followed, Rollout, follow
from jaxplan.planning.policies.tuning import TUNING

Levels = Mapping[Trigger, Sequence[float]]

_TOTAL = attrgetter("total")


def best_settings(ground: Groundwork) -> dict[str, Followed]:
    """Each policy at its best, by its name."""
    periods = ground.model.periods
    intervals = sorted({*range(1, periods + 1), *(round(periods * k) for k in TUNING.long_intervals)})
    by_interval: dict[Trigger, Sequence[float]] = {"periods": intervals}
    if ground.by_use and ground.pace > 0:
        by_interval["wear"] = sorted({float(f"{interval * ground.pace:.3g}") for interval in intervals})
    by_risk: Levels = {"total risk": TUNING.thresholds, "period risk": TUNING.thresholds}
    limits_only = _best_leads(ground, Policy()) if ground.prospects else None
    return {
        "fixed interval": _best(ground, by_interval, limits_only),
        "risk threshold": _best(ground, by_risk, limits_only),
    }


def cheapest(ground: Groundwork, policies: Sequence[Policy], ceiling: float = math.inf) -> Followed | None:
    """The cheapest of the policies, if any costs less than `ceiling`."""
    best = None
    if ground.by_use or ground.limits_by_use:
        for policy in policies:
            if found := follow(ground, policy, ceiling):
                best, ceiling = found, found.total
        return best
    # Missions then change neither visits nor risk, so they are dealt only for visits that may yet be cheapest.
    for total, unflown, rollout in sorted((_visits_alone(ground, policy) for policy in policies), key=itemgetter(0)):
        visits = hashlib.sha256(rollout.plan.tobytes()).digest()
        if ground.floors.get(visits, total) >= ceiling:
            continue
        for period in range(ground.model.periods):
            total += rollout.fly(period) - unflown[period]
            if total >= ceiling:
                break
        else:
            best, ceiling = Followed(total, rollout.plan.T.copy(), rollout.policy), total
        ground.floors[visits] = total
    return best


def _visits_alone(ground: Groundwork, policy: Policy) -> tuple[float, Floats, Rollout]:
    """A policy's visits, after the least that its plan can cost and each period's sure misses in that."""
    rollout, periods, miss_cost = Rollout(ground, policy), ground.model.periods, ground.model.demand.shortfall_cost
    for period in range(periods):
        rollout.admit(period)
        rollout.advance(period)
    order, short = np.argsort(miss_cost, axis=0), rollout.waived[0] - rollout.spare[0, :periods]
    worth, wanted = (np.take_along_axis(table, order, 0) for table in (miss_cost, ground.wanted))
    unflown = (worth * np.clip(short - (wanted.cumsum(axis=0) - wanted), 0, wanted)).sum(axis=0)
    return rollout.cost() + float(unflown.sum()), unflown, rollout


def _best(ground: Groundwork, levels: Levels, limits_only: Followed | None) -> Followed:
    """`limits_only` is the best of visiting only as limits demand, if there are any."""
    if limits_only and not ground.model.ageing.failure_cost.any():  # no other visit can repay its cost
        return limits_only
    plain = limits_only.policy if limits_only else Policy()
    best = min((_best_level(ground, replace(plain, trigger=trigger), levels) for trigger in levels), key=_TOTAL)
    for manner in _manners(ground, best):
        best = min(best, _best_level(ground, replace(best.policy, **manner), levels), key=_TOTAL)
    return min(limits_only, best, _best_leads(ground, best.policy), key=_TOTAL) if limits_only else best


def _manners(ground: Groundwork, plain: Followed) -> Iterator[dict[str, Any]]:
    """The changes to a plain policy that can make a difference in this problem."""
    model, room, miss_cost = ground.model, ground.bookings.room, ground.model.demand.shortfall_cost
    if not ground.equal_visits:
        yield {"short_first": True}
    if not plain.policy.by_interval and np.ptp(ground.stakes) > 0:
        yield {"by_cost": True}
    most_visits = np.minimum(room[0], room[1:].sum(axis=0) + (~model.places.members[1:].any(axis=0)).sum())
    if (ground.spare < most_visits)[:, : model.periods].any():
        dearest = miss_cost.max(where=model.demand.room(plain.actions) > 0, initial=0)
        worths = np.unique(miss_cost[(ground.wanted > 0) & (miss_cost < dearest)])
        for worth in (0.0, *worths[:: len(worths) // TUNING.most_worths + 1].tolist()):
            yield {"spares_only": True, "expendable": worth}


def _best_leads(ground: Groundwork, policy: Policy) -> Followed:
    """The policy with its cheapest notice, and then its cheapest wind-down."""
    best = Followed(math.inf, ground.fixed, policy)
    for key in ("notice", "wind_down"):
        changes: list[dict[str, Any]] = [{key: periods} for periods in TUNING.leads if periods < ground.model.periods]
        best = cheapest(ground, [replace(best.policy, **change) for change in changes], best.total) or best
    return best


def _best_level(ground: Groundwork, policy: Policy, levels: Levels) -> Followed:
    """The policy at its cheapest level: a coarse scan, then ever closer neighbours of the best so far."""
    policies = [replace(policy, level=level) for level in (*levels[policy.trigger], math.inf)]
    best, at = Followed(math.inf, ground.fixed, policies[0]), 0
    untried, last = set(range(len(policies))), len(policies) - 1

    def attempt(*places: int) -> bool:
        nonlocal best, at
        fresh = [place for place in places if place in untried]
        untried.difference_update(fresh)
        if found := cheapest(ground, [policies[place] for place in fresh], best.total):
            best, at = found, policies.index(found.policy)
        return found is not None

    step = max(last // TUNING.coarse, 1)
    # A good level early lets the poor ones be cut short.
    attempt(*sorted(range(step // 2, last, step), key=lambda place: abs(place - last // 3)), last)
    while (step := math.ceil(step / 2)) > 1:
        attempt(at - step, at + step)
    while attempt(at - 1, at + 1, at - 2, at + 2):
        pass
    return best
