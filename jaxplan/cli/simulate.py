"""`jaxplan simulate`."""

from typing import Annotated

import typer

from jaxplan.cli.common import Json, NoCache, PlanPath, ProblemPath, console, print_json, warn


def command(
    problem_path: ProblemPath,
    plan_path: PlanPath,
    runs: Annotated[int, typer.Option(metavar="N", help="How many futures to draw.")] = 10_000,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same futures.")] = 0,
    as_json: Json = False,
    no_cache: NoCache = False,
) -> None:
    """Draw failures at random under a plan: the spread of its cost, and each asset's chance of failure.

    A plan that breaks a rule is not simulated, and exits 1.
    """
    from jaxplan.io.plans import load_actions
    from jaxplan.io.problem import load
    from jaxplan.model.cost import evaluate
    from jaxplan.report.plan.planning import show_broken, show_simulation

    problem, actions = load_actions(plan_path, load(problem_path))
    warn(problem.notes)
    evaluation = evaluate(problem, actions)
    if evaluation.broken:
        if as_json:
            print_json(evaluation.to_dict())
        else:
            show_broken(console(), evaluation.broken)
        raise typer.Exit(1)

    from jaxplan.search.runtime import configure

    configure(cache=not no_cache)

    from jaxplan.planning.simulate import simulate

    simulation = simulate(problem, actions, runs, seed)
    if as_json:
        print_json(simulation.to_dict())
    else:
        show_simulation(console(), simulation)
