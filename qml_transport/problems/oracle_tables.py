"""What O_G and O_w do to every address, checked against their definitions."""

import numpy as np

from qml_transport import checks
from qml_transport.errors import TooLargeError
from qml_transport.graphs.labels import is_wide_register
from qml_transport.problems.addresses import TOLERANCE, Entangling
from qml_transport.problems.oracle_labels import GateSteps, MatrixSteps, Steps
from qml_transport.problems.oracle_runs import REMEDY, Oracle, refuse
from qml_transport.problems.problem import Problem, walk_sizes

_MOST_ADDRESSES = 2**25
_LARGEST_ENTANGLING = 2**11
"""The largest k for which O_G is run on each internal basis state, if it cannot be routed."""


def graph_steps(problem: Problem) -> Steps:
    """Run O_G on every address.

    Raises:
        TooLargeError: if there are too many.
        TransportError: if O_G breaks its definition.
    """
    vertex, index, *_ = walk_sizes(problem).values()
    if (count := 2 ** (vertex + index)) > _MOST_ADDRESSES:
        raise TooLargeError(
            f"Writing the black box out takes {count} runs of O_G, and the limit is "
            f"{_MOST_ADDRESSES}. {REMEDY}"
        )
    steps = _steps(problem, count, Oracle("O_G", problem))
    _check_steps(problem, steps)
    return steps


def _steps(problem: Problem, count: int, oracle: Oracle) -> Steps:
    try:
        if is_wide_register(problem.dimension):
            checks.require_memory(100 * count, "Writing the black box out", REMEDY)
            return GateSteps(problem, count, oracle)
        (steps := MatrixSteps(problem, count)).fill_by_routes(oracle)
    except Entangling:
        if problem.dimension > _LARGEST_ENTANGLING:
            raise TooLargeError(
                "O_G entangles the internal register with its other wires, which cannot be "
                f"followed at k = {problem.dimension}. The step must ignore that register: let "
                "vertex, index and work control the gates on it, and never the other way round."
            ) from None
        (steps := MatrixSteps(problem, count)).fill_by_terms(oracle)
    return steps


def _check_steps(problem: Problem, steps: Steps) -> None:
    there, size = steps.destinations, 2 ** walk_sizes(problem)["index"]
    here = np.arange(len(there))
    refuse(
        problem,
        here[there < 0],
        "O_G takes {} to more than one vertex and index; the step must be a permutation that "
        "ignores the internal register.",
    )
    refuse(
        problem,
        here[there[there] != here],
        "O_G is not an involution: two calls do not return to {}. Make it take |v, j> to |u, i>.",
    )
    arcs, idle, forward = here[there != here], here[there == here], here[there > here]
    refuse(
        problem,
        arcs[there[arcs] // size == arcs // size],
        "O_G has a self-loop: it takes {} to another index of that vertex. Remove the edge.",
    )
    for name, values in (("num_vertices", arcs // size), ("max_degree", arcs % size)):
        refuse(
            problem,
            arcs[values >= getattr(problem, name)],
            f"O_G has an edge at {{}}, but {name} is {getattr(problem, name)}; raise that, or "
            "make O_G the identity there.",
        )
    refuse(
        problem,
        idle[steps.not_identity(idle)],
        "O_G has no edge at {}, yet applies a label or a phase; make it the identity there.",
    )
    refuse(
        problem,
        forward[steps.not_undone(forward)],
        "The label of O_G at {} is not undone on the way back; make U_vu the inverse of U_uv.",
    )


def star_amplitudes(problem: Problem) -> np.ndarray:
    """The amplitude of each address (u, i) after O_w on (u, 0)."""
    vertex, index, *_ = walk_sizes(problem).values()
    amplitudes, size = np.zeros(2 ** (vertex + index), dtype=complex), 2**index
    oracle, centres = Oracle("O_w", problem), np.arange(0, len(amplitudes), size)
    moved = "O_w changes the vertex register at {}; make it act on the index alone."
    try:
        for routes in oracle.routes(centres, "index"):
            refuse(problem, routes.start[routes.end != routes.start], moved)
            stars = oracle.carried_states(routes, size, 1)
            amplitudes.reshape(-1, size)[routes.start // size] = stars[..., 0]
    except Entangling:
        amplitudes.fill(0)
        # The walk also undoes O_w, so the work wires must come back clean from any index.
        inputs = np.arange(len(amplitudes)) if problem.work_qubits else centres
        for start, _, end, _, amplitude in oracle.terms(inputs, 1):
            from_zero, stayed = start % size == 0, start // size == end // size
            refuse(problem, start[from_zero & ~stayed & (np.abs(amplitude) > TOLERANCE)], moved)
            amplitudes[end[from_zero & stayed]] = amplitude[from_zero & stayed]
    return amplitudes
