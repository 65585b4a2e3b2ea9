"""What was read from a problem file, as data and in the terminal."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from rich.cells import cell_len
from rich.console import Console

from jaxplan.errors import some
from jaxplan.io.fleet import ProblemSources
from jaxplan.model.actions import UNPINNED
from jaxplan.model.curves import Floats, hazard_at
from jaxplan.model.problem import Problem
from jaxplan.model.shortfall import shortfalls
from jaxplan.report.words import chance, counted, printable, spans

FORMAT = 1


def overview(problem: Problem, sources: ProblemSources) -> dict[str, Any]:
    """The object that `check --json` prints."""
    horizon = min(problem.periods, problem.before_hazard.shape[1] - 1)
    ages = sorted({round(horizon * share) for share in (0.25, 0.5, 1)} - {0}) or [0]

    def chances(table: Floats) -> list[list[float]]:
        return (-np.expm1(-hazard_at(table, np.tile(ages, (len(table), 1))))).tolist()

    before, after = chances(problem.before_hazard), chances(problem.after_hazard)
    return {
        "format": FORMAT,
        "name": problem.name,
        "periods": problem.periods,
        "dates": problem.dates and [day.isoformat() for day in problem.dates],
        "risk": problem.risk,
        "idle_wear": problem.idle_wear,
        "end_margin": problem.end_margin,
        "capacity": problem.capacity.tolist(),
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
        "ages": ages,
        "assets": [
            {
                "name": name,
                "type": problem.types[a],
                "failure_cost": float(problem.failure_cost[a]),
                "maintenance_cost": float(problem.maintenance_cost[a]),
                "duration": int(problem.duration[a]),
                "under_way": int(problem.under_way[a]),
                "limits": {m: n for m, n in zip(problem.missions, allowed, strict=True) if n < problem.periods},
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
        "unmet": [shortfall._asdict() for shortfall in shortfalls(problem)],
        "warnings": list(problem.notes),
    }


def show_overview(console: Console, facts: dict[str, Any], most_assets: int | None) -> None:
    """Print an `overview`, with at most `most_assets` rows of assets."""

    def say(line: str = "", style: str = "") -> None:
        console.print(printable(line), style=style, soft_wrap=True)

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
            for m in missions
        ]
        _print_table(console, ["mission", "demand", "in all", "miss cost", "wear", "eligible assets"], rows)
    say()
    _show_assets(console, assets, most_assets)
    if len(assets[:most_assets]) < len(assets):
        say(f"and {len(assets) - len(assets[:most_assets]):,} more; --all lists them", "dim")
    say(f"before, after: the chance of failure by age {' / '.join(map(str, facts['ages']))}", "dim")
    say()
    if not facts["unmet"]:
        say("No demand is ruled out by the fleet's size, bans, limits or pins.")
        return
    say("Demand that no plan can meet:", "bold yellow")
    for unmet in facts["unmet"]:
        where = f"period{'s' * (len(unmet['periods']) > 1)} {spans(unmet['periods'])}"
        say(f"  {some(unmet['missions'])}: {counted(unmet['flights'], 'flight')} in {where}; {unmet['reason']}")


def _settings(facts: dict[str, Any]) -> list[tuple[str, str]]:
    lines = [("depot", f"capacity {_range(facts['capacity'])}")]
    if types := Counter(asset["type"] for asset in facts["assets"] if asset["type"]):
        lines.append(("types", some([f"{kind} ({count:,})" for kind, count in types.most_common()], 20)))
    if facts["dates"]:
        lines.append(("dates", f"the first period begins on {facts['dates'][0]}, the last on {facts['dates'][-1]}"))
    rules = f"risk {facts['risk']}, idle_wear {facts['idle_wear']:g}, end_margin {facts['end_margin']:g}"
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

    def cell(key: str, value: Any) -> Any:
        if key in ("before", "after"):
            return " / ".join(f"{chance(p):>6}" for p in value)
        return some([f"{mission} {limit}" for mission, limit in value.items()], 3) if key == "limits" else value

    header = [{"name": "asset", "maintenance_cost": "visit cost"}.get(key, key.replace("_", " ")) for key in keys]
    _print_table(console, header, [[cell(key, asset[key]) for key in keys] for asset in assets[:most]])


def _print_table(console: Console, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Nothing is cut short to fit the terminal, since the point is to see what was read."""
    texts = [[_number(x) if isinstance(x, int | float) else printable(x or "") for x in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(header, *texts, strict=True)]
    for row in (header, *texts):
        cells = []
        for title, text, width in zip(header, row, widths, strict=True):
            space = " " * (width - cell_len(text))
            cells.append(text + space if title in ("asset", "mission", "type", "limits") else space + text)
        console.out("  ".join(cells).rstrip(), style="bold" if row is header else None)


def _number(value: float) -> str:
    return f"{value:,.12g}"


def _range(values: Sequence[float]) -> str:
    low, high = _number(min(values)), _number(max(values))
    return low if low == high else f"{low} to {high}"
