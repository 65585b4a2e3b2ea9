"""A backtest's figures as text, for the terminal and the page alike."""

from jaxplan.planning.backtest.outcome import PERFECT, Backtest
from jaxplan.planning.backtest.savings import CONFIDENCE, Saving
from jaxplan.report.common.words import about, counted, money

POLICY_HEADS = ("total", "failure", "maintenance", "missed", "failures", "visits", "missed flights", "unused life")
SAVING_HEADS = ("saving", "share", f"{CONFIDENCE:.0%} interval")
FOOTNOTE = (
    "Figures are means over the seeds. Unused life is what a unit had left at its visit, in the history's units of "
    "age. The simple policies are tuned on these same runs, and the planner is not."
)


def scope(result: Backtest) -> str:
    """What was replayed."""
    assets, history = len(result.setup.problem.assets), result.setup.history
    return (
        f"{counted(assets, 'asset')} over {counted(result.periods, 'period')}, {counted(len(result.seeds), 'seed')}, "
        f"drawn from {units(len(history.units), len(history.survivors))}"
    )


def units(failed: int, working: int) -> str:
    """How many units failed, and how many did not."""
    rest = f" and {working:,} that still work{'s' * (working == 1)}"
    return counted(failed, "failed unit") + rest * (working > 0)


def amount(value: float, beside: float) -> str:
    """A cost, without cents if the costs `beside` it are large."""
    return f"{value:z,.0f}" if beside >= 1000 else money(value)


def policy_rows(result: Backtest) -> list[list[str]]:
    """Each policy's name, and its figures under `POLICY_HEADS`."""
    rows, dearest = [], _dearest(result)
    for name, outcome in result.policies.items():
        costs = [amount(part, dearest) for part in vars(outcome.cost).values()]
        counts = [f"{count:,.1f}" for count in (outcome.failures, outcome.visits, outcome.missed)]
        rows.append([name, *costs, *counts, "" if outcome.unused_life is None else about(outcome.unused_life)])
    return rows


def saving_rows(result: Backtest) -> list[list[str]]:
    """Each other policy's name, the plan's saving over it under `SAVING_HEADS`, and its setting."""
    return [
        [name, amount(saving.amount, _dearest(result)), share(saving), interval(saving), result.policies[name].setting]
        for name, saving in result.savings.items()
    ]


def share(saving: Saving) -> str:
    """The saving as a share of the other policy's cost."""
    return "" if saving.share is None else f"{saving.share:z.1%}"


def interval(saving: Saving) -> str:
    """The confidence interval of that share."""
    return "" if saving.share_low is None else f"{saving.share_low:z.1%} to {saving.share_high:z.1%}"


def doubts(result: Backtest) -> list[str]:
    """A sentence for each simple policy that the seeds cannot tell from the plan."""
    return [
        f"The interval of the saving over {name} holds 0: these seeds do not show that either is the cheaper."
        for name, saving in result.savings.items()
        if name != PERFECT and saving.low is not None and saving.high is not None and saving.low < 0 < saving.high
    ]


def _dearest(result: Backtest) -> float:
    return max(outcome.total for outcome in result.policies.values())
