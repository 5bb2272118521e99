"""One step of the walk against Hiperwalk, against SciPy, and against the memory's bandwidth.

Run as ``python benchmarks/walk_step.py``. It needs the ``bench`` extra.
"""

import hiperwalk
import numpy as np
from problems import regular_problem, walk_matrix
from timing import best_times, print_table

import qml_transport as qt
from qml_transport import threads
from qml_transport.simulators.response.recurrence import Recurrence
from qml_transport.simulators.response.walk import Walk

STEPS = 200
BOUNDARY_WEIGHT = 4.0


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


def compare_traffic(problem: qt.TransportProblem, count: int) -> list[object]:
    """The bytes that a step must move, against those that adding two long arrays moves."""
    graph, steps, k = problem.graph, 8, problem.dimension
    total, term = np.ones((2, 2**24))
    halves = np.array_split(total, count), np.array_split(term, count)

    def add() -> None:
        threads.each(lambda pair: np.add(*pair, out=pair[0]), list(zip(*halves, strict=True)))

    with threads.limited(count):
        walk = Walk(Recurrence(graph.topology, graph.matrices, problem.terminals, BOUNDARY_WEIGHT))
        inputs = np.ones((steps, 2, k))
        walking, adding = best_times(lambda: walk.feed(inputs), add, repeats=15)
    # An arc has a block and a head. A vertex has an offset, three reads of k numbers and one write.
    arcs = 2 * graph.num_edges
    moved = arcs * (16 * k * k + 4) + graph.num_vertices * (64 * k + 4)
    ours, memory = moved * steps / walking / 1e9, 3 * total.nbytes / adding / 1e9
    return [k, count, 1e9 * walking / steps / arcs, ours, memory, ours / memory]


if __name__ == "__main__":
    with threads.limited(1):
        rows = [compare_steps(k) for k in (1, 2)]
    print_table(["k", "ns per arc and step", "peer", "its ns", "ratio"], rows)
    large = (regular_problem(3 * 10**5, k) for k in (1, 2))
    rows = [
        compare_traffic(each, count) for each in large for count in sorted({1, threads.count()})
    ]
    print_table(["k", "threads", "ns per arc and step", "GB/s", "the memory's", "share"], rows)
