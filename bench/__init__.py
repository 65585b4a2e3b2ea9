"""Benchmarks of jaxplan beside its peers. Run `python -m bench --help`; docs/benchmarks.md has the method."""
