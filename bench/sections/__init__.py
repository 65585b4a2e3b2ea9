"""The parts of the benchmark, in the order that they run. Each has `measure(session)`, which yields tables."""

SECTIONS = (
    "throughput",
    "race",
    "growth",
    "quality",
    "family",
    "rules",
    "ablation",
    "coevolution",
    "gradients",
    "steadiness",
    "startup",
    "release",
    "padding",
    "paper",
    "sweeps",
    "backtest",
    "gpu",
)
