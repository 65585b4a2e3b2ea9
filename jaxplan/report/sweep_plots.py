"""A released import path, which forwards to `studies.plots`."""

from jaxplan.studies.plots import plot_convergence, plot_population, plot_what_if, save_plots

__all__ = ["plot_convergence", "plot_population", "plot_what_if", "save_plots"]
