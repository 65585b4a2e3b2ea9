"""A plan for pandas, and a result for a notebook."""

from collections.abc import Sequence
from datetime import date
from html import escape
from itertools import groupby, islice
from typing import TYPE_CHECKING

import numpy as np

from jaxplan import palette
from jaxplan.model.actions import RESERVED
from jaxplan.model.cost import Cost
from jaxplan.model.plan import Plan

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_ASSETS, _MOST_PERIODS, _MOST_LETTERS = 30, 104, 40
_WIDTH = 640  # pixels, of all periods together

# Styles are inline, since notebooks restyle tables and may drop a style sheet. Text keeps the theme's colour.
_TABLE = "border-collapse:separate;border-spacing:0 2px;border:0;margin:8px 0;width:auto;table-layout:auto"
_CELL = "padding:0 14px 0 0;border:0;text-align:left;white-space:nowrap;font-weight:normal"


def plan_frame(plan: Plan, dates: Sequence[date | str] | None) -> "DataFrame":
    """A row for each asset and period."""
    import pandas as pd

    actions = np.array(list(plan.values()), dtype=object)
    assets, periods = actions.shape
    columns = {
        "asset": np.array(list(plan), dtype=object).repeat(periods),
        "period": np.tile(np.arange(1, periods + 1), assets),
        **({"date": np.tile(pd.to_datetime(list(dates)), assets)} if dates else {}),
        "action": actions.ravel(),
    }
    return pd.DataFrame(columns)


def result_html(
    name: str, cost: Cost, bound: float | None, gap: float | None, remark: str, plan: Plan, missions: Sequence[str]
) -> str:
    """The cost and the gap over a picture of the plan, or of its first assets and periods."""
    figures = {"Total cost": cost.total, "Failure": cost.failure, "Maintenance": cost.maintenance}
    figures |= {"Missed missions": cost.missed}
    if abs(other := cost.total - cost.failure - cost.maintenance - cost.missed) > 1e-9 * abs(cost.total):
        figures["Other costs"] = other
    shown = {label: f"{value:,.2f}" for label, value in figures.items()}
    shown |= {} if bound is None else {"Bound": f"{bound:,.2f}", "Proven gap": f"{gap:.3%}"}
    labels = "".join(f'<th style="{_CELL};opacity:.7">{label}</th>' for label in shown)
    values = "".join(f'<td style="{_CELL};font-weight:600">{value}</td>' for value in shown.values())
    return (
        f'<div class="tex2jax_ignore mathjax_ignore" style="font:13px sans-serif;overflow-x:auto">'
        f"<b>{escape(name or 'Result')}</b>"
        f'<table style="{_TABLE}"><tr>{labels}</tr><tr>{values}</tr></table>'
        f"<div>{escape(remark)}</div>{_schedule(plan, missions)}</div>"
    )


def _schedule(plan: Plan, missions: Sequence[str]) -> str:
    colours = dict(zip((*RESERVED, *missions), palette.action_colours(missions), strict=True))
    rows = {asset: actions[:_MOST_PERIODS] for asset, actions in islice(plan.items(), _MOST_ASSETS)}
    periods = len(next(iter(plan.values())))
    drawn = min(periods, _MOST_PERIODS)
    width = min(_WIDTH // drawn, 24)
    step = 1 if width >= 20 else 4 if width >= 10 else 13
    ticks = "".join(_box(min(step, drawn - t) * width, "opacity:.7", text=str(t + 1)) for t in range(0, drawn, step))
    lines = [("Period", ticks), *((asset, _bars(actions, colours, width)) for asset, actions in rows.items())]
    body = "".join(
        f'<tr><th style="{_CELL}">{_short(label)}</th><td style="{_CELL}">{cells}</td></tr>' for label, cells in lines
    )
    if len(set(colours.values())) < len(colours):
        colours = {action: colours[action] for action in RESERVED} | {"any mission": colours[missions[0]]}
    legend = " &ensp; ".join(f"{_box(14, f'background:{c}')}&nbsp;{_short(action)}" for action, c in colours.items())
    sizes = (("assets", len(rows), len(plan)), ("periods", drawn, periods))
    cut = " and ".join(f"{some} of {count:,} {what}" for what, some, count in sizes if some < count)
    note = f"<div>The first {cut}; <code>to_frame()</code> has them all.</div>" if cut else ""
    return f'<table style="{_TABLE}">{body}</table><div>{legend}</div>{note}'


def _bars(actions: list[str], colours: dict[str, str], width: int) -> str:
    """One bar for each stretch of an action, which names it when pointed at."""
    bars, first = [], 1
    for action, stretch in groupby(actions):
        length = len(list(stretch))
        when = f"period {first}" if length == 1 else f"periods {first} to {first + length - 1}"
        bars.append(_box(length * width, f"background:{colours[action]}", title=f"{action}, {when}"))
        first += length
    return "".join(bars)


def _box(width: int, style: str, title: str = "", text: str = "") -> str:
    size = f"display:inline-block;vertical-align:middle;width:{width}px;height:14px;line-height:14px"
    tip = f' title="{escape(title)}"' if title else ""
    return f'<span style="{size};{style}"{tip}>{text}</span>'


def _short(name: str) -> str:
    return escape(name if len(name) <= _MOST_LETTERS else name[: _MOST_LETTERS - 1] + "…")
