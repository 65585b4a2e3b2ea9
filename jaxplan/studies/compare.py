"""A released import path, which forwards to `planning.compare`."""

from jaxplan.planning.compare import Baseline, Comparison, Saving, baselines, compare

__all__ = ["Baseline", "Comparison", "Saving", "baselines", "compare"]
