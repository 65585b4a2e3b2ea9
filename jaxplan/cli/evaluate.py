"""`jaxplan evaluate`."""

import typer

from jaxplan.cli.common import Json, PlanPath, ProblemPath, console, print_json, warn

BROKEN_RULE = 1


def command(problem_path: ProblemPath, plan_path: PlanPath, as_json: Json = False) -> None:
    """Cost a given plan, and list every rule that it breaks.

    Exits with status 1 if it breaks any.
    """
    from jaxplan.explanation.diagnosis import diagnose
    from jaxplan.io.plans import load_actions
    from jaxplan.io.problem import load
    from jaxplan.io.result_file import findings_to_dict
    from jaxplan.model.cost import evaluate
    from jaxplan.report.plan.terminal import show_evaluation

    problem, actions = load_actions(plan_path, load(problem_path))
    warn(problem.notes)
    evaluation = evaluate(problem, actions)
    if as_json:
        print_json(evaluation.to_dict() | findings_to_dict(problem, diagnose(problem, actions)))
    else:
        show_evaluation(console(), problem, actions, evaluation.cost, evaluation.broken)
    if evaluation.broken:
        raise typer.Exit(BROKEN_RULE)
