"""A result as rows of cells, header first, for CSV files and the workbook."""

from jaxplan.io.plan_table import period_heads
from jaxplan.model.diagnosis import Miss, visits
from jaxplan.model.problem import Problem
from jaxplan.model.result import Result

Rows = list[list[object]]


def plan_rows(result: Result) -> Rows:
    """The plan table."""
    rows: Rows = [["asset", *period_heads(result.problem)]]
    rows.extend([name, *cells] for name, cells in result.plan.items())
    return rows


def visit_rows(result: Result) -> Rows:
    """The depot's visits, by their first period."""
    problem = result.problem
    types = dict(zip(problem.assets, problem.types, strict=True))
    rows: Rows = [[*_period_head(problem), "asset", "type", "last_period", "cost", "note"]]
    for visit in visits(problem, result.actions):
        note = "under way" if visit.under_way else "pinned" if visit.pinned else ""
        rows.append(
            [*_period(problem, visit.first), visit.asset, types[visit.asset] or "", visit.last, visit.cost, note]
        )
    return rows


def missed_rows(problem: Problem, missed: list[Miss]) -> Rows:
    """The missed missions, by period."""
    rows: Rows = [[*_period_head(problem), "mission", "flights", "cost", "reason"]]
    return rows + [[*_period(problem, miss.period), *miss[1:]] for miss in missed]


def _period_head(problem: Problem) -> list[object]:
    return ["period", "date"] if problem.dates else ["period"]


def _period(problem: Problem, period: int) -> list[object]:
    return [period, problem.dates[period - 1]] if problem.dates else [period]
