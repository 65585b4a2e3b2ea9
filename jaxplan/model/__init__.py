"""The problem, its plans and their exact float64 cost. NumPy only: no JAX, no files."""
