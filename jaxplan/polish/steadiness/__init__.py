"""Among plans of equal cost, one that keeps assets on their missions."""

from jaxplan.polish.steadiness.steadying import steadied

__all__ = ["steadied"]
