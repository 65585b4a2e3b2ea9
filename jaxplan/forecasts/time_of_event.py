"""Curves from ProgPy's predictions. ProgPy itself is not imported."""

import math
from collections.abc import Sequence
from typing import Any

from jaxplan.errors import InputError, some, unknown
from jaxplan.forecasts.ceiling import capped
from jaxplan.forecasts.distributions import from_mean_std
from jaxplan.forecasts.life import RemainingLife, finite
from jaxplan.forecasts.samples import from_samples


def from_progpy(
    prediction: Any, *, now: float, event: str | None = None, step: float = 1.0, ceiling: float | None = None
) -> RemainingLife:
    """The remaining life under a ProgPy prediction, or under its `time_of_event`.

    ProgPy's times are absolute, so `now` is the time at which period 1 begins: usually the prediction's `t0`.
    `event` names the event that is a failure; it may be left out if there is only one. Give the prediction's horizon,
    counted from `now`, as `ceiling`: samples that outlived it then follow the `after` curve.
    """
    times = getattr(prediction, "time_of_event", prediction)
    now = finite("now", now)
    if isinstance(times, Sequence) and all(sample is None or hasattr(sample, "keys") for sample in times):
        # A sample lacks an event, or holds None for it, if the prediction ended first.
        samples = [{} if sample is None else dict(sample.items()) for sample in times]
        event = _chosen(event, list(dict.fromkeys(key for sample in samples for key in sample)))
        return from_samples(
            [None if s.get(event) is None else s[event] - now for s in samples], step=step, ceiling=ceiling
        )
    if not (hasattr(type(times), "cov") and hasattr(type(times), "percentage_in_bounds")):
        raise InputError("prediction: must be the result of a ProgPy predictor, or its time_of_event")
    events = list(times.keys())
    event = _chosen(event, events)
    place = events.index(event)
    mean, variance = times.mean[event], times.cov[place][place]
    if mean is None or math.isnan(mean) or math.isnan(variance):
        raise InputError(f"prediction: it has no time for {event!r}; predict with a longer horizon")
    return capped(from_mean_std(mean - now, math.sqrt(max(variance, 0)), step=step), ceiling)


def _chosen(event: str | None, events: list[str]) -> str:
    if not events:
        raise InputError("prediction: it has no events")
    if event is None and len(events) > 1:
        raise InputError(f"event: the prediction has several events ({some(events)}); name the one that is a failure")
    if event is not None and event not in events:
        raise InputError(f"event: {unknown('event', event, events)}")
    return event or events[0]
