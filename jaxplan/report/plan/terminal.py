"""A plan and its cost in the terminal."""

import string
from collections.abc import Sequence

import numpy as np
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from jaxplan.errors import some
from jaxplan.explanation.diagnosis import Diagnosis, diagnose, reasons
from jaxplan.explanation.standing import grounded_cells
from jaxplan.model.actions import FIRST_MISSION, MAINTENANCE, Actions
from jaxplan.model.cost import Cost
from jaxplan.model.problem import Problem
from jaxplan.model.result import Result
from jaxplan.palette import action_colours, grounded_colour
from jaxplan.report.common.words import chance, counted, money, percent, printable, spans
from jaxplan.report.plan.findings import (
    best_periods,
    group_missed,
    how_it_ended,
    outlook_of,
    period_name,
    shared_place,
    size_of,
)
from jaxplan.report.plan.rules import RuleFindings, depot_uses, places_in_all

MOST_ROWS = 40
"""A larger fleet gets a summary in place of its plan."""

_MOST_GROUPS = _MOST_VISITS = 12
_LOG_WIDTH = 160
_MARKS, _ANY_MISSION = f"123456789{string.ascii_letters}0", "+"


def show_result(console: Console, result: Result) -> None:
    """Print the plan or its summary, the cost, the missed missions, what is scarce, and warnings."""
    problem = result.problem
    found = diagnose(problem, result.actions, result.prices)
    _title(console, problem)
    if len(problem.assets) <= MOST_ROWS:
        show_plan(console, problem, result.actions, found)
    else:
        show_summary(console, problem, result.actions, found)
    show_rules(console, problem, result.actions, found)
    show_cost(console, result.cost, result)
    show_missed(console, problem, found)
    places = [(f"place at {name}", worth) for name, worth in found.depots_worth.items()]
    for what, worth in ((shared_place(problem), found.depot_worth), *places, ("asset", found.asset_worth)):
        if worth:
            _say(console, f"One more {what} would save {best_periods(problem, worth)}.")
    if len(problem.missions) > 1:
        _say(console, f"Assets change mission {counted(result.mission_changes, 'time')}.")
    _say(console, how_it_ended(result), "dim")
    _show_warnings(console, [*found.warnings, *filter(None, [result.wide_gap])])


def show_evaluation(console: Console, problem: Problem, actions: Actions, cost: Cost, broken: Sequence[str]) -> None:
    """Print a given plan's cost, its missed missions, warnings, and every rule that it breaks."""
    found = diagnose(problem, actions)
    _title(console, problem)
    show_rules(console, problem, actions, found)
    show_cost(console, cost)
    show_missed(console, problem, found)
    _show_warnings(console, found.warnings)
    if not broken:
        _say(console, "The plan keeps every rule.", "bold")
        return
    _say(console, f"The plan breaks {counted(len(broken), 'rule')}:", "bold red")
    console.out("\n".join(f"  {printable(rule)}" for rule in broken))


def show_plan(console: Console, problem: Problem, actions: Actions, found: Diagnosis) -> None:
    """Print the whole plan: with the actions' names if they fit the terminal, else with a character each."""
    width = console.width if console.is_terminal else max(console.width, _LOG_WIDTH)
    colours, words = action_colours(problem.missions), [*map(printable, problem.actions), "grounded"]
    styles = ["dim", "bold reverse", *colours[FIRST_MISSION:], grounded_colour(colours)]
    grounded = grounded_cells(problem.model, actions)
    actions = np.where(grounded, len(colours), actions.astype(np.int16))
    names = [printable(name) for name in problem.assets]
    chances = [chance(value) for value in found.chance[:, -1]]
    room = width - max(map(cell_len, ["asset", *names])) - len("  may fail")
    columns = [
        max(len(str(t + 1)), *(cell_len(words[code]) for code in set(codes)))
        for t, codes in enumerate(actions.T.tolist())
    ]
    rows: list[list[str | Text]]
    if sum(columns) + 2 * problem.periods <= room:
        rows = [
            [name, *(Text(words[code], styles[code]) for code in codes), last]
            for name, codes, last in zip(names, actions.tolist(), chances, strict=True)
        ]
        heads = ["asset", *map(str, range(1, problem.periods + 1)), "may fail"]
        show_table(console, heads, rows, right={problem.periods + 1})
        return

    marks = _marks(problem.missions)
    gap = " " * (2 * problem.periods + 2 <= room)
    block = problem.periods if problem.periods + 2 <= room else max((room - 2) // 10 * 10, 10)
    for first in range(0, problem.periods, block):
        rows = [
            [name, Text(gap).join(Text(marks[code], styles[code]) for code in codes), last]
            for name, codes, last in zip(names, actions[:, first : first + block].tolist(), chances, strict=True)
        ]
        ruler = _ruler(first, min(first + block, problem.periods), 1 + len(gap))
        kept = 3 if first + block >= problem.periods else 2
        show_table(console, ["asset", ruler, "may fail"][:kept], [row[:kept] for row in rows], right={2})
    key = {
        mark: Text.assemble((mark, style), " on a mission" if mark == _ANY_MISSION else f" {word}")
        for mark, style, word in zip(marks, styles, words if grounded.any() else words[:-1], strict=False)
    }
    console.print(Text("   ").join(key.values()), end="\n\n", soft_wrap=not console.is_terminal)


def show_summary(console: Console, problem: Problem, actions: Actions, found: Diagnosis) -> None:
    """Print what a large fleet's plan comes to: the depot's use, the missions flown, and the riskiest assets."""
    starts, load = problem.model.starts(actions), problem.model.places.load(actions)[0]
    capacity = places_in_all(problem.model)
    whose, it_is = ("depots'", "Together they are") if len(problem.depots) > 1 else ("depot's", "It is")
    full = (np.flatnonzero((load >= capacity) & (load > 0)) + 1).tolist()
    _say(
        console,
        f"{counted(starts.sum(), 'visit')} by {counted(starts.any(axis=1).sum(), 'asset')} "
        f"take {load.sum():,} of the {whose} {capacity.sum():,} places. {it_is} "
        + (f"full in period{'s' * (len(full) > 1)} {spans(full)}." if full else "never full."),
    )
    console.print()
    if starts.any():
        rows = [
            [period_name(problem, t + 1), some([problem.assets[a] for a in np.flatnonzero(starts[:, t])], 6)]
            for t in np.flatnonzero(starts.any(axis=0))[:3].tolist()
        ]
        show_table(console, ["period", "first into the depot"], rows)
    if problem.missions:
        sums = problem.demand.sum(axis=1).tolist(), problem.model.demand.load(actions).sum(axis=1).tolist()
        totals = list(zip(problem.missions, *sums, strict=True))
        if len(totals) > _MOST_GROUPS:  # those with misses are listed with the reasons
            totals = [(f"all {len(totals):,} types", sum(sums[0]), sum(sums[1]))]
        rows = [[name, f"{demand:,}", f"{done:,}", f"{demand - done:,}"] for name, demand, done in totals]
        show_table(console, ["mission", "demand", "flown", "missed"], rows, right={1, 2, 3})
    rows = [
        [
            problem.assets[a],
            chance(found.chance[a, -1]),
            money(found.failure_cost[a]),
            spans((np.flatnonzero(actions[a] == MAINTENANCE) + 1).tolist()) or "none",
        ]
        for a in np.argsort(-found.chance[:, -1], kind="stable")[:5]
    ]
    show_table(console, ["riskiest assets", "may fail", "failure cost", "periods in the depot"], rows, right={1, 2})


def show_rules(console: Console, problem: Problem, actions: Actions, found: Diagnosis) -> None:
    """Print each named depot's use, and what limits and components have to do with the visits."""
    if depots := depot_uses(problem, actions, found):
        heads = ["depot", "assets", "visits", "places taken", "full in periods"]
        show_table(console, heads, [depot[: len(heads)] for depot in depots], right={1, 2, 3})
    rules = RuleFindings(problem, actions)
    if first := sorted(rules.causes.items(), key=lambda visit: visit[0][1])[:_MOST_VISITS]:
        columns = {
            "visit" if len(first) == len(rules.causes) else "first visits": [asset for (asset, _), _ in first],
            "period": [period_name(problem, period) for (_, period), _ in first],
            "forced by": [cause.limit or "" for _, cause in first],
            "driven by": [cause.component or "" for _, cause in first],
            "left": [rules.left_text(cause.left) for _, cause in first],
        }
        columns = {head: cells for head, cells in columns.items() if any(cells)}
        show_table(console, list(columns), list(zip(*columns.values(), strict=True)))
    if sentences := rules.on_limits() + rules.on_components():
        for sentence in sentences:
            _say(console, sentence)
        console.print()


def show_cost(console: Console, cost: Cost, result: Result | None = None) -> None:
    """Print the total and its parts, with what the search of a `result` proved."""
    parts: dict[str, float | None] = {"failure": cost.failure, "maintenance": cost.maintenance, "missed": cost.missed}
    parts |= {"moved visits": result.move_cost, "extra": result.extra_cost} if result else {}
    rows = [[f"  {name}", money(value), ""] for name, value in parts.items() if value is not None]
    if result and result.minimised is not None:
        rows += [["minimised", money(result.minimised), f"with {outlook_of(result)}; compare what-ifs by this"]]
    if result and result.bound is not None:
        rows += [["bound", money(result.bound), "no plan can cost less"], ["gap", percent(result.gap or 0), ""]]
    if result and result.forced:
        rows += [["forced", money(result.forced), "no plan avoids this much"]]
        rows += [
            ["avoidable", money(cost.total - result.forced), f"with a gap of {percent(result.avoidable_gap or 0)}"]
        ]
    show_table(console, ["total cost", money(cost.total), ""], rows, right={1})


def show_missed(console: Console, problem: Problem, found: Diagnosis) -> None:
    """Print the missed missions, and why they are missed."""
    groups = group_missed(found.missed)
    if not groups:
        if problem.demand.any():
            _say(console, "No mission is missed.")
        return
    shown = groups[:_MOST_GROUPS]
    rows = [[g.mission, f"{g.flights:,}", money(g.cost), g.reason, spans(g.periods, 5)] for g in shown]
    if rest := groups[_MOST_GROUPS:]:
        rows.append(["others", f"{sum(g.flights for g in rest):,}", money(sum(g.cost for g in rest)), "", ""])
    show_table(console, ["missed", "flights", "cost", "why", "periods"], rows, right={1, 2})
    for reason in dict.fromkeys(group.reason for group in shown):
        _say(console, f"{reason}: {reasons(problem.model.counters)[reason]}.", "dim")
    console.print()


def show_table(
    console: Console, heads: Sequence[str], rows: Sequence[Sequence[str | Text]], right: set[int] | None = None
) -> None:
    """Print aligned columns and a blank line. No cell is ever cut; `right` holds the right-aligned columns."""
    table = [[Text(printable(head), "bold") for head in heads]]
    table += [[Text(printable(cell)) if isinstance(cell, str) else cell for cell in row] for row in rows]
    widths = [max(cell.cell_len for cell in column) for column in zip(*table, strict=True)]
    for row in table:
        line = Text()
        for c, (cell, width) in enumerate(zip(row, widths, strict=True)):
            fill = " " * (width - cell.cell_len)
            line += Text.assemble(fill, cell, "  ") if c in (right or ()) else Text.assemble(cell, fill, "  ")
        line.rstrip()
        console.print(line, soft_wrap=True)
    console.print()


def _title(console: Console, problem: Problem) -> None:
    since = f", from {problem.dates[0]:%Y-%m-%d}" if problem.dates else ""
    _say(console, f"{problem.name}: " * bool(problem.name) + size_of(problem) + since, "bold")
    console.print()


def _show_warnings(console: Console, warnings: Sequence[str]) -> None:
    for warning in warnings:
        _say(console, f"warning: {warning}", "bold yellow")


def _say(console: Console, sentence: str, style: str = "") -> None:
    console.print(Text(printable(sentence), style), soft_wrap=not console.is_terminal)


def _marks(missions: Sequence[str]) -> list[str]:
    """A character for each action, and one for grounded cells.

    Missions have their initials if those tell them apart, else digits and letters, or all one if those run out.
    """
    initials = [name[0].lower() for name in missions]
    if len(set(initials)) < len(missions) or not set(initials) <= set(string.ascii_lowercase):
        initials = list(_MARKS[: len(missions)] if len(missions) <= len(_MARKS) else _ANY_MISSION * len(missions))
    return [".", "#", *initials, "!"]


def _ruler(first: int, end: int, step: int) -> str:
    """Period numbers for columns `first` to `end`, each beginning over its own column."""
    ruler = str(first + 1)
    for period in range(first + 5, end + 1, 5):
        ruler = ruler.ljust((period - first - 1) * step) + str(period)
    return ruler
