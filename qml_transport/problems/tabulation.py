"""Writing a black box out as an explicit graph, so that ``transport.qubit`` can walk on it.

The graph keeps the black box's vertex numbers, but may number neighbours in another order.
"""

import functools
from collections.abc import Callable
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from qml_transport.errors import TransportError
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.topology import Topology
from qml_transport.problems.addresses import TOLERANCE
from qml_transport.problems.explicit import TransportProblem
from qml_transport.problems.oracle_runs import refuse
from qml_transport.problems.oracle_tables import graph_steps, star_amplitudes
from qml_transport.problems.problem import Problem, walk_sizes

_Table = TypeVar("_Table")


def _per_problem(function: Callable[[Problem], _Table]) -> Callable[[Problem], _Table]:
    """Keep a function's result for as long as its problem lives."""
    known: WeakKeyDictionary[Problem, _Table] = WeakKeyDictionary()

    @functools.wraps(function)
    def cached(problem: Problem) -> _Table:
        if problem not in known:
            known[problem] = function(problem)
        return known[problem]

    return cached


def tabulate_graph(problem: Problem) -> ConnectionGraph:
    """The graph and labels that O_G describes, with unit weights.

    Raises:
        TooLargeError: if O_G has too many inputs.
        TransportError: if O_G breaks its definition.
    """
    return _edges(problem)[0]


@_per_problem
def tabulate(problem: Problem) -> TransportProblem:
    """The problem with the graph and the weights that O_G and O_w describe.

    O_w fixes the weights of a component up to a factor, and a terminal's weight fixes that. The
    walker never reaches the other components.

    Raises:
        TooLargeError: if the oracles have too many inputs.
        TransportError: if they break their definitions, or a bound is too small.
    """
    explicit = _on_graph(problem, _weighted_graph(problem))
    return _within((problem.total_weight, problem.resistance), explicit, "Raise it.")


@_per_problem
def tabulate_split(problem: Problem) -> TransportProblem:
    """The problem on the Metropolis-Hastings graph, which O_G alone describes."""
    _require_no_gaps(problem)
    split = _on_graph(problem, tabulate_graph(problem)).split()
    remedy = "reweight='metropolis' needs a black box without parallel edges."
    return _within(problem.split_bounds(), split, remedy)


def _within(
    bounds: tuple[float, float], explicit: TransportProblem, remedy: str
) -> TransportProblem:
    """Refuse a problem that exceeds the bounds W and R."""
    graph = explicit.graph
    components = graph.topology.components
    reached = np.isin(components, components[list(explicit.terminals)])
    resistance = graph.effective_resistance(explicit.s, explicit.t)
    true = {
        "total_weight": graph.topology.weighted_degrees[reached].sum(),
        "resistance": resistance if np.isfinite(resistance) else 0,
    }
    for bound, (name, value) in zip(bounds, true.items(), strict=True):
        if bound < value * (1 - TOLERANCE):
            raise TransportError(
                f"{name}={bound:.6g} is no upper bound, as the oracles give {value:.6g}. {remedy}"
            )
    return explicit


def _on_graph(problem: Problem, graph: ConnectionGraph) -> TransportProblem:
    return TransportProblem(graph, *problem.terminals)._replace(states=problem.states)


@_per_problem
def _edges(problem: Problem) -> tuple[ConnectionGraph, np.ndarray]:
    """The unweighted graph, and the addresses of each edge's two ends, as two rows."""
    steps = graph_steps(problem)
    destinations = steps.destinations
    starts = np.flatnonzero(destinations > np.arange(len(destinations)))
    ends = np.array([starts, destinations[starts]])
    sources, targets = ends >> walk_sizes(problem)["index"]
    bare = ConnectionGraph._unlabelled(Topology(range(problem.num_vertices), sources, targets))
    return bare._replace(unitaries=steps.labels(starts)), ends


def _require_no_gaps(problem: Problem) -> None:
    graph, ends = _edges(problem)
    vertices, indices = np.divmod(ends, 2 ** walk_sizes(problem)["index"])
    refuse(
        problem,
        ends[indices >= graph.topology.degrees[vertices]],
        "O_G has an edge at {}, but none at some smaller index. The binary search for a degree "
        "needs the neighbours numbered 0, 1, ... without gaps.",
    )


def _weighted_graph(problem: Problem) -> ConnectionGraph:
    graph, ends = _edges(problem)
    topology, size = graph.topology, 2 ** walk_sizes(problem)["index"]
    amplitudes = star_amplitudes(problem)
    on_arcs = amplitudes[ends]
    amplitudes[ends] = 0
    stray = np.flatnonzero(np.abs(amplitudes) > TOLERANCE)
    refuse(
        problem,
        stray[np.isin(stray // size, ends // size)],
        "O_w puts amplitude on {}, where O_G has no edge; spread it over the edges alone.",
    )
    refuse(
        problem,
        ends[(on_arcs.real <= 0) | (np.abs(on_arcs.imag) > TOLERANCE)],
        "O_w puts no positive amplitude on the edge at {}; it must be sqrt(w_uv / w_u).",
    )
    # An edge has the share w_uv / w_u of the weight at each of its ends.
    log_shares = 2 * np.log(on_arcs.real)
    log_degrees = _log_degrees(problem, topology, log_shares)
    from_source, from_target = log_degrees[ends // size] + log_shares
    refuse(
        problem,
        ends[0, np.abs(from_source - from_target) > 10 * TOLERANCE],
        "O_w gives the edge at {} a different weight from each end; no weights w_uv = w_vu fit it.",
    )
    weights = np.exp(from_source)
    weighted = Topology(topology.vertices, topology.sources, topology.targets, weights)
    for b, stated in zip(problem.terminals, problem.terminal_weights, strict=True):
        if not np.isclose(found := weighted.weighted_degrees[b], stated, 10 * TOLERANCE, atol=0):
            raise TransportError(
                f"terminal_weights gives vertex {b} the weight {stated:.6g}, but the oracles give "
                f"it {found:.6g}; state the sum of the weights of its edges."
            )
    return graph._replace(topology=weighted)


def _log_degrees(problem: Problem, topology: Topology, log_shares: np.ndarray) -> np.ndarray:
    """log w_u, from the ratios along a spanning forest and the weight of a terminal."""
    ratios = log_shares[0] - log_shares[1]
    logs = topology.from_roots(np.concatenate([ratios, -ratios, [0.0]]), np.add)
    for b, weight in zip(problem.terminals[::-1], problem.terminal_weights[::-1], strict=True):
        if weight:
            logs[topology.components == topology.components[b]] += np.log(weight) - logs[b]
    return logs
