"""What was read from a problem file, as data and in the terminal."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from rich.cells import cell_len
from rich.console import Console

from jaxplan.errors import some
from jaxplan.explanation.best_case import rule_warnings
from jaxplan.explanation.shortfall import shortfalls
from jaxplan.io.fleet import ProblemSources
from jaxplan.model.actions import UNPINNED
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.model.problem import Problem
from jaxplan.model.rules import KEYS, LEFT_OF, keys_per
from jaxplan.report.common.words import chance, counted, printable, spans
from jaxplan.report.plan.rules import RENEWS_ALL, shares_capacity

FORMAT = 1

_MOST_UNMET = 20
_NAMES = ("asset", "mission", "type", "limits", "depot", "components")


def overview(problem: Problem, sources: ProblemSources) -> dict[str, Any]:
    """The object that `check --json` prints."""
    periods = sorted({round(problem.periods * share) for share in (0.25, 0.5, 1)} - {0})
    use = ordinary_use(problem)
    ages = [round(period * use, 9) for period in periods]

    def chances(table: Floats) -> list[list[float]]:
        return (-np.expm1(-hazard_at(table, np.tile(ages, (len(table), 1))))).tolist()

    before, after = chances(problem.before_hazard), chances(problem.after_hazard)
    rules = _asset_rules(problem)
    return {
        "format": FORMAT,
        "name": problem.name,
        "periods": problem.periods,
        "dates": problem.dates and [day.isoformat() for day in problem.dates],
        "risk": problem.risk,
        "idle_wear": problem.idle_wear,
        "end_margin": problem.end_margin,
        "capacity": problem.capacity.tolist(),
        **_fleet_rules(problem),
        "pins": int((problem.pins != UNPINNED).sum()),
        "missions": [
            {
                "name": name,
                "demand": problem.demand[m].tolist(),
                "miss_cost": problem.miss_cost[m].tolist(),
                "wear": float(problem.wear[m]),
                "eligible": int(np.count_nonzero(problem.allowance[:, m])),
            }
            for m, name in enumerate(problem.missions)
        ],
        "ordinary_use": use,
        "periods_of_use": periods,
        "ages": [int(age) if age.is_integer() else age for age in ages],
        "assets": [
            {
                "name": name,
                "type": problem.types[a],
                "failure_cost": float(problem.failure_cost[a]),
                "maintenance_cost": float(problem.maintenance_cost[a]),
                "duration": int(problem.duration[a]),
                "under_way": int(problem.under_way[a]),
                "limits": {m: n for m, n in zip(problem.missions, allowed, strict=True) if n < problem.periods},
                **{key: values[a] for key, values in rules.items()},
                "before": before[a],
                "after": after[a],
            }
            for a, (name, allowed) in enumerate(zip(problem.assets, problem.allowance.tolist(), strict=True))
        ],
        "tables": [
            {"key": key, "source": source, "rows": rows}
            for key, source, rows in dict.fromkeys((key, t.source, len(t.rows)) for key, t in sources.tables)
        ],
        "fits": [{"source": source, **asdict(fit)} for source, fit in dict.fromkeys(sources.fits)],
        "unmet": [shortfall._asdict() for shortfall in shortfalls(problem.model)],
        "warnings": [*problem.notes, *rule_warnings(problem.model)],
    }


def ordinary_use(problem: Problem) -> float:
    """The age that an asset gains in a period, on average, if the whole fleet shares the demand and otherwise idles."""
    fleet, wanted = len(problem.assets), problem.demand.sum(axis=0)
    flown = problem.demand * np.minimum(fleet / np.maximum(wanted, 1), 1)
    beyond_idling = ((problem.wear - problem.idle_wear) @ flown).mean() / fleet
    return float(f"{problem.idle_wear + beyond_idling:.3g}")


def _fleet_rules(problem: Problem) -> dict[str, Any]:
    """The keys for named depots and for rules by period, if there are any. `capacity` is None if it cannot bind."""
    rules: dict[str, Any] = {} if shares_capacity(problem.model) else {"capacity": None}
    if len(places := problem.model.places) > 1:
        depots = zip(places.names[1:], places.capacity[1:].tolist(), strict=True)
        rules["depots"] = [{"name": name, "capacity": capacity} for name, capacity in depots]
    return rules | _used(problem, "period")


def _used(problem: Problem, axis: str) -> dict[str, list[Any]]:
    """The values of the rules' keys along this axis, for those that have any effect."""
    return {
        key: values.tolist() for key in keys_per(axis) if ((values := getattr(problem, key)) != KEYS[key].default).any()
    }


def _asset_rules(problem: Problem) -> dict[str, list[Any]]:
    """Each operating rule that some asset has, with None for those that do not."""
    rules: dict[str, list[Any]] = {"depot": [problem.depots[d] for d in problem.depot]} if problem.depots else {}
    for key, values in _used(problem, "asset").items():
        rules[key] = [None if value == KEYS[key].default else value for value in values]
    if (parts := problem.components) is not None:
        rules["components"] = [[] for _ in problem.assets]
        for a, name, cost in zip(parts.asset, parts.names, parts.costs(problem.failure_cost).tolist(), strict=True):
            rules["components"][a].append({"name": name, "failure_cost": cost})
    return rules


def show_overview(console: Console, facts: dict[str, Any], most_assets: int | None) -> None:
    """Print an `overview`, with at most `most_assets` rows of assets, and as many of mission types."""

    def say(line: str = "", style: str = "") -> None:
        console.print(printable(line), style=style, soft_wrap=True)

    def say_more(items: list[Any], most: int | None) -> None:
        if more := len(items) - len(items[:most]):
            say(f"and {more:,} more; --all lists them", "dim")

    assets, missions = facts["assets"], facts["missions"]
    sizes = [counted(len(assets), "asset"), counted(facts["periods"], "period"), counted(len(missions), "mission type")]
    say(f"{facts['name'] or 'The problem'} is valid: {', '.join(sizes)}", "bold")
    for label, text in _settings(facts):
        say(f"  {label:<9} {text}")
    if missions:
        say()
        rows = [
            [
                m["name"],
                _range(m["demand"]),
                _number(sum(m["demand"])),
                _range(m["miss_cost"]),
                m["wear"],
                m["eligible"],
            ]
            for m in missions[:most_assets]
        ]
        _print_table(console, ["mission", "demand", "in all", "miss cost", "wear", "eligible assets"], rows)
        say_more(missions, most_assets)
    say()
    _show_assets(console, assets, most_assets)
    say_more(assets, most_assets)
    for line in _on_chances(facts):
        say(line, "dim")
    if "components" in assets[0]:
        say(RENEWS_ALL, "dim")
    say()
    if not facts["unmet"]:
        say("No demand is ruled out by the fleet's size, bans, limits or pins.")
        return
    say("Demand that no plan can meet:", "bold yellow")
    most_unmet = most_assets and _MOST_UNMET
    for unmet in facts["unmet"][:most_unmet]:
        where = f"period{'s' * (len(unmet['periods']) > 1)} {spans(unmet['periods'])}"
        say(f"  {some(unmet['missions'])}: {counted(unmet['flights'], 'flight')} in {where}; {unmet['reason']}")
    say_more(facts["unmet"], most_unmet)


def _on_chances(facts: dict[str, Any]) -> list[str]:
    """What the columns `before` and `after` show."""
    periods, ages = (" / ".join(map(_number, facts[key])) for key in ("periods_of_use", "ages"))
    curves = ", ".join(key for key in ("before", "after") if key in facts["assets"][0])
    if facts["ordinary_use"] == 1:
        return [f"{curves}: the chance of failure within {periods} periods, each of which adds 1 to the age"]
    return [
        f"{curves}: the chance of failure within {periods} periods of ordinary use, that is, by age {ages}",
        f"ordinary use: {_number(facts['ordinary_use'])} of wear a period, the mean if all assets share the demand",
    ]


def _settings(facts: dict[str, Any]) -> list[tuple[str, str]]:
    lines = [("depot", f"{depot['name']}, capacity {_range(depot['capacity'])}") for depot in facts.get("depots", ())]
    if facts["capacity"]:
        lines.append(("depots" if lines else "depot", "joint " * bool(lines) + f"capacity {_range(facts['capacity'])}"))
    if types := Counter(asset["type"] for asset in facts["assets"] if asset["type"]):
        lines.append(("types", some([f"{kind} ({count:,})" for kind, count in types.most_common()], 20)))
    if facts["dates"]:
        lines.append(("dates", f"the first period begins on {facts['dates'][0]}, the last on {facts['dates'][-1]}"))
    rules = f"risk {facts['risk']}, idle_wear {facts['idle_wear']:g}, end_margin {facts['end_margin']:g}"
    rules += "".join(f", {key} {_range(facts[key])}" for key in keys_per("period") if key in facts)
    lines.append(("rules", f"{rules}, {counted(facts['pins'], 'pin')}"))
    lines += [(table["key"], f"{counted(table['rows'], 'row')} from {table['source']}") for table in facts["tables"]]
    for fit in facts["fits"]:
        weibull = f"scale {fit['scale']:.4g}, shape {fit['shape']:.3g}, location {fit['location']:.4g}"
        lines.append(
            ("weibull", f"{weibull}, from {counted(fit['failures'], 'failure')} and {fit['censored']:,} censored")
        )
    return lines


def _show_assets(console: Console, assets: list[dict[str, Any]], most: int | None) -> None:
    usual: dict[str, Any] = {"type": None, "duration": 1, "under_way": 0, "limits": {}}
    keys = [key for key in assets[0] if key not in usual or any(asset[key] != usual[key] for asset in assets)]

    def cell(key: str, asset: dict[str, Any]) -> Any:
        value = asset[key]
        if asset["under_way"] and value is not None and key in ("before", *LEFT_OF):
            return "not used"
        if key in ("before", "after"):
            return " / ".join(f"{chance(p):>6}" for p in value)
        if key == "components":
            return some([part["name"] for part in value], 3)
        return some([f"{mission} {limit}" for mission, limit in value.items()], 3) if key == "limits" else value

    header = [{"name": "asset", "maintenance_cost": "visit cost"}.get(key, key.replace("_", " ")) for key in keys]
    _print_table(console, header, [[cell(key, asset) for key in keys] for asset in assets[:most]])


def _print_table(console: Console, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Nothing is cut short to fit the terminal, since the point is to see what was read."""
    texts = [[_number(x) if isinstance(x, int | float) else printable(x or "") for x in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(header, *texts, strict=True)]
    for row in (header, *texts):
        cells = []
        for title, text, width in zip(header, row, widths, strict=True):
            space = " " * (width - cell_len(text))
            cells.append(text + space if title in _NAMES else space + text)
        console.out("  ".join(cells).rstrip(), style="bold" if row is header else None)


def _number(value: float) -> str:
    return f"{value:,.12g}"


def _range(values: Sequence[float]) -> str:
    low, high = _number(min(values)), _number(max(values))
    return low if low == high else f"{low} to {high}"
