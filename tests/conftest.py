import atexit
import os
import shutil
import tempfile

import pytest

# Two host devices, so that islands and sweeps really spread out.
os.environ.setdefault("JAX_NUM_CPU_DEVICES", "2")
# All the processes of one test run share a cache of their own, and nothing is written to the user's.
if "PYTEST_XDIST_WORKER" not in os.environ:
    os.environ.pop("JAXPLAN_NO_CACHE", None)
    os.environ["JAXPLAN_CACHE_DIR"] = tempfile.mkdtemp(prefix="jaxplan-tests-")
    atexit.register(shutil.rmtree, os.environ["JAXPLAN_CACHE_DIR"], ignore_errors=True)


def pytest_collection_modifyitems(items):
    """The tests that compile go first, so that no worker is left alone with a long file at the end."""
    slow = {"test_docs.py", "studies", "search", "engine", "cli", "planning"}
    items.sort(key=lambda item: slow.isdisjoint(item.nodeid.partition("::")[0].split("/")))


@pytest.fixture
def compiled():
    """Gains an entry for each of the search's programs that is compiled, and not found in memory or on disk."""
    from jaxplan.search.programs import announcing

    seen = []
    with announcing(seen.append):
        yield seen
