"""A plan beside the two usual policies: maintenance at a fixed interval, and at a risk threshold."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from jaxplan.errors import InputError
from jaxplan.model.actions import MAINTENANCE, Actions
from jaxplan.model.cost import Cost, broken_rules, cost_of
from jaxplan.model.plan import to_actions
from jaxplan.model.problem import Problem
from jaxplan.model.result import Result
from jaxplan.planning.policies import Planner, Rule, Trial, Trigger

_THRESHOLDS = [float(f"{odds / (1 + odds):.2g}") for odds in np.geomspace(1e-5, 20, 64)]
_NEVER = Rule("periods", math.inf)
_COARSE = 7
"""How many levels of a rule are tried before closing in on the best."""
_MOST_WORTHS = 3
"""How many miss costs are tried as a rule's `expendable`."""
_LEADS = (0, 1, 2, 3, 5, 8, 12, 18, 27)
"""The periods that are tried as a rule's `notice` and `run_out`."""


@dataclass(frozen=True, eq=False)
class Baseline:
    """A policy at its best setting, and the legal plan that it makes."""

    name: str
    setting: str
    actions: Actions
    cost: Cost


class Saving(NamedTuple):
    """What a plan saves over a policy; negative when the policy is cheaper."""

    amount: float
    share: float | None  # of the policy's cost; None when only the policy is free


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """A plan beside the policies. `result` is None when the plan was given as bare actions."""

    problem: Problem
    actions: Actions
    cost: Cost
    broken: list[str]
    baselines: list[Baseline]
    result: Result | None = None

    @property
    def savings(self) -> dict[str, Saving]:
        """The saving over each policy, by its name."""
        savings = {}
        for baseline in self.baselines:
            total, amount = baseline.cost.total, baseline.cost.total - self.cost.total
            savings[baseline.name] = Saving(amount, amount / total if total else None if amount else 0.0)
        return savings

    def to_dict(self) -> dict[str, Any]:
        """The object that `compare --json` prints."""

        def summary(actions: Actions, cost: Cost) -> dict[str, Any]:
            return {"cost": asdict(cost), "visits": int(self.problem.model.starts(actions).sum())}

        policies = [
            {"name": policy.name, "setting": policy.setting, **summary(policy.actions, policy.cost)}
            | {"saving": saving.amount, "saving_share": saving.share}
            for policy, saving in zip(self.baselines, self.savings.values(), strict=True)
        ]
        return {"format": 1, **summary(self.actions, self.cost), "broken": self.broken, "baselines": policies}

    def __repr__(self) -> str:
        savings = ", ".join(f"{saving.amount:,.2f} over {name}" for name, saving in self.savings.items())
        return f"Comparison(total={self.cost.total:,.2f}, saves {savings})"


def compare(problem: Problem, plan: Any = None, **settings: Any) -> Comparison:
    """Put a plan beside both policies.

    Without a plan this searches for one, with `settings` as in `solve`. The search starts from the cheaper policy, so
    its plan never costs more than either.
    """
    if plan is not None:
        if settings:
            raise InputError(f"{', '.join(settings)}: a given plan is compared as it is; leave it out to search")
        actions = to_actions(problem, plan)
        result = plan if isinstance(plan, Result) and plan.problem is problem else None
        cost, broken = cost_of(problem.model, actions), broken_rules(problem.model, actions)
        return Comparison(problem, actions, cost, broken, baselines(problem), result)

    for key in settings.keys() & {"start", "extra_cost"}:
        raise InputError(f"{key}: compare does not take it; call solve, and pass its result as the plan")
    from jaxplan.search.solve import solve

    policies = baselines(problem)
    cheaper = min(policies, key=lambda policy: policy.cost.total)
    result = solve(problem, start=cheaper.actions, **settings)
    if result.cost.total > cheaper.cost.total:  # a search that resumes a checkpoint never saw the start
        result = replace(result, actions=cheaper.actions, cost=cheaper.cost)
    return Comparison(problem, result.actions, result.cost, [], policies, result)


def baselines(problem: Problem) -> list[Baseline]:
    """Fixed-interval maintenance and a risk threshold, each at its best setting."""
    planner = Planner(problem)
    intervals = sorted({*range(1, problem.periods + 1), *(round(problem.periods * k) for k in (1.2, 1.5, 2, 3, 5))})
    by_interval: dict[Trigger, Sequence[float]] = {"periods": intervals}
    if planner.wears and planner.pace > 0:
        by_interval["wear"] = sorted({float(f"{interval * planner.pace:.3g}") for interval in intervals})
    by_risk: dict[Trigger, Sequence[float]] = {"total risk": _THRESHOLDS, "period risk": _THRESHOLDS}
    limits_only = _tune_limits(planner, _NEVER) if planner.prospects else None
    policies = {"fixed interval": by_interval, "risk threshold": by_risk}
    return [_best(name, planner, levels, limits_only) for name, levels in policies.items()]


def _best(name: str, planner: Planner, levels: dict[Trigger, Sequence[float]], limits_only: Trial | None) -> Baseline:
    """A policy at its best setting. `limits_only` is the best of visiting only as limits demand, if there are any."""
    if limits_only and not planner.failure_cost.any():  # no other visit can repay its cost
        best = limits_only
    else:
        rule = limits_only.rule if limits_only else _NEVER
        tuned = (_tune(planner, replace(rule, trigger=trigger), levels[trigger]) for trigger in levels)
        best = min(tuned, key=lambda trial: trial.total)
        for manner in _manners(planner, best):
            other = _tune(planner, replace(best.rule, **manner), levels[best.rule.trigger])
            best = min(best, other, key=lambda trial: trial.total)
        if limits_only:
            best = min(limits_only, best, _tune_limits(planner, best.rule), key=lambda trial: trial.total)
    actions = planner.with_hindsight(best.actions)
    visiting = ((actions == MAINTENANCE) & (planner.fixed != MAINTENANCE)).any()
    setting = _setting(best.rule, limited=limits_only is not None) if visiting else "no visits"
    return Baseline(name, setting, actions, cost_of(planner.problem.model, actions))


def _manners(planner: Planner, plain: Trial) -> Iterator[dict[str, Any]]:
    """The changes to a plain rule that can make a difference in this problem."""
    problem = planner.problem
    if not planner.equal_visits:
        yield {"short_first": True}
    if plain.rule.trigger in ("total risk", "period risk") and np.ptp(planner.stakes) > 0:
        yield {"by_cost": True}
    if (planner.spare < planner.room).any():
        dearest = problem.miss_cost.max(where=problem.model.demand.load(plain.actions) < problem.demand, initial=0)
        worths = np.unique(problem.miss_cost[(planner.wanted > 0) & (problem.miss_cost < dearest)])
        for worth in (0.0, *worths[:: len(worths) // _MOST_WORTHS + 1].tolist()):
            yield {"spares_only": True, "expendable": worth}


def _setting(rule: Rule, limited: bool) -> str:
    if not limited:
        return str(rule)
    early = f"up to {rule.notice} period{'s' * (rule.notice > 1)} before" if rule.notice else "when"
    at_limits = f"{early} a limit is reached"
    if rule.run_out:
        at_limits += ", but not for the last " + (f"{rule.run_out} periods" if rule.run_out > 1 else "period")
    return f"only {at_limits}" if rule.level == math.inf else f"{rule}, or {at_limits}"


def _tune_limits(planner: Planner, rule: Rule) -> Trial:
    """The rule with its cheapest notice, and then its cheapest run-out."""
    best = Trial(math.inf, planner.fixed, rule)
    for key in ("notice", "run_out"):
        changes: list[dict[str, Any]] = [{key: periods} for periods in _LEADS if periods < planner.problem.periods]
        best = planner.cheapest([replace(best.rule, **change) for change in changes], best.total) or best
    return best


def _tune(planner: Planner, rule: Rule, levels: Sequence[float]) -> Trial:
    """The rule at its cheapest level: a coarse scan, then ever closer neighbours of the best so far."""
    rules = [replace(rule, level=level) for level in (*levels, math.inf)]
    best, at = Trial(math.inf, planner.fixed, rules[0]), 0
    untried = set(range(len(rules)))

    def attempt(*places: int) -> bool:
        nonlocal best, at
        fresh = [place for place in places if place in untried]
        untried.difference_update(fresh)
        if found := planner.cheapest([rules[place] for place in fresh], best.total):
            best, at = found, rules.index(found.rule)
        return found is not None

    step = max(len(levels) // _COARSE, 1)
    # A good level early lets the poor ones be cut short.
    attempt(*sorted(range(step // 2, len(levels), step), key=lambda place: abs(place - len(levels) // 3)), len(levels))
    while (step := math.ceil(step / 2)) > 1:
        attempt(at - step, at + step)
    while attempt(at - 1, at + 1, at - 2, at + 2):
        pass
    return best
