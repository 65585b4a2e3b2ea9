"""The default method beside column generation, on a family of fleets that are unlike one another."""

import math
import sys
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

from bench import tables
from bench.family import QUIRKS, varied_fleet
from bench.processes import isolated
from bench.session import Session
from bench.solvers import start_jax
from bench.tables import Table

_FLEETS, _SEEDS, _PEER_SECONDS = 104, 5, 6


class Outcome(NamedTuple):
    """One fleet. The excess and the gap are those of the worst seed, as shares of the avoidable cost."""

    name: str
    kind: str
    excess: float | None  # None if the peer found no plan in time
    gap: float
    seconds: float
    peer_proved: bool


def measure(session: Session) -> Iterator[Table]:
    fleets, seeds = (3, 1) if session.budget.quick else (_FLEETS, _SEEDS)
    seconds = _PEER_SECONDS * session.budget.scale
    outcomes = list(isolated(_outcomes, fleets, seeds, seconds, cache=session.scratch / "cache"))
    table = Table(
        "Varied fleets",
        f"Default settings; each fleet counts with the worst of seeds 0 to {seeds - 1}. Excess is over the "
        f"plan that column generation has within {seconds:g} s, and below 0 where that is dearer. Excess and gap "
        "are shares of the avoidable cost.",
        {
            "Kind": tables.text,
            "Fleets": tables.count,
            "Peer has a plan": tables.count,
            "Peer proves 0.01%": tables.count,
            "Median excess": tables.percent,
            "Worst excess": tables.percent,
            "Median gap": tables.percent,
            "Worst gap": tables.percent,
            "Median search": tables.seconds,
        },
    )
    for kind in (*dict.fromkeys(QUIRKS), "all"):
        if own := [outcome for outcome in outcomes if kind in (outcome.kind, "all")]:
            excess, gaps = [o.excess for o in own if o.excess is not None], [o.gap for o in own]
            counts = len(own), len(excess), sum(o.peer_proved for o in own)
            spread = median(excess) if excess else None, max(excess, default=None), median(gaps), max(gaps)
            table.add(kind, *counts, *spread, median(o.seconds for o in own))
    yield table

    columns = {"Fleet": tables.text, "Excess": tables.percent, "Gap": tables.percent}
    table = Table("The worst of them", "By excess.", columns)
    for outcome in sorted(outcomes, key=lambda o: -(o.excess or 0))[:3]:
        table.add(outcome.name, outcome.excess, outcome.gap)
    yield table


def _outcomes(fleets: int, seeds: int, seconds: float) -> Iterator[Outcome]:
    start_jax()
    from bench.peers import colgen
    from jaxplan import solve

    for number in range(fleets):
        problem = varied_fleet(number)
        name = f"{problem.name}, {' x '.join(map(str, (*problem.shape, len(problem.missions))))}"
        results = [solve(problem, seed=seed) for seed in range(seeds)]
        worst, peer = max(results, key=lambda result: result.cost.total), colgen.solve(problem, 0, seconds)
        if worst.bound > peer.cost * (1 + 1e-12):
            raise RuntimeError(f"{name}: the bound {worst.bound:,.2f} is above the peer's plan, {peer.cost:,.2f}")
        avoidable = max(min(peer.cost, worst.cost.total) - worst.forced, 1e-9)
        excess = (worst.cost.total - peer.cost) / avoidable if math.isfinite(peer.cost) else None
        proved = peer.cost - peer.bound <= 1e-4 * avoidable
        print(f"  {name}: excess {excess}, gap {worst.avoidable_gap:.2e}", file=sys.stderr, flush=True)
        took = median(result.seconds.search for result in results)
        yield Outcome(name, QUIRKS[number % len(QUIRKS)], excess, worst.avoidable_gap, took, proved)
