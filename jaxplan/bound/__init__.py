"""Proof of how cheap a plan can be, in NumPy and float64."""
