"""The usual policies, followed period by period as a careful planner would. NumPy only.

A `rollout` follows one `policy` from the `groundwork` that all share, and sees limits coming by its `prospects`.
`selection` finds each policy's best setting, `hindsight` deals its missions again, and `compare` sets it beside a plan.
The backtest steps with the same `watch` over counters, the same `depot` and the same `cover`.
"""
