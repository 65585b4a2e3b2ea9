"""The search in pure JAX: tables, chromosomes, the kernel, operators, and `init` and `step`. No I/O."""

from jaxplan.engine import coevolution, memetic
from jaxplan.engine.encoding import decode, encode
from jaxplan.engine.ga.algorithm import Info, Operators, Rates, State, default_rates, init, random_population, step
from jaxplan.engine.ga.crossover import mixed, one_point, time_window, uniform, whole_asset
from jaxplan.engine.ga.mutation import add_visit, bit_flip, chain, drop_visit, move_visit, shift_visit, swap_visits
from jaxplan.engine.ga.selection import elite, rank, tournament
from jaxplan.engine.kernel.assess import assess
from jaxplan.engine.kernel.plan_cost import CostParts, cost
from jaxplan.engine.stacking import Stack, stack
from jaxplan.engine.tables.layout import Layout
from jaxplan.engine.tables.tables import Tables, tabulate

__all__ = [
    "CostParts",
    "Info",
    "Layout",
    "Operators",
    "Rates",
    "Stack",
    "State",
    "Tables",
    "add_visit",
    "assess",
    "bit_flip",
    "chain",
    "coevolution",
    "cost",
    "decode",
    "default_rates",
    "drop_visit",
    "elite",
    "encode",
    "init",
    "memetic",
    "mixed",
    "move_visit",
    "one_point",
    "random_population",
    "rank",
    "shift_visit",
    "stack",
    "step",
    "swap_visits",
    "tabulate",
    "time_window",
    "tournament",
    "uniform",
    "whole_asset",
]
