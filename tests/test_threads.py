import multiprocessing
import os
import threading
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec

import networkx as nx
import numpy as np
import pytest
import threadpoolctl

from qml_transport import threads
from qml_transport.simulators.response import ladder, recurrence, reduction
from qml_transport.simulators.response.recurrence import Recurrence
from qml_transport.simulators.response.rewinding import walk_gradients
from qml_transport.simulators.response.walk import Walk
from tests.cases import random_problem
from tests.simulators.response.instances import gauged


@pytest.fixture(autouse=True)
def eight_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    for name in "NUMBA_NUM_THREADS", "OMP_NUM_THREADS":
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, 8),
        ({"OMP_NUM_THREADS": "3,1"}, 3),
        ({"OMP_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "2"}, 2),
        ({"OMP_NUM_THREADS": "64"}, 8),
        ({"OMP_NUM_THREADS": "0", "NUMBA_NUM_THREADS": ""}, 8),
    ],
)
def test_thread_variables_are_obeyed(variables, expected, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert threads.count() == expected


def test_a_limit_holds_the_blas_too_and_never_raises_the_count():
    with threads.limited(1), threads.limited(4):
        assert threads.count() == 1
        pools = threadpoolctl.ThreadpoolController().select(user_api="blas").info()
        assert {pool["num_threads"] for pool in pools} <= {1}
    assert threads.count() == 8


def threads_of_a_late_blas():
    with threads.limited(1), threads.serial_blas():
        known = {pool["filepath"] for pool in threadpoolctl.threadpool_info()}
    import scipy_openblas32  # noqa: F401 (Lightning and Catalyst load it when a circuit needs it)

    with threadpoolctl.threadpool_limits(2), threads.limited(1):
        pools = threadpoolctl.ThreadpoolController().select(user_api="blas").info()
    return {pool["num_threads"] for pool in pools if pool["filepath"] not in known}


@pytest.mark.skipif(not find_spec("scipy_openblas32"), reason="needs a BLAS to load")
def test_a_limit_holds_a_blas_that_is_loaded_after_the_first_limit():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(threads_of_a_late_blas).result() == {1}


def meet(_=None):
    """The threads that take two pieces, each of which waits for the other."""
    barrier = threading.Barrier(2, timeout=30)
    return len(set(threads.each(lambda _: (barrier.wait(), threading.get_ident())[1], range(2))))


def test_pieces_run_at_the_same_time_and_come_back_in_order():
    assert meet() == 2
    assert threads.each(abs, range(-50, 0)) == list(range(50, 0, -1))
    with pytest.raises(ZeroDivisionError):
        threads.each(lambda piece: 1 / piece, range(-50, 50))


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_child_has_threads_of_its_own():
    meet()
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        assert pool.submit(meet).result() == 2


def on_threads(function):
    for count in 1, 2, 5:
        with threads.limited(count):
            yield function()


@pytest.mark.parametrize("k", [1, 2, 5])
def test_walks_and_gradients_are_the_same_bit_for_bit(k, monkeypatch):
    monkeypatch.setattr(recurrence, "_SHARE", 30)
    problem = random_problem(0, n=30, k=k, extra_edges=30, flat=False)
    inputs = np.random.default_rng(0).normal(size=(40, 2, k))

    def run():
        shared = Recurrence(problem.graph.topology, problem.graph.matrices, problem.terminals, 1)
        assert (shared.burst == 1) == (threads.count() > 1)
        walk = Walk(shared)
        outputs, state = walk.feed(inputs), walk.private_state()
        return outputs, state, *walk_gradients(shared, walk.waves, inputs, outputs, inputs, state)

    first, *others = on_threads(run)
    np.testing.assert_equal(others, [first] * 2)


def test_modes_are_the_same_bit_for_bit(monkeypatch):
    monkeypatch.setattr(ladder, "_PIECE", 256)
    problem = gauged(nx.random_regular_graph(4, 1000, seed=0), 0, 1, k=1)

    def run():
        modes = reduction.reduced_modes(problem, 30, 10**6, reduction.through_walks(8), 1e-5, 1e10)
        return modes.impulse_response(1000, 1000)

    first, *others = on_threads(run)
    np.testing.assert_equal(others, [first] * 2)
