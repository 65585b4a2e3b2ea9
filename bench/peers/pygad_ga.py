"""PyGAD on the NumPy fitness, in batches."""

from typing import Any

import numpy as np
import pygad
from numpy.typing import NDArray

from bench.peers import POPULATION
from bench.peers.fitness import FLIPS, Fitness, first_population
from bench.run import Run, Stopwatch
from jaxplan.model.curves import Floats
from jaxplan.model.problem import Problem

Genes = NDArray[np.int8]


def solve(problem: Problem, seed: int, seconds: float) -> Run:
    """Evolve for `seconds`."""
    watch, fitness, rng = Stopwatch(seconds), Fitness(problem), np.random.default_rng(seed)
    population = first_population(problem, POPULATION, rng)
    best, evaluations = population[0], 0

    def score(_: pygad.GA, batch: Genes, __: Any) -> Floats:
        nonlocal best, evaluations
        chromosomes = np.asarray(batch, dtype=bool)
        costs = fitness(chromosomes)
        if watch.offer(costs.min()):
            best = chromosomes[costs.argmin()]
        evaluations += len(costs)
        return -costs

    def flip(children: Genes, _: pygad.GA) -> Genes:
        """PyGAD's own mutation visits the genes one by one in Python."""
        children[np.arange(len(children))[:, None], rng.integers(fitness.length, size=(len(children), FLIPS))] ^= 1
        return children

    def on_fitness(search: pygad.GA, _: Floats) -> None:
        if search.generations_completed == 0:
            watch.lap(evaluations)

    pygad.GA(
        num_generations=10**9,
        initial_population=population.astype(np.int8),
        gene_type=np.int8,
        fitness_func=score,
        fitness_batch_size=POPULATION,
        num_parents_mating=POPULATION // 4,
        parent_selection_type="tournament",
        crossover_type="two_points",
        mutation_type=flip,
        keep_elitism=1,
        on_fitness=on_fitness,
        on_generation=lambda _: None if watch.lap(evaluations) else "stop",
        random_seed=seed,
        suppress_warnings=True,
    ).run()
    return watch.finish(fitness.plans(best[None])[0])
