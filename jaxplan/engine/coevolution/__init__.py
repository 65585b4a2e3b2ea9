"""Cooperative coevolution: a population search that selects asset by asset, under prices for what assets share."""

from jaxplan.engine.coevolution.algorithm import State, default_rates, init, step
from jaxplan.engine.coevolution.mutation import every_row

__all__ = ["State", "default_rates", "every_row", "init", "step"]
