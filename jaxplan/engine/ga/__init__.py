"""The plain genetic algorithm, and the operators that every method breeds with."""
