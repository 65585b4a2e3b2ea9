"""A released import path, which forwards to `report.plan.plots`."""

from jaxplan.report.plan.plots import (
    plot_convergence,
    plot_costs,
    plot_demand,
    plot_depot,
    plot_limits,
    plot_risk,
    plot_schedule,
    plot_worth,
)

__all__ = [
    "plot_convergence",
    "plot_costs",
    "plot_demand",
    "plot_depot",
    "plot_limits",
    "plot_risk",
    "plot_schedule",
    "plot_worth",
]
