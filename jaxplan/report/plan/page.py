"""The HTML report: one file that needs no network."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from numpy.typing import NDArray

from jaxplan import __version__, palette
from jaxplan.explanation.diagnosis import NEARLY_SURE, Diagnosis, Worth, diagnose, reasons
from jaxplan.model.actions import FIRST_MISSION, UNPINNED
from jaxplan.model.cost import cost_of
from jaxplan.model.problem import Problem
from jaxplan.model.result import Result
from jaxplan.planning.policies.compare import Baseline, Comparison
from jaxplan.planning.policies.compare import baselines as best_policies
from jaxplan.report.common import words
from jaxplan.report.common.svg import page_style, picture
from jaxplan.report.plan import findings, plots
from jaxplan.report.plan.assumptions import assumptions
from jaxplan.report.plan.rules import RuleFindings, depot_uses, shares_capacity

_WIDE, _HALF = 11.0, 5.4  # inches
_MOST_DEMAND_PLOTS = _MOST_DEPOT_PLOTS = 8
_MOST_SPARK_POINTS = 30
_FIRST_CODE = ord("0")  # a plan's row goes into the page as a string, one character a period


def render_report(result: Result, baselines: Sequence[Baseline] | None = None) -> str:
    """The report as HTML. The `baselines` beside the plan are computed if not given; `[]` leaves them out."""
    problem = result.problem
    baselines = best_policies(problem) if baselines is None else list(baselines)
    found, rules = diagnose(problem, result.actions, result.prices), RuleFindings(problem, result.actions)
    worth = _worth(problem, found)
    starts, done = problem.model.starts(result.actions), problem.model.demand.load(result.actions)
    plain_cost = cost_of(problem.model, result.actions)  # without any extra cost, of which the policies know nothing
    savings = Comparison(problem, result.actions, plain_cost, [], baselines).savings

    return template().render(
        result=result,
        problem=problem,
        version=__version__,
        size=findings.size_of(problem),
        ending=findings.how_it_ended(result) if result.settings else None,
        warnings=[*found.warnings, *problem.notes, *filter(None, [result.wide_gap])],
        visits=int(starts.sum()),
        demand=int(problem.demand.sum()),
        flights=int(np.minimum(done, problem.demand).sum()),
        missions=list(zip(problem.missions, done.sum(axis=1), problem.demand.sum(axis=1), strict=True)),
        policies=[(policy, *savings[policy.name]) for policy in baselines],
        missed=findings.group_missed(found.missed),
        reasons=reasons(problem.model.counters),
        worth={thing: findings.best_periods(problem, periods) for thing, (periods, _) in worth.items()},
        closes=not problem.model.places.capacity.all(),
        worthless_place=not (found.depot_worth or any(found.depots_worth.values())),
        depots=depot_uses(problem, result.actions, found),
        on_limits=rules.on_limits(),
        on_components=rules.on_components(),
        assumptions=assumptions(problem),
        pictures=_pictures(result, baselines, {thing: options for thing, (_, options) in worth.items()}, rules),
        fleet=_fleet(result, found, rules),
    )


def _worth(problem: Problem, found: Diagnosis) -> dict[str, tuple[list[Worth], dict[str, str]]]:
    """Each thing of which one more would save something: when and how much, and the options of its plot."""
    things = {findings.shared_place(problem): (found.depot_worth, {"of": "depot"})}
    scarce = sorted(
        filter(found.depots_worth.get, found.depots_worth), key=lambda name: -found.depots_worth[name][0].saving
    )
    things |= {f"place at {name}": (found.depots_worth[name], {"depot": name}) for name in scarce[:_MOST_DEPOT_PLOTS]}
    things["asset"] = found.asset_worth, {"of": "asset"}
    return {thing: entry for thing, entry in things.items() if entry[0]}


@cache
def template() -> Template:
    """The page's template, compiled once."""
    pages = Environment(
        loader=PackageLoader("jaxplan.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters.update(money=words.money, percent=words.percent, counted=words.counted, spans=words.spans)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return pages.get_template("report.html")


def _pictures(
    result: Result, baselines: Sequence[Baseline], worth: dict[str, dict[str, str]], rules: RuleFindings
) -> dict[str, Any]:
    def draw(plot: Callable[..., object], width: float, height: float, **options: Any) -> str:
        return picture(lambda ax: plot(result, ax, **options), width, height)

    fleet, missions = len(result.problem.assets), result.problem.missions
    named = result.problem.model.places.names[1:]
    depots = named if len(named) <= _MOST_DEPOT_PLOTS else ()
    tall = 1.2 + fleet * (0.36 if fleet <= 8 else 0.21) if fleet <= plots.MOST_NAMED else 5.6
    risk_height = tall if len(palette.LINE_COLOURS) < fleet <= plots.MOST_NAMED else min(max(tall, 3.2), 4.2)
    with page_style():
        return {
            "costs": draw(plots.plot_costs, _WIDE, 1.1 + 0.35 * len(baselines), baselines=baselines),
            "schedule": draw(plots.plot_schedule, _WIDE, tall),
            "risk": draw(plots.plot_risk, _WIDE, risk_height),
            "limits": rules.gauges and draw(plots.plot_limits, _WIDE, max(tall, 2.4)),
            "depot": (not depots or shares_capacity(result.problem.model)) and draw(plots.plot_depot, _WIDE, 2.5),
            "depots": {name: draw(plots.plot_depot, _HALF, 2.3, depot=name) for name in depots},
            "demand": {m: draw(plots.plot_demand, _HALF, 2.3, mission=m) for m in missions}
            if len(missions) <= _MOST_DEMAND_PLOTS
            else {},
            "all_demand": len(missions) > _MOST_DEMAND_PLOTS and draw(plots.plot_demand, _WIDE, 2.5),
            "worth": {thing: draw(plots.plot_worth, _HALF, 2.1, **options) for thing, options in worth.items()},
            "convergence": result.history and draw(plots.plot_convergence, _WIDE, 2.6),
        }


def _fleet(result: Result, found: Diagnosis, rules: RuleFindings) -> dict[str, Any]:
    """The data behind the page's table of assets, which its script sorts and filters."""
    problem = result.problem
    starts, flights = problem.model.starts(result.actions), problem.model.sorties(result.actions).sum(axis=1)
    costs = found.failure_cost + problem.model.task.cost * (starts @ problem.model.task.factor)
    sampled = np.linspace(0, problem.periods - 1, min(problem.periods, _MOST_SPARK_POINTS)).round().astype(int)
    sparks = np.round(100 * found.chance[:, sampled] / (found.chance.max() or 1)).astype(int).tolist()
    fixed = problem.model.fixed != UNPINNED
    codes = np.where(rules.grounded, len(problem.actions), result.actions.astype("<u2")) + np.uint16(_FIRST_CODE)
    columns: dict[str, Sequence[Any]] = {
        "name": problem.assets,
        "type": [kind or "" for kind in problem.types],
        "plan": [row.tobytes().decode("utf-16-le") for row in codes.astype("<u2")],
        "fixed": _periods_by_asset(fixed, first=0),
        "underWay": problem.under_way.tolist(),
        "duration": problem.duration.tolist(),
        "visits": _periods_by_asset(starts, first=1),
        "flights": flights.tolist(),
        "spark": sparks,
        "chance": [float(f"{chance:.6g}") for chance in found.chance[:, -1].tolist()],
        "cost": [round(cost, 2) for cost in costs.tolist()],
    }
    if problem.depots:
        columns["depot"] = [problem.depots[d] for d in problem.depot]
    if rules.causes:
        visits = zip(problem.assets, columns["visits"], strict=True)
        columns["causes"] = [[rules.cause_text(rules.causes[name, first]) for first in own] for name, own in visits]
    if rules.gauges:
        columns["left"] = [rules.left_text(rules.at_end(a)) for a in range(len(problem.assets))]
    colours = palette.action_colours(problem.missions)
    key = list(enumerate(problem.actions))
    if len(set(colours)) < len(colours):
        key[FIRST_MISSION:] = [(FIRST_MISSION, "on a mission; point at a cell for its name")]
    return {
        "actions": [*problem.actions, "grounded"],
        "colours": [*colours, palette.grounded_colour(colours)],
        "key": key + [(len(colours), "grounded")] * bool(rules.grounded.any()),
        "periods": [findings.period_name(problem, t + 1) for t in range(problem.periods)],
        "nearlySure": NEARLY_SURE,
        "assets": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
    }


def _periods_by_asset(cells: NDArray[np.bool_], first: int) -> list[list[int]]:
    """The periods of each asset's marked cells, counted from `first`."""
    periods = (np.nonzero(cells)[1] + first).tolist()
    return [periods[begin:end] for begin, end in pairwise([0, *cells.sum(axis=1).cumsum().tolist()])]
