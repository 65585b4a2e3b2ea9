"""A plan beside the two usual policies: maintenance at a fixed interval, and at a risk threshold."""

from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

from jaxplan.errors import InputError
from jaxplan.model.actions import MAINTENANCE, Actions
from jaxplan.model.cost import Cost, broken_rules, cost_of
from jaxplan.model.plan import to_actions
from jaxplan.model.problem import Problem
from jaxplan.model.result import Result
from jaxplan.planning.policies.groundwork import Groundwork
from jaxplan.planning.policies.hindsight import with_hindsight
from jaxplan.planning.policies.selection import best_settings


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
    ground, found = Groundwork(problem), []
    for name, best in best_settings(ground).items():
        actions = with_hindsight(ground, best.actions)
        visiting = ((actions == MAINTENANCE) & (ground.fixed != MAINTENANCE)).any()
        setting = best.policy.words(limited=ground.prospects is not None) if visiting else "no visits"
        found.append(Baseline(name, setting, actions, cost_of(problem.model, actions)))
    return found
