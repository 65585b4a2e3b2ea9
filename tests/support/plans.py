"""Small fleets and plans written as text, for the replanning tests."""

from jaxplan import Problem, Weibull

_WORDS = {".": "idle", "#": "maintenance", "p": "patrol", "s": "survey"}


def plan_of(**rows):
    """A plan from one character a cell: `.` idle, `#` maintenance, `p` patrol, `s` survey."""
    return {name: [_WORDS[mark] for mark in row] for name, row in rows.items()}


def marks_of(problem, actions):
    """The reverse, from codes; `?` is an empty cell."""
    marks = [".", "#", *(mission[0] for mission in problem.missions), "?"]
    return {name: "".join(marks[code] for code in row) for name, row in zip(problem.assets, actions, strict=True)}


def small_fleet(assets="abc", periods=6, missions=("patrol", "survey"), **changes):
    """Like assets, one flight of each mission a period, and visits of two periods."""
    arguments = {
        "before": Weibull(12, 3, age=4),
        "after": Weibull(12, 3),
        "failure_cost": 5000,
        "maintenance_cost": 100,
        "capacity": 2,
        "demand": [1] * len(missions),
        "miss_cost": 300,
        "duration": 2,
    }
    return Problem.from_arrays(assets=list(assets), periods=periods, missions=missions, **arguments | changes)
