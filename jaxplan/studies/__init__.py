"""Sweeps: a grid of searches over problems, what-if changes, settings and seeds.

`reading` makes a `study`; `schedule` cuts its runs into batches; `dispatch` hands them to `local` devices or a Ray
`cluster`, where each is one `task`; the `records` go to a `store` as they end, and come back as a `results_table`.
"""
