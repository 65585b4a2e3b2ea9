"""Two measures of how unsteady a plan is."""

import numpy as np

from jaxplan.model.actions import FIRST_MISSION, Actions


def mission_changes(actions: Actions) -> int:
    """How often an asset takes up a mission that it did not fly in the period before.

    A return from idling or from the depot counts, so a gap hides no change. The first period is free.
    """
    return int(((actions[:, 1:] >= FIRST_MISSION) & (actions[:, 1:] != actions[:, :-1])).sum())


def mission_switches(actions: Actions) -> int:
    """How often an asset's next flight is on another mission than its last, whatever lies between them."""
    flying = actions >= FIRST_MISSION
    return int(((np.diff(actions[flying]) != 0) & (np.diff(flying.nonzero()[0]) == 0)).sum())
