"""The Lagrangian relaxation: its subproblems, the ascent of its dual, and descent on its augmented form."""
