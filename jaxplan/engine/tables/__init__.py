"""A model as the arrays that the kernel reads: its static layout, its padding, and its tables."""
