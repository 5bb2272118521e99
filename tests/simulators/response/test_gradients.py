import tracemalloc

import autograd
import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport import autodiff
from qml_transport.simulators.response import settling
from qml_transport.simulators.response.estimation import estimate_distribution
from qml_transport.simulators.response.walker import walker_state
from tests.cases import random_problem
from tests.simulators.response.instances import gauged


def moved(problem, x):
    """The problem with its labels, psi_s and psi_t moved along seeded curves, by the three x."""
    rng, k = np.random.default_rng(0), problem.dimension

    def turned(matrices, angle):
        # For a projector P, I + (exp(i angle) - 1) P is unitary.
        axes = rng.normal(size=(len(matrices), k, 2)).view(complex)
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        parts = matrices, axes @ autodiff.dagger(axes) @ matrices
        fixed, turning = (autodiff.as_complex(part, like=x) for part in parts)
        return fixed + (qp.math.exp(1j * angle) - 1) * turning

    graph = problem.graph.with_labels(turned(problem.graph.matrices, x[0]))
    psi_s = turned(problem.psi_s[None, :, None], x[1])[0, :, 0]
    psi_t = turned(problem.psi_t[None, :, None], x[2])[0, :, 0]
    return qt.TransportProblem(graph, problem.s, problem.t, psi_s, psi_t)


def projection(values, like):
    weights = np.random.default_rng(1).normal(size=(*values.shape, 2)).view(complex)[..., 0]
    return qp.math.real(qp.math.sum(values * autodiff.as_complex(weights, like=like)))


def walker_loss(problem, calls=21):
    def loss(x):
        state = walker_state(moved(problem, x), calls, 0.7, 1e-6)
        return projection(state.boundary, x) + projection(state.arcs, x)

    return loss


def estimation_loss(problem, calls=21):
    return lambda x: projection(estimate_distribution(moved(problem, x), 4, calls, 0.7, 1e-6), x)


def finite_differences(loss, step=1e-6):
    return [(loss(shift) - loss(-shift)) / (2 * step) for shift in step * np.eye(3)]


def identity_labels():
    problem = random_problem(0)
    graph = problem.graph.with_labels(np.tile(np.eye(2), (problem.graph.num_edges, 1, 1)))
    return qt.TransportProblem(graph, problem.s, problem.t)


def jax_gradient(loss, jit):
    jax = pytest.importorskip("jax")
    jax.config.update("jax_enable_x64", True)
    return (jax.jit(jax.grad(loss)) if jit else jax.grad(loss))(jax.numpy.zeros(3))


def torch_gradient(loss):
    torch = pytest.importorskip("torch")
    x = torch.zeros(3, dtype=torch.float64, requires_grad=True)
    loss(x).backward()
    return x.grad


LOSSES = pytest.mark.parametrize("make_loss", [walker_loss, estimation_loss])


@LOSSES
@pytest.mark.parametrize("calls", [1, 3, 21])
@pytest.mark.parametrize(
    "problem",
    [
        *(random_problem(k, k=k, flat=False) for k in (1, 2, 3)),
        random_problem(0),
        identity_labels(),
    ],
    ids=["k = 1", "k = 2", "k = 3", "flat", "identity"],
)
def test_autograd_matches_finite_differences(problem, calls, make_loss):
    loss = make_loss(problem, calls)
    np.testing.assert_allclose(
        autograd.grad(loss)(np.zeros(3)), finite_differences(loss), rtol=0, atol=1e-7
    )


@LOSSES
@pytest.mark.slow
@pytest.mark.parametrize(
    "gradient",
    [lambda f: jax_gradient(f, jit=False), lambda f: jax_gradient(f, jit=True), torch_gradient],
    ids=["jax", "jax.jit", "torch"],
)
def test_other_frameworks_match_finite_differences(gradient, make_loss):
    loss = make_loss(random_problem(0, flat=False))
    np.testing.assert_allclose(gradient(loss), finite_differences(loss), rtol=0, atol=1e-7)


@LOSSES
def test_a_long_flat_run_is_differentiated_as_the_finite_circuit(make_loss, monkeypatch):
    loss = make_loss(random_problem(0), 10_000)
    expected = finite_differences(loss)
    monkeypatch.setattr(settling, "_CHEAP_WORK", 0)
    np.testing.assert_allclose(autograd.grad(loss)(np.zeros(3)), expected, rtol=1e-4, atol=1e-5)


@LOSSES
def test_memory_does_not_grow_by_walk_states(make_loss):
    problem = gauged(nx.random_regular_graph(4, 1000, seed=0), 0, 1)

    def peak(calls):
        tracemalloc.start()
        autograd.grad(make_loss(problem, calls))(np.zeros(3))
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    autograd.grad(make_loss(problem))(np.zeros(3))
    assert peak(512) < 1.5 * peak(16)


@LOSSES
def test_a_gradient_that_cannot_fit_is_refused(make_loss):
    with pytest.raises(qt.TooLargeError, match="fewer calls"):
        autograd.grad(make_loss(random_problem(0), 2**40))(np.zeros(3))
