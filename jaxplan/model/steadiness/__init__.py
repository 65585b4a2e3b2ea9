"""Among plans of equal cost, one that keeps assets on their missions."""

from jaxplan.model.steadiness.counts import mission_changes, mission_switches
from jaxplan.model.steadiness.steadying import steadied

__all__ = ["mission_changes", "mission_switches", "steadied"]
