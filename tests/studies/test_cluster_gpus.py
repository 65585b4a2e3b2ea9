import os
from contextlib import closing

from jaxplan import load
from jaxplan.studies.cluster import RayWorkers
from jaxplan.studies.task import Search, Task
from tests.support.ray_cluster import loopback_cluster
from tests.support.sweeps import CASE


def test_each_batch_on_a_gpu_gets_a_new_process(monkeypatch):
    def whereabouts(task):
        return os.getpid(), os.environ["CUDA_VISIBLE_DEVICES"]

    monkeypatch.setattr("jaxplan.studies.cluster._perform_here", whereabouts)
    task = Task([Search(load(CASE), {1: {"seed": 0}})], width=1)
    with loopback_cluster(1, {}, gpus=1) as cluster, closing(RayWorkers(cluster.address)) as workers:
        (first, gpu), (second, _) = (workers.submit(task).result() for _ in range(2))
    assert first != second
    assert gpu
