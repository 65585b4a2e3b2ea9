import os
import signal
import socket
import sys
from contextlib import closing

import psutil
import pytest

from jaxplan import InputError, load, sweep
from jaxplan.search.settings import Settings
from jaxplan.studies.cluster import RayWorkers, memory_request, places
from jaxplan.studies.task import batch_sizes
from tests.support.ray_cluster import loopback_cluster
from tests.support.sweeps import CASE, outcomes

STUDY = {"seeds": 6, "batch_size": 2, "method": "ga", "population": 16, "generations": [20, 2000], "capacity": [1, 2]}


@pytest.fixture(scope="module")
def cluster():
    with loopback_cluster(2, {}) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def local():
    return outcomes(sweep(load(CASE), devices=1, **STUDY))


def processes_of(cluster):
    own = [psutil.Process(info.process.pid) for infos in cluster.head_node.all_processes.values() for info in infos]
    return own + [child for process in own for child in process.children(recursive=True)]


def test_a_sweep_on_ray_equals_the_local_one_and_stays_on_loopback(cluster, local, tmp_path):
    import ray

    addresses = set()

    def watch(tally):
        if tally.done == 1:
            connections = [c for process in processes_of(cluster) for c in process.net_connections()]
            addresses.update(c.raddr.ip.removeprefix("::ffff:") for c in connections if c.raddr)

    assert outcomes(sweep(load(CASE), ray=cluster.address, out=tmp_path, plots=False, progress=watch, **STUDY)) == local
    assert addresses == {"127.0.0.1"}
    assert "dashboard" not in cluster.head_node.all_processes
    assert not ray.is_initialized()


def test_a_killed_worker_changes_nothing(cluster, local):
    import ray

    killed = []

    def kill_one(tally):
        for process in processes_of(cluster) if tally.done and not killed else ():
            if process.cmdline()[:1] and process.cmdline()[0].startswith("ray::jaxplan"):
                process.kill()
                killed.append(process)
                break

    ray.init(address=cluster.address)
    results = sweep(load(CASE), ray=cluster.address, progress=kill_one, **STUDY)
    assert killed
    assert outcomes(results) == local
    assert ray.is_initialized()  # the caller's connection stays open
    ray.shutdown()


def test_a_batch_that_dies_for_lack_of_memory_is_split_and_ends_as_failed_runs(cluster, tmp_path, monkeypatch):
    log = tmp_path / "attempts"

    def short_of_memory(task):
        import ray

        from jaxplan.studies.records import failed

        [(run, point), *_] = task.searches[0].runs.items()
        with open(log, "a") as file:
            print(run, task.width, int(ray.get_runtime_context().get_assigned_resources()["memory"]), file=file)
        if task.width == 4:
            os.kill(os.getpid(), signal.SIGKILL)  # as the kernel does it
        if task.width == 2 or run < 4:
            raise ray.exceptions.OutOfMemoryError("killed")  # as Ray's memory monitor reports it
        return [failed(run, point, ValueError("it ran"))]

    monkeypatch.setattr("jaxplan.studies.cluster._perform_here", short_of_memory)
    monkeypatch.setattr("jaxplan.studies.cluster.places", lambda resources, gpu: 1)
    with pytest.warns(UserWarning, match="4 of 4 runs failed"):
        results = sweep(load(CASE), ray=cluster.address, seeds=4, method="ga", population=16, generations=5)
    assert ["ran out of memory" in error for error in results["error"]] == [True, True, True, False]
    attempts = [tuple(map(int, line.split())) for line in log.read_text().splitlines()]
    assert sorted(width for _, width, _ in attempts) == [1] * (3 * 4 + 1) + [2, 2, 4]
    wide, half, alone, again, *_ = [memory for run, _, memory in attempts if run == 1]
    assert wide > half > alone > 2**29
    assert again == 2 * alone


def test_batches_are_sized_by_a_worker(cluster, monkeypatch):
    examples = [(load(CASE), Settings(method="ga", population=16)), (load(CASE), Settings())]
    true_sizes = batch_sizes(examples)
    monkeypatch.setattr("jaxplan.search.batch.batch_size", lambda problem, settings: 0)  # the driver's opinion
    with closing(RayWorkers(cluster.address)) as workers:
        assert workers.batch_sizes(examples) == true_sizes


def test_no_more_memory_is_asked_for_than_a_node_has():
    head, small, large = {"memory": 900.0}, {"CPU": 4.0, "GPU": 1.0, "memory": 100.0}, {"CPU": 4.0, "memory": 500.0}
    assert [memory_request(wanted, [head, large], gpu=False) for wanted in (300, 800)] == [300, 500]
    assert memory_request(300, [head, small, large], gpu=True) == 100


def test_a_failure_on_a_worker_is_recorded_in_its_own_words(cluster):
    with pytest.warns(UserWarning, match="1 of 1 runs failed"):
        [error] = sweep(load(CASE), ray=cluster.address, method="exhaustive")["error"]
    assert "exhaustive" in error
    assert "Traceback" not in error


def test_a_cluster_runs_a_batch_on_each_gpu_or_on_each_cpu():
    assert [places({"CPU": 16.0, "GPU": 4.0}, gpu) for gpu in (True, False)] == [4, 16]
    assert places({"CPU": 16.0}, gpu=True) == places({}, gpu=False) == 1


def test_a_wrong_address_is_refused_at_once(cluster):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no cluster answers"):
            sweep([CASE], ray=f"127.0.0.1:{silent.getsockname()[1]}")
    with pytest.raises(InputError, match="must be HOST:PORT"):
        sweep([CASE], ray="127.0.0.1")


def test_without_ray_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    with pytest.raises(InputError, match="`ray` extra"):
        sweep([CASE], ray="auto")
