"""Train one small forecaster in two ways, and compare what its plans cost on fleets that it has not seen.

One way fits the observed lives. The other follows the cost of the plans that its forecasts lead to, with a batch of
searches inside each step of optax. All data is synthetic. docs/gradients.md explains the set-up.
"""

import argparse
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from scipy import stats

import jaxplan
from jaxplan import engine

ASSETS, PERIODS, SENSORS = 8, 10, 3
BATCH = 16  # fleets in a step
AGES = np.arange(PERIODS + 1, dtype=np.float32)
RATES = {"forecast error": 0.03, "plan cost": 0.3}  # each the best of four on seeds 100 and 101

# The depot takes one asset in every other period, so a plan must choose. Each fleet replaces the curves and the
# failure costs. Under the "expected" rule a plan's cost is linear in the curves, which the loss below relies on.
PROBLEM = jaxplan.Problem.from_arrays(
    capacity=np.arange(PERIODS) % 2,
    demand=[ASSETS - 1],
    miss_cost=[0.5],
    before=np.zeros((ASSETS, PERIODS + 1)),
    after=np.zeros(PERIODS + 1),
    failure_cost=1,
    maintenance_cost=1,
    risk="expected",
)
TABLES = engine.tabulate(PROBLEM)


class Fleets(NamedTuple):
    """Arrays of (fleets, assets, ...). A curve is the expected number of failures by each age: at most one."""

    sensors: jax.Array
    failure_cost: jax.Array
    observed: jax.Array  # the curve with hindsight: 0 until the asset failed, and then 1
    truth: jax.Array  # the curve from which that failure was drawn; training never sees it


def weibull(log_scale, log_shape):
    hazard = jnp.exp(jnp.exp(log_shape)[..., None] * (np.log(AGES[1:]) - log_scale[..., None]))
    return jnp.insert(-jnp.expm1(-hazard), 0, 0, axis=-1)


def draw_fleets(key, count, bend):
    """With a `bend`, lives depend on the sensors in a way that the forecaster cannot express."""
    keys = jax.random.split(key, 3)
    sensors = jax.random.normal(keys[0], (count, ASSETS, SENSORS))
    heat, noise, load = jnp.moveaxis(sensors, -1, 0)
    log_scale = 2.3 - 0.4 * heat - 0.3 * noise + bend * (0.3 * (load**2 - 1) - 0.3 * heat * noise)
    truth = weibull(log_scale, jnp.log(3.0))
    observed = (jax.random.uniform(keys[1], (count, ASSETS, 1)) < truth).astype(jnp.float32)
    return Fleets(sensors, jax.random.uniform(keys[2], (count, ASSETS), minval=2, maxval=10), observed, truth)


def forecast(weights, sensors):
    """A Weibull life whose scale and shape are log-linear in the sensors."""
    log_scale, log_shape = jnp.moveaxis(sensors @ weights[1:] + weights[0], -1, 0)
    return weibull(np.log(PERIODS) + log_scale, jnp.tanh(log_shape / 2) * 2)


@partial(jax.jit, static_argnames="generations")
def search(key, curves, failure_cost, generations=40):
    """A plan for each fleet: one batch of searches."""

    def one(key, curves, failure_cost):
        tables = TABLES.replace(before_hazard=curves, failure_cost=failure_cost)
        state = engine.init(key, tables, population=32)
        return jax.lax.scan(lambda state, _: engine.step(state, tables), state, length=generations)[0].best

    best = jax.vmap(one)(jax.random.split(key, len(curves)), curves, failure_cost)
    return engine.decode(best, TABLES.layout)


@jax.jit
@jax.vmap
def cost(curves, failure_cost, plan):
    return engine.cost(TABLES.replace(before_hazard=curves, failure_cost=failure_cost), plan).total


def forecast_error(curves, fleets, hindsight, key):
    """The negative log-likelihood of the period in which each asset failed, or of its outliving the horizon."""
    chance, happened = (jnp.diff(curve, append=1.0) for curve in (curves, fleets.observed))
    return -(happened * jnp.log(chance + 1e-6)).sum(axis=-1).mean()


def plan_cost(curves, fleets, hindsight, key):
    """SPO+, a convex bound on what a forecast's plan costs beyond the best plan with `hindsight`.

    That regret itself has no useful gradient, since a plan stays the same while the forecast moves a little.
    """
    pushed = 2 * curves - fleets.observed
    rival = search(key, jax.lax.stop_gradient(pushed), fleets.failure_cost)
    return (cost(pushed, fleets.failure_cost, hindsight) - cost(pushed, fleets.failure_cost, rival)).mean()


LOSSES = {"forecast error": forecast_error, "plan cost": plan_cost}


@partial(jax.jit, static_argnames=("loss", "steps"))
def train(key, loss, fleets, hindsight, rate, steps):
    optimiser = optax.adam(optax.cosine_decay_schedule(rate, steps))

    def step(carry, key):
        weights, state = carry
        choosing, searching = jax.random.split(key)
        chosen = jax.random.choice(choosing, len(hindsight), (BATCH,), replace=False)
        batch, best = jax.tree.map(lambda array: array[chosen], (fleets, hindsight))
        slope = jax.grad(lambda weights: loss(forecast(weights, batch.sensors), batch, best, searching))(weights)
        change, state = optimiser.update(slope, state)
        return (optax.apply_updates(weights, change), state), None

    weights = jnp.zeros((1 + SENSORS, 2))
    return jax.lax.scan(step, (weights, optimiser.init(weights)), jax.random.split(key, steps))[0][0]


def trial(seed, count, steps, bend, rates):
    """The true expected cost of each forecaster's plans, as a mean over held-out fleets."""
    keys = jax.random.split(jax.random.key(seed), 5)
    seen, unseen = (draw_fleets(key, count, bend) for key in keys[:2])
    thorough = partial(search, generations=150)
    hindsight = thorough(keys[2], seen.observed, seen.failure_cost)
    curves = {"no training": forecast(jnp.zeros((1 + SENSORS, 2)), unseen.sensors)}
    for name, loss in LOSSES.items():
        curves[name] = forecast(train(keys[3], loss, seen, hindsight, rates[name], steps), unseen.sensors)
    curves["the true curves"] = unseen.truth
    plans = {name: thorough(keys[4], own, unseen.failure_cost) for name, own in curves.items()}
    return {name: float(cost(unseen.truth, unseen.failure_cost, own).mean()) for name, own in plans.items()}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--seeds", type=int, default=8, help="trials, each with its own data; at least 2")
    parser.add_argument("--first-seed", type=int, default=0, help="the first trial's seed")
    parser.add_argument("--fleets", type=int, default=256, help=f"to train on, and to test on; at least {BATCH}")
    parser.add_argument("--steps", type=int, default=150, help="of training")
    parser.add_argument("--bend", type=float, default=1.0, help="0 lets the forecaster express the truth")
    parser.add_argument("--rate", type=float, help="a learning rate for both losses, in place of the tuned ones")
    options = parser.parse_args(arguments)
    if options.seeds < 2 or options.fleets < BATCH or options.steps < 1:
        parser.error(f"give at least 2 seeds, {BATCH} fleets and 1 step")

    rates = RATES if options.rate is None else dict.fromkeys(RATES, options.rate)
    trials = []
    for seed in range(options.first_seed, options.first_seed + options.seeds):
        trials.append(trial(seed, options.fleets, options.steps, options.bend, rates))
        print(f"seed {seed}:", ", ".join(f"{name} {value:.2f}" for name, value in trials[-1].items()), flush=True)
    costs = {name: np.array([found[name] for found in trials]) for name in trials[0]}
    print("mean:  ", ", ".join(f"{name} {values.mean():.2f}" for name, values in costs.items()))
    extra = costs["plan cost"] / costs["forecast error"] - 1
    low, high = stats.ttest_1samp(extra, 0).confidence_interval(0.95)
    verdict = "training on plan cost wins" if high < 0 else "training on forecast error wins" if low > 0 else "a tie"
    print(f"Plan cost against forecast error: {extra.mean():+.1%} (95% interval {low:+.1%} to {high:+.1%}); {verdict}.")
    return costs


if __name__ == "__main__":
    main()
