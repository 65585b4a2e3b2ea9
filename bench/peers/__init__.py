"""Other solvers, each set up for jaxplan's problems. Each has `solve(problem, seed, seconds) -> Run`."""

from jaxplan.model.actions import UNPINNED
from jaxplan.model.problem import RULE_DEFAULTS, Problem

POPULATION = 128


def is_paper_model(problem: Problem) -> bool:
    """Whether assets age by the calendar, with one-period visits and nothing fixed in advance."""
    calendar = (problem.wear == 1).all() and problem.idle_wear == 1 and problem.end_margin == 0
    free = (problem.pins == UNPINNED).all() and not problem.under_way.any()
    return bool(calendar and free and (problem.duration == 1).all()) and not has_rules(problem)


def has_rules(problem: Problem) -> bool:
    """Whether a problem has operating rules or components, which no peer knows."""
    used = any((getattr(problem, key) != default).any() for key, default in RULE_DEFAULTS.items())
    return used or bool(problem.depots) or problem.components is not None
