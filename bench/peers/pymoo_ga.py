"""pymoo's binary GA on the NumPy fitness."""

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation

from bench.peers import POPULATION
from bench.peers.fitness import FLIPS, Bits, Fitness, first_population
from bench.run import Run, Stopwatch
from jaxplan.model.problem import Problem


class _Vectorised(PymooProblem):
    def __init__(self, fitness: Fitness) -> None:
        super().__init__(n_var=fitness.length, n_obj=1, xl=0, xu=1, vtype=bool)
        self.fitness = fitness

    def _evaluate(self, x: Bits, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.fitness(x)


def solve(problem: Problem, seed: int, seconds: float) -> Run:
    """Evolve for `seconds`."""
    watch, fitness = Stopwatch(seconds), Fitness(problem)
    search = GA(
        pop_size=POPULATION,
        sampling=first_population(problem, POPULATION, np.random.default_rng(seed)),
        crossover=TwoPointCrossover(),
        mutation=BitflipMutation(prob_var=min(FLIPS / fitness.length, 0.25)),
        eliminate_duplicates=False,  # comparing every pair of long chromosomes costs more than the fitness
    )
    search.setup(_Vectorised(fitness), termination=NoTermination(), seed=seed)
    while True:
        search.next()
        watch.offer(search.opt[0].F[0])
        if not watch.lap(search.evaluator.n_eval):
            return watch.finish(fitness.plans(search.opt[0].X[None])[0])
