import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm

from qml_transport.simulators.response import ordering, recurrence
from qml_transport.simulators.response.recurrence import Recurrence
from qml_transport.simulators.response.rewinding import walk_gradients
from qml_transport.simulators.response.walk import Walk
from tests.cases import random_problem
from tests.simulators.response.dense import step_walk
from tests.simulators.response.instances import gauged


def recurrence_of(problem, boundary_weight=0.7, matrices=None):
    labels = problem.graph.matrices if matrices is None else matrices
    return Recurrence(problem.graph.topology, labels, problem.terminals, boundary_weight)


def walk_of(*arguments):
    return Walk(recurrence_of(*arguments))


def noise(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0]


def outputs_for(seed):
    return walk_of(random_problem(seed, flat=False)).feed(noise(seed, 2000, 2, 2))


@pytest.mark.parametrize("steps", [41, 256, 257, 600])
@pytest.mark.parametrize("k", [1, 2, 3, 4, 9])
def test_steps_equal_the_product_of_the_two_reflections(k, steps):
    problem, inputs = random_problem(k, n=6, k=k, extra_edges=5, flat=False), noise(0, steps, 2, k)
    walk = walk_of(problem)
    outputs = np.concatenate([walk.feed(inputs[:7]), walk.feed(inputs[7:])])
    expected_outputs, expected_state = step_walk(problem, 0.7, inputs)
    np.testing.assert_allclose(outputs, expected_outputs, rtol=0, atol=1e-12)
    np.testing.assert_allclose(walk.private_state(), expected_state, rtol=0, atol=1e-12)


@pytest.mark.parametrize("steps", [1, 2, 3, 300])
@pytest.mark.parametrize("k", [1, 2, 5])
def test_backward_matches_finite_differences(k, steps, monkeypatch):
    monkeypatch.setattr(recurrence, "_BURST", 1000)
    problem, inputs = random_problem(k, k=k, flat=False), noise(0, steps, 2, k)
    # With this weight, half of the star at s is on the boundary, and the recurrence is singular.
    weight, labels = problem.terminal_weights[0], problem.graph.matrices
    grad_outputs, grad_state = noise(1, steps, 2, k), noise(2, 2 * len(labels), k)
    turn, push = noise(3, *labels.shape), noise(4, *inputs.shape)
    turn -= turn.conj().swapaxes(1, 2)

    def loss(x):
        walk = walk_of(problem, weight, expm(x * turn) @ labels)
        outputs = walk.feed(inputs + x * push)
        return (np.vdot(grad_outputs, outputs) + np.vdot(grad_state, walk.private_state())).real

    walk = walk_of(problem, weight)
    outputs = walk.feed(inputs)
    grad_labels, grad_inputs = walk_gradients(
        recurrence_of(problem, weight), walk.waves, inputs, outputs, grad_outputs, grad_state
    )
    slope = np.vdot(grad_labels, turn @ labels).real + np.vdot(grad_inputs, push).real
    assert slope == pytest.approx((loss(1e-7) - loss(-1e-7)) / 2e-7, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("k", [1, 2])
def test_renumbering_the_vertices_changes_nothing(k, monkeypatch):
    problem, inputs = random_problem(k, n=20, k=k, extra_edges=9, flat=False), noise(0, 300, 2, k)

    def run():
        steps = recurrence_of(problem)
        outputs, state = (walk := Walk(steps)).feed(inputs), walk.private_state()
        grad_labels, _ = walk_gradients(steps, walk.waves, inputs, outputs, inputs, state.conj())
        return steps.arcs.head, outputs, state, grad_labels

    heads, *expected = run()
    monkeypatch.setattr(ordering, "_FITS_THE_CACHE", 0)
    new_heads, *found = run()
    assert not np.array_equal(heads, new_heads)
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-9)


def test_a_long_run_keeps_its_norm():
    walk, inputs = walk_of(random_problem(0)), np.zeros((10**6, 2, 2))
    inputs[:, 0, 0] = 1e-3
    norms = [np.linalg.norm(part) for part in (walk.feed(inputs), walk.private_state())]
    assert np.hypot(*norms) == pytest.approx(1, abs=1e-11)


def test_rounding_does_not_build_up_on_a_flat_graph():
    # A path between matched boundary edges delays its input, and does nothing else.
    problem, impulse = gauged(nx.path_graph(30), 0, 29), np.zeros((10**5, 2, 2))
    impulse[0, 0, 0] = 1
    arrived = walk_of(problem, 1).feed(impulse).sum(axis=0)[1]
    np.testing.assert_allclose(
        arrived, -problem.graph.path_product(0, 29)[:, 0], rtol=0, atol=1e-11
    )


def test_a_signal_of_the_wrong_shape_is_refused():
    with pytest.raises(ValueError, match="Expected shape"):
        walk_of(random_problem(0)).feed(np.zeros((5, 2, 1)))


def test_threads_agree_with_a_serial_run():
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(outputs_for, range(8)))
    np.testing.assert_array_equal(results, [outputs_for(seed) for seed in range(8)])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_worker_processes_agree_with_a_serial_run(method):
    expected = [outputs_for(seed) for seed in range(2)]
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        np.testing.assert_allclose(
            list(pool.map(outputs_for, range(2))), expected, rtol=0, atol=1e-12
        )
