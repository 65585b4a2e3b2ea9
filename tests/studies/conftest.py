from tests.support.sweeps import search  # noqa: F401
