"""Bits, random draws, loops and indexing, in the forms that XLA compiles well. Nothing here knows of fleets."""
