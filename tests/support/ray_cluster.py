"""A real Ray cluster on loopback that reaches for nothing outside this machine."""

import tempfile
from contextlib import contextmanager

import pytest

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Otherwise Ray swaps 127.0.0.1 for the machine's address, which it finds by aiming a socket at a public DNS server.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
}


@contextmanager
def loopback_cluster(cpus, environment, gpus=0):
    with pytest.MonkeyPatch.context() as patch, tempfile.TemporaryDirectory(prefix="ray") as folder:
        # Ray keeps the cluster's address in its temporary folder, and a fresh token in the home folder.
        for name, value in (environment | QUIET | {"RAY_TMPDIR": folder, "HOME": folder}).items():
            patch.setenv(name, value)
        ray = pytest.importorskip("ray")
        from ray.cluster_utils import Cluster

        patch.setattr("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False)  # in case Ray was imported earlier
        # Even with the dashboard and usage reports off, the API server asks the clouds' metadata addresses where it
        # is, and reports that reporting is off. Tasks do not need it, so it is not started.
        patch.setattr("ray._private.node.Node.start_api_server", lambda self, **options: None)
        head = {
            "node_ip_address": "127.0.0.1",
            "num_cpus": cpus,
            "num_gpus": gpus,  # Ray only counts them, so none need exist
            "resources": {"TPU": 0},  # on a machine with TPUs, Ray would ask the metadata server about them
            "include_dashboard": False,
            "no_monitor": True,
            "object_store_memory": 100 * 2**20,
        }
        cluster = Cluster(initialize_head=True, head_node_args=head)
        try:
            yield cluster
        finally:
            ray.shutdown()
            cluster.shutdown()
