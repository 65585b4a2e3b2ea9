"""Whether the fleet can spare an asset, when not every asset can fly every mission.

By Hall's theorem, no further flight is lost as long as each set of missions keeps as many assets as it needs. So a
policy counts the spare assets of some sets, and an asset can go if every set that it serves has one.
"""

import numpy as np

from jaxplan.model.actions import Bools, Ints
from jaxplan.model.lowered import Model
from jaxplan.planning.policies.tuning import TUNING


def mission_sets(model: Model) -> Bools:
    """The sets of missions that may run short of assets, the set of all first: (sets, mission types).

    A set that leaves out a mission which only its assets can fly is never the tightest, and is not listed. Of too
    many, the scarcest missions' sets are taken.
    """
    able = np.vstack([model.allowance > 0, model.allowance >= model.periods]).T  # now, and once allowances are spent
    scarcity = model.demand.capacity.sum(axis=1) / np.maximum(able.sum(axis=1), 1)
    crews = np.packbits(able, axis=1)
    scarcest = list({crew.tobytes(): crew for crew in crews[np.argsort(-scarcity, kind="stable")]}.values())
    sets = {(every := np.ones(len(able), bool)).tobytes(): every}
    unions = [np.zeros(crews.shape[1], np.uint8)]
    for union in unions:  # which grows
        for wider in (union | crew for crew in scarcest):
            if len(sets) == TUNING.most_sets:
                break
            if (missions := ~(crews & ~wider).any(axis=1)).tobytes() not in sets:
                sets[missions.tobytes()] = missions
                unions.append(wider)
    return np.array(list(sets.values()))


def serving(sets: Bools, able: Bools) -> Bools:
    """Who can fly some mission of each set: from (..., mission types, assets) to (..., sets, assets)."""
    return sets.astype(np.float32) @ able.astype(np.float32) > 0


def to_spare(surplus: Ints) -> Ints:
    """What each set can give up at no further loss, from its assets less its flights: (..., sets, periods)."""
    return surplus - np.minimum(surplus.min(axis=-2, keepdims=True), 0)
