"""A result as rows of cells, header first, for CSV files and the workbook."""

from jaxplan.explanation.diagnosis import Miss, Visit, visits, worth_by_depot
from jaxplan.explanation.visit_causes import Cause
from jaxplan.io.plan_table import period_heads
from jaxplan.model.problem import Problem
from jaxplan.model.result import Result
from jaxplan.report.plan.rules import RuleFindings

Rows = list[list[object]]


def plan_rows(result: Result) -> Rows:
    """The plan table."""
    rows: Rows = [["asset", *period_heads(result.problem)]]
    rows.extend([name, *cells] for name, cells in result.plan.items())
    return rows


def visit_rows(result: Result) -> Rows:
    """The depot's visits, by their first period. Depots, limits and components add columns, if there are any."""
    problem = result.problem
    types = dict(zip(problem.assets, problem.types, strict=True))
    rows: Rows = [[*_period_head(problem), "asset", "type", "last_period", "cost", "note"]]
    found = visits(problem, result.actions)
    for visit in found:
        note = "under way" if visit.under_way else "pinned" if visit.pinned else ""
        rows.append(
            [*_period(problem, visit.first), visit.asset, types[visit.asset] or "", visit.last, visit.cost, note]
        )
    for head, cells in _rule_columns(result, found).items():
        for row, cell in zip(rows, [head, *cells], strict=True):
            row.append(cell)
    return rows


def _rule_columns(result: Result, listed: list[Visit]) -> dict[str, list[object]]:
    problem, rules = result.problem, RuleFindings(result.problem, result.actions)
    columns: dict[str, list[object]] = {}
    if problem.depots:
        homes = dict(zip(problem.assets, problem.depot.tolist(), strict=True))
        columns["depot"] = [problem.depots[homes[visit.asset]] for visit in listed]
    if not rules.gauges and problem.components is None:
        return columns
    causes = [rules.causes.get((visit.asset, visit.first), Cause(None, None, {})) for visit in listed]
    if rules.gauges:
        columns["forced_by"] = [cause.limit or "" for cause in causes]
    if problem.components is not None:
        columns["component"] = [cause.component or "" for cause in causes]
    left = [rules.left_cells(cause.left) for cause in causes]
    return columns | {f"{name}_left": [cells[c] for cells in left] for c, name in enumerate(rules.gauges)}


def limit_rows(rules: RuleFindings) -> Rows:
    """What each asset has left of its limits at the horizon's end, and for how long it is grounded."""
    rows: Rows = [["asset", *(f"{name}_left_at_end" for name in rules.gauges), "periods_grounded"]]
    for a, (name, grounded) in enumerate(zip(rules.problem.assets, rules.grounded.sum(axis=1).tolist(), strict=True)):
        rows.append([name, *rules.left_cells(rules.at_end(a)), grounded])
    return rows


def depot_rows(result: Result) -> Rows:
    """The load and capacity of each named row of places by period, with about how much one more place would save."""
    problem, places = result.problem, result.problem.model.places
    load, capacity = places.load(result.actions).tolist(), places.capacity.tolist()
    worth = {name: dict(own) for name, own in worth_by_depot(problem, result.actions, result.prices).items()}
    rows: Rows = [[*_period_head(problem), "depot", "assets", "capacity", "one_more_place"]]
    for t in range(problem.periods):
        for row, name in enumerate(places.names[1:], 1):
            rows.append([*_period(problem, t + 1), name, load[row][t], capacity[row][t], worth[name].get(t + 1, "")])
    return rows


def missed_rows(problem: Problem, missed: list[Miss]) -> Rows:
    """The missed missions, by period."""
    rows: Rows = [[*_period_head(problem), "mission", "flights", "cost", "reason"]]
    return rows + [[*_period(problem, miss.period), *miss[1:]] for miss in missed]


def _period_head(problem: Problem) -> list[object]:
    return ["period", "date"] if problem.dates else ["period"]


def _period(problem: Problem, period: int) -> list[object]:
    return [period, problem.dates[period - 1]] if problem.dates else [period]
