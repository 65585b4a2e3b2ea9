"""A released import path, which forwards to `planning.policies.compare`."""

from jaxplan.planning.policies.compare import Baseline, Comparison, Saving, baselines, compare

__all__ = ["Baseline", "Comparison", "Saving", "baselines", "compare"]
