import os

# Two host devices, so that islands and sweeps really spread out; and nothing is written to the user's cache.
os.environ.setdefault("JAX_NUM_CPU_DEVICES", "2")
os.environ.setdefault("JAXPLAN_NO_CACHE", "1")
