"""Column generation on HiGHS for the paper's model: a master over visit schedules, exact pricing, and diving."""

from bench.peers.colgen.search import solve

__all__ = ["solve"]
