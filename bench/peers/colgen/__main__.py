"""The column-generation peer as a whole process: a problem file in, a plan as JSON out."""

import argparse
import json
import math
import sys

from bench.peers import is_paper_model
from bench.peers.colgen import solve
from jaxplan import InputError, load
from jaxplan.model.plan import to_plan


def main() -> None:
    parser = argparse.ArgumentParser("python -m bench.peers.colgen", description=__doc__)
    parser.add_argument("problem", help="a problem file in the paper's model")
    parser.add_argument("--target", type=float, default=-math.inf, help="stop at this cost or less")
    parser.add_argument("--time-limit", type=float, default=300.0, help="in seconds")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    try:
        problem = load(args.problem)
    except InputError as error:
        parser.error(str(error))
    if not is_paper_model(problem):
        parser.error(f"{args.problem}: this peer has no wear, long visits, end margin or pins")
    run = solve(problem, args.seed, args.time_limit, target=args.target)
    plan = None if run.actions is None else to_plan(problem, run.actions)
    json.dump({"plan": plan, "bound": run.bound, "history": run.history}, sys.stdout)


if __name__ == "__main__":
    main()
