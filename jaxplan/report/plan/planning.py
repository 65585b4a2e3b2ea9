"""Comparisons, simulations and a replan's changes for people: in the terminal, and as rows."""

from collections.abc import Sequence

from rich.console import Console

from jaxplan.errors import some
from jaxplan.model.actions import Actions
from jaxplan.model.cost import Cost
from jaxplan.model.problem import Problem
from jaxplan.planning.policies.compare import Comparison
from jaxplan.planning.replan.changes import Changes
from jaxplan.planning.simulate import TAIL, Simulation
from jaxplan.report.common.words import chance, counted, money, percent, printable
from jaxplan.report.plan.rows import Rows
from jaxplan.report.plan.terminal import show_table

_MOST_ROWS = 20


def show_comparison(console: Console, comparison: Comparison) -> None:
    """Print the plan's cost beside each policy's, and the saving."""

    def row(name: str, actions: Actions, cost: Cost) -> list[str]:
        parts = (cost.total, cost.failure, cost.maintenance, cost.missed)
        return [name, *map(money, parts), f"{comparison.problem.model.starts(actions).sum():,}"]

    rows = [row("plan", comparison.actions, comparison.cost)]
    rows += [row(policy.name, policy.actions, policy.cost) for policy in comparison.baselines]
    show_table(console, ["", "total", "failure", "maintenance", "missed", "visits"], rows, right={1, 2, 3, 4, 5})
    for policy, (amount, share) in zip(comparison.baselines, comparison.savings.values(), strict=True):
        size = money(abs(amount)) + ("" if share is None else f" ({percent(abs(share))})")
        verdict = f"saves {size} over" if amount > 0 else f"costs {size} more than"
        if abs(amount) <= 1e-9 * policy.cost.total:
            verdict = "costs the same as"
        _say(console, f"The plan {verdict} the best {policy.name}: {policy.setting}.")
    if comparison.result is not None and comparison.result.gap is not None:
        _say(console, f"It is proven to be within {percent(comparison.result.gap)} of the optimum.")
    show_broken(console, comparison.broken)


def show_broken(console: Console, broken: Sequence[str]) -> None:
    """Print the rules that a plan breaks, if any."""
    if broken:
        console.print(f"The plan breaks {counted(len(broken), 'rule')}:", style="bold red")
        console.out("\n".join(f"  {printable(rule)}" for rule in broken))


def show_simulation(console: Console, simulation: Simulation) -> None:
    """Print the spread of cost, the assets most likely to fail, and what was assumed."""
    rows = [
        ["computed", money(simulation.expected.total), ""],
        ["mean", money(simulation.mean), f"standard error {money(simulation.standard_error)}"],
        ["standard deviation", money(simulation.std), ""],
        *([f"{level}th percentile", money(cost), ""] for level, cost in simulation.percentiles.items()),
        ["tail mean", money(simulation.tail_mean()), f"the mean of the worst {TAIL:.0%} of runs"],
    ]
    show_table(console, [f"{counted(simulation.runs, 'run')}, seed {simulation.seed}", "cost", ""], rows, right={1})
    chances = sorted(simulation.failure_chance.items(), key=lambda item: -item[1])
    columns = 3 if simulation.problem.risk == "expected" else 2
    rows = [[name, chance(p), f"{simulation.mean_failures[name]:.3f}"][:columns] for name, p in chances[:_MOST_ROWS]]
    show_table(console, ["asset", "chance of failure", "mean failures"][:columns], rows, right={1, 2})
    if rest := chances[_MOST_ROWS:]:
        _say(console, f"{counted(len(rest), 'more asset')} at {chance(rest[0][1])} or less; --json lists them all.")
    _say(console, f'Assumed, as risk is "{simulation.problem.risk}": {simulation.assumes} Assets fail independently.')


def show_changes(console: Console, changes: Changes) -> None:
    """Print who came and went, the visits that changed, and how many cells did."""
    frozen = f", with {changes.freeze:,} frozen" if changes.freeze else ""
    console.print()
    console.print(f"Changes after {counted(changes.elapsed, 'period')}{frozen}", style="bold")
    under_way = [f"{name} ({counted(left, 'period')} left)" for name, left in changes.under_way.items()]
    for label, names in (
        ("Assets that joined", changes.assets_joined),
        ("Assets that left", changes.assets_left),
        ("Missions newly flown", changes.missions_joined),
        ("Missions that left", changes.missions_left),
        ("Visits under way", under_way),
    ):
        if names:
            _say(console, f"{label}: {some(names)}.")
    kinds = ["added" if was is None else "dropped" if now is None else "moved" for _, was, now in changes.visits]
    tally = ", ".join(f"{kinds.count(kind):,} {kind}" for kind in ("moved", "added", "dropped"))
    _say(console, f"Visits: {changes.visits_kept:,} kept, {tally}.")
    _say(console, f"Cells: {len(changes.cells):,} changed, of the {changes.compared:,} that both plans cover.")
    rows = [[v.asset, kind, str(v.was or ""), str(v.now or "")] for v, kind in zip(changes.visits, kinds, strict=True)]
    _listed(console, ["asset", "visit", "from period", "to period"], rows, {2, 3}, "visit")
    if len(changes.cells) <= _MOST_ROWS:
        rows = [[cell.asset, str(cell.period), cell.was, cell.now] for cell in changes.cells]
        _listed(console, ["asset", "period", "was", "now"], rows, {1}, "cell")
    else:
        _say(console, "--json and --out list every change.")


def change_rows(problem: Problem, changes: Changes) -> Rows:
    """Every changed cell, by period, header first."""
    days = problem.dates
    rows: Rows = [["period", *(["date"] if days else []), "asset", "was", "now"]]
    return rows + [[t, *([days[t - 1]] if days else []), asset, was, now] for asset, t, was, now in changes.cells]


def _listed(console: Console, heads: list[str], rows: list[list[str]], right: set[int], noun: str) -> None:
    if rows:
        console.print()
        show_table(console, heads, rows[:_MOST_ROWS], right)
    if len(rows) > _MOST_ROWS:
        _say(console, f"And {counted(len(rows) - _MOST_ROWS, f'later {noun}')}.")


def _say(console: Console, sentence: str) -> None:
    console.print(printable(sentence), soft_wrap=not console.is_terminal)
