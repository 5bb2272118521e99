"""One step of the walk against Hiperwalk and against SciPy.

Run as ``python benchmarks/walk_step.py``. It needs the ``bench`` extra.
"""

import hiperwalk
import numpy as np
from problems import regular_problem, walk_matrix
from timing import best_times, print_table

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


if __name__ == "__main__":
    print_table(
        ["k", "ns per arc and step", "peer", "its ns", "ratio"], [compare_steps(k) for k in (1, 2)]
    )
