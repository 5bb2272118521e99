import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import qml_transport as qt
from qml_transport import threads
from tests.cases import random_problem

GRAPH = random_problem(0, n=6).graph
CASES = [
    {"problem": qt.TransportProblem(GRAPH, 0, t), "epsilon": epsilon, "confidence": 0.5}
    for t in range(6)
    for epsilon in (0.2, 0.4)
]


@pytest.fixture(scope="module")
def serial():
    return qt.sweep(qt.estimate_overlap, CASES, seed=3)


def test_each_case_gets_its_own_answer_and_seed(serial):
    for case, result in zip(CASES, serial, strict=True):
        assert result.epsilon == case["epsilon"]
        likeliest = max(result.distribution, key=result.distribution.get)
        assert abs(likeliest - case["problem"].classical_overlap()) <= case["epsilon"]
    seeds = [case["seed"] for case in qt.sweep(dict, [{}, {}, {"seed": 7}], seed=3)]
    assert len(set(seeds)) == 3
    assert seeds[2] == 7


def test_threads(serial):
    with ThreadPoolExecutor(4) as pool:
        assert qt.sweep(qt.estimate_overlap, CASES, seed=3, executor=pool) == serial


@pytest.mark.slow
def test_processes(serial):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert qt.sweep(qt.estimate_overlap, CASES, seed=3, executor=pool) == serial


def test_an_error_in_a_case_reaches_the_caller():
    with ThreadPoolExecutor(2) as pool, pytest.raises(qt.TransportError, match="epsilon must be"):
        qt.sweep(qt.estimate_overlap, [*CASES[:2], CASES[2] | {"epsilon": 2}], executor=pool)


def test_bad_arguments():
    with pytest.raises(qt.TransportError, match="Case 0 is a TransportProblem; give a dict"):
        qt.sweep(qt.estimate_overlap, [CASES[0]["problem"]])
    with pytest.raises(qt.TransportError, match="executor must be"):
        qt.sweep(qt.estimate_overlap, CASES, executor=4)


@pytest.fixture(params=[1, 2], ids=["one worker", "two workers"])
def client(request):
    distributed = pytest.importorskip("distributed")
    options = {"threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=request.param, **options) as cluster,
        distributed.Client(cluster) as connected,
    ):
        yield connected


@pytest.mark.slow
def test_dask_workers_receive_the_graph_once(client, serial, tmp_path):
    log = tmp_path / "arrivals"

    def arrive():
        with log.open("a") as file:
            print(os.getpid(), file=file)

    class Tag:
        def __reduce__(self):
            return arrive, ()

    graph = GRAPH._replace(tag=Tag())
    cases = [case | {"problem": case["problem"]._replace(graph=graph)} for case in CASES]
    assert qt.sweep(qt.estimate_overlap, cases, seed=3, executor=client.get_executor()) == serial
    arrivals = [int(line) for line in log.read_text().split()]
    assert sorted(arrivals) == sorted(client.run(os.getpid).values())


@pytest.mark.slow
def test_killing_a_dask_worker_loses_nothing(client, serial, tmp_path):
    killed = tmp_path / "killed"

    def die_once(problem, **options):
        if (problem.t, options["epsilon"]) == (3, 0.2) and not killed.exists():
            killed.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return qt.estimate_overlap(problem, **options)

    assert qt.sweep(die_once, CASES, seed=3, executor=client) == serial
    assert int(killed.read_text()) not in client.run(os.getpid).values()


def test_a_task_on_an_executor_keeps_to_one_thread(monkeypatch):
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(4), raising=False)
    assert qt.sweep(threads.count, [{}]) == [4]
    with ThreadPoolExecutor(2) as pool:
        assert qt.sweep(threads.count, [{}], executor=pool) == [1]
