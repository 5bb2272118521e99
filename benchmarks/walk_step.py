"""One step of the walk against Hiperwalk and against SciPy, and the cost of a gradient.

Run as ``python benchmarks/walk_step.py``. It needs the ``bench`` extra.
"""

import tracemalloc

import autograd
import hiperwalk
import networkx as nx
import numpy as np
import pennylane as qp
from scipy import sparse
from scipy.stats import unitary_group
from timing import best_times, print_table

import qml_transport as qt
from qml_transport.simulation.response.estimation import estimate_distribution
from qml_transport.simulation.response.recurrence import Recurrence
from qml_transport.simulation.response.walk import Walk
from qml_transport.simulation.response.walker import walker_state

STEPS = 200
BOUNDARY_WEIGHT = 4.0


def regular_problem(vertices: int, k: int) -> qt.TransportProblem:
    """A random 4-regular graph with a random complex gauge."""
    gauge = unitary_group.rvs(k, size=vertices, random_state=0).reshape(vertices, k, k)
    graph = qt.ConnectionGraph.from_gauge(nx.random_regular_graph(4, vertices, seed=0), gauge)
    return qt.TransportProblem(graph, 0, vertices - 1)


def walk_matrix(problem: qt.TransportProblem, boundary_weight: float) -> sparse.csr_array:
    """U_AB on the two boundary edges and then the arcs."""
    topology, k = problem.graph.topology, problem.dimension
    arcs = topology.arcs
    tails = np.concatenate([problem.terminals, arcs.tail])
    weights = np.concatenate([[boundary_weight] * 2, topology.weights[arcs.edge]])
    amplitudes = np.sqrt(weights / np.bincount(tails, weights)[tails])
    stars = sparse.csr_array((amplitudes, (np.arange(len(tails)), tails)))
    coin = sparse.kron(2 * stars @ stars.T - sparse.eye_array(len(tails)), sparse.eye_array(k))
    labels = problem.graph.matrices[arcs.edge]
    labels = np.where(arcs.forward[:, None, None], labels.conj().swapaxes(1, 2), labels)
    swap = sparse.bsr_array((labels, arcs.reverse, np.arange(len(labels) + 1)))
    matrix = sparse.csr_array(sparse.block_diag([-sparse.eye_array(2 * k), swap]) @ coin)
    matrix.eliminate_zeros()
    matrix.indices, matrix.indptr = sparse.safely_cast_index_arrays(matrix)
    return matrix


def compare_steps(k: int) -> list[object]:
    """Nanoseconds for each arc and step, on 10^4 vertices."""
    problem = regular_problem(10**4, k)
    graph, matrix = problem.graph, walk_matrix(problem, BOUNDARY_WEIGHT)
    recurrence = Recurrence(graph.topology, graph.matrices, problem.terminals, BOUNDARY_WEIGHT)
    inputs = np.random.default_rng(0).normal(size=(STEPS, 2, 2 * k)).view(complex)

    def ours() -> np.ndarray:
        walk = Walk(recurrence)
        walk.feed(inputs)
        return walk.private_state().ravel()

    def with_scipy() -> np.ndarray:
        state = np.zeros(matrix.shape[0], dtype=complex)
        for given in inputs:
            state[: 2 * k] = given.ravel()
            state = matrix @ state
        return state[2 * k :]

    np.testing.assert_allclose(ours(), with_scipy(), atol=1e-9)
    name, peer = "SciPy CSR", with_scipy
    if k == 1:
        lattice = hiperwalk.Graph(graph.topology.adjacency.astype(int))
        coined = hiperwalk.Coined(lattice, shift="flipflop", coin="grover")
        start = np.resize(inputs.ravel(), coined.hilb_dim)
        name, peer = "Hiperwalk", lambda: coined.simulate(range=(STEPS, STEPS + 1), state=start)
    mine, theirs = (1e9 * t / (STEPS * 2 * graph.num_edges) for t in best_times(ours, peer))
    return [k, mine, name, theirs, theirs / mine]


def compare_gradient(name: str, vertices: int, calls: int) -> list[object]:
    """The time of a gradient by all labels in forward runs, and its peak memory."""
    problem = regular_problem(vertices, 2)

    def loss(labels: np.ndarray) -> float:
        changed = qt.TransportProblem(problem.graph.with_labels(labels), problem.s, problem.t)
        if name == "estimate_distribution":
            return estimate_distribution(changed, 16, calls, BOUNDARY_WEIGHT, 0)[1]
        return qp.math.real(walker_state(changed, calls, BOUNDARY_WEIGHT, 0).boundary[1, 0, 0])

    labels, gradient = problem.graph.matrices, autograd.grad(loss)
    forward, both = best_times(lambda: loss(labels), lambda: gradient(labels))
    tracemalloc.start()
    gradient(labels)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [name, vertices, calls, forward, both / forward, peak / 2**20]


if __name__ == "__main__":
    print_table(
        ["k", "ns per arc and step", "peer", "its ns", "ratio"], [compare_steps(k) for k in (1, 2)]
    )
    print_table(
        ["function", "vertices", "calls", "forward (s)", "gradient / forward", "peak (MiB)"],
        [
            compare_gradient(name, 2000, calls)
            for name in ("walker_state", "estimate_distribution")
            for calls in (1024, 8192)
        ],
    )
