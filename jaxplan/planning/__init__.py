"""Aids to planning: the usual policies, replanning and simulation."""
