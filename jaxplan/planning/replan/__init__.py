"""Plan again with fresh forecasts.

`carry_over` puts the `previous` plan on the fresh problem, with `notes` on what looks stale. `resume` searches from
there, `keep_missions` undoes what gains nothing, and `changes` lists the rest.
"""
