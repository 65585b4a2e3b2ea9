"""Plan again with fresh forecasts, starting from the previous plan."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

from jaxplan.errors import InputError
from jaxplan.model import checks
from jaxplan.model.cost import cost_of
from jaxplan.model.problem import Problem
from jaxplan.model.result import Result
from jaxplan.planning.replan.carry_over import Carried, carry_over
from jaxplan.planning.replan.changes import Changes, list_changes
from jaxplan.planning.replan.keep_missions import with_missions_kept


@dataclass(frozen=True, eq=False, repr=False)
class Replanned(Result):
    """A result with its `changes`. Its `problem` holds the visits under way, and the frozen window as pins."""

    changes: Changes = field(kw_only=True)


def replan(
    previous: Any, elapsed: int, problem: Problem, freeze: int = 0, *, move_cost: float = 0.0, **settings: Any
) -> Replanned:
    """Plan `problem`, whose period 1 is period `elapsed + 1` of the previous plan.

    `previous` is a result, a plan by name, or the path of a result.json, its folder or a plan table. Visits under way
    go on, and the first `freeze` periods stay as they were. Each previous visit that is moved or dropped costs
    `move_cost`. `settings` are those of `solve`.
    """
    return resume(carry_over(previous, elapsed, problem, freeze), move_cost=move_cost, **settings)


def resume(carried: Carried, *, move_cost: float = 0.0, **settings: Any) -> Replanned:
    """Search from a plan that was carried over, then undo the changes that gain nothing."""
    if "start" in settings:
        raise InputError("start: replan starts from the previous plan")
    from jaxplan.search.solve import solve

    problem = carried.problem
    charge = float(checks.amounts("move_cost", move_cost))
    result = solve(problem, start=carried.start, bookings=charge * carried.starts if charge else None, **settings)
    values = {item.name: getattr(result, item.name) for item in fields(Result)}
    if result.extra_cost is None:  # the caller's own term may care who flies what
        values["actions"] = with_missions_kept(problem.model, result.actions, carried.actions)
        cost = cost_of(problem.model, values["actions"])
        values["move_cost"] = (
            charge * int((carried.starts & ~problem.model.starts(values["actions"])).sum()) if charge else None
        )
        values["cost"] = replace(cost, total=cost.total + (values["move_cost"] or 0.0))
    return Replanned(**values, changes=list_changes(carried, values["actions"]))
