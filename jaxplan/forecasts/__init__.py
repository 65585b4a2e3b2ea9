"""Failure curves from forecasts of remaining life, and from past lifetimes.

Every function gives something to pass as `before` or `after`. Its `step` is the forecast units (cycles, hours) in one
period. `read_forecasts` does a whole table at once.
"""

from jaxplan.forecasts.distributions import from_distribution, from_mean_std
from jaxplan.forecasts.fitting import WeibullFit, fit_weibull
from jaxplan.forecasts.from_table import read_forecasts
from jaxplan.forecasts.life import RemainingLife
from jaxplan.forecasts.probabilities import from_probabilities
from jaxplan.forecasts.quantiles import from_interval, from_quantiles
from jaxplan.forecasts.samples import from_samples
from jaxplan.forecasts.survival import from_survival, from_survival_curves, from_survival_model
from jaxplan.forecasts.time_of_event import from_progpy

__all__ = [
    "RemainingLife",
    "WeibullFit",
    "fit_weibull",
    "from_distribution",
    "from_interval",
    "from_mean_std",
    "from_probabilities",
    "from_progpy",
    "from_quantiles",
    "from_samples",
    "from_survival",
    "from_survival_curves",
    "from_survival_model",
    "read_forecasts",
]
