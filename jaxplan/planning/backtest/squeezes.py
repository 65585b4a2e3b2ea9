"""The times in which visits are held up, which a simple policy can see coming."""

from typing import Literal, get_args

import numpy as np

from jaxplan.model.actions import Ints
from jaxplan.model.lowered import Model
from jaxplan.planning.policies.cover import mission_sets, serving, to_spare

Squeeze = Literal["nothing", "a closure", "a shortage of places", "a shortage of places or assets"]
SQUEEZES: tuple[Squeeze, ...] = get_args(Squeeze)


def delays(model: Model, leads: int) -> Ints:
    """How many periods more than usual the next 1 to `leads` periods' visits take: (squeezes, periods, leads, assets).

    A period with half the usual room counts as half a period.
    """
    places, serves = model.places, serving(sets := mission_sets(model), model.allowance.T > 0)
    spare = to_spare(serves.sum(axis=1, keepdims=True) - sets @ model.demand.capacity)
    traits = np.vstack([model.task.duration, places.members, serves]).T
    _, examples, kind = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    found = np.zeros((len(SQUEEZES), model.periods, leads, len(examples)), np.int64)
    for number, asset in enumerate(examples):
        own, duration = places.capacity[places.members[:, asset]].min(axis=0), model.task.duration[asset]
        free = np.vstack([own, spare[serves[:, asset]]]).min(axis=0)
        for squeeze, room in enumerate((own > 0, own, free), 1):
            throughout = np.min([np.roll(room, -t) for t in range(min(duration, model.periods))], axis=0)
            found[squeeze, ..., number] = _delays(throughout.astype(np.int64), leads)
    return found[..., kind.ravel()]


def _delays(room: Ints, leads: int) -> Ints:
    """From each period, with the series starting over at its end: (periods, leads)."""
    if not room.any():
        return np.zeros((len(room), leads), np.int64)
    usual, ahead = int(np.median(room[room > 0])), np.arange(1, leads + 1)
    offered = np.minimum(room, usual).cumsum()
    laps, rest = np.divmod(offered[:, None] + usual * ahead - 1, offered[-1])
    return np.searchsorted(offered, rest, side="right") + laps * len(room) - np.arange(len(room))[:, None] - ahead
