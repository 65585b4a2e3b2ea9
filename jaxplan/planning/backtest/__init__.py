"""Backtests: plan, act for a period, see what really failed, take the new forecasts, and plan again.

`draws` deals a history's units to the assets, and a `fleet` lives through the periods. A policy sees it through a
`sight`, and gives orders. The `simple` ones see `squeezes` coming, and `selection` chooses among them. The `planner`
solves a `window`. `loop` replays them all, and returns an `outcome` with its `savings`.

A *world* is one copy of the fleet, with one seed's units and one policy. Many are replayed side by side.
"""
