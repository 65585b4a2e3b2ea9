"""Backtests: plan, act for a period, see what really failed, take the new forecasts, and plan again.

`draws` deals a history's units to the assets, and a `fleet` lives through the periods. A policy sees it through a
`sight`, and gives orders. `rules` are the simple ones, which see `squeezes` coming, and `tuning` chooses among them.
The `planner` solves a `window`. `loop` runs them all, and returns an `outcome` with its `savings`.
"""
