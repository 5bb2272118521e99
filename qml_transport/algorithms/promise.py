"""Checking the promise of the st-transport problem, that its graph is flat."""

from qml_transport.errors import NotFlatError, TooLargeError
from qml_transport.graphs.misfit import FLAT, Misfit
from qml_transport.problems.problem import Problem
from qml_transport.simulators.wide.narrowing import subspace_misfit


def require_flat(problem: Problem) -> Misfit:
    """Refuse labels that are not flat up to rounding, and measure what the rounding has left.

    A black box that is too large to write out is trusted. For a walk on other weights than the
    problem's own, use ``Misfit.reweighted``.

    Raises:
        NotFlatError: with a cycle whose labels do not multiply to the identity.
    """
    try:
        graph = problem.labelled_graph()
    except TooLargeError:
        return FLAT
    if (cycle := graph.violating_cycle()) is not None:
        nearest = "synchronize(graph).graph, the nearest flat graph"
        remedy = "labels made by from_gauge" if graph.unitaries.is_wide else nearest
        raise NotFlatError(
            f"The graph is not flat: the labels around {cycle} miss the identity by "
            f"{cycle.defect:.2g}. Use {remedy}, or heralded_overlap, which takes any labels."
        )
    s, t = problem.terminals
    if graph.topology.components[s] != graph.topology.components[t]:
        return FLAT  # No labels can carry the walker out of its component.
    if graph.unitaries.is_wide:
        return subspace_misfit(problem)
    if problem.is_explicit:
        return graph.flat_fit.misfit(s)
    misfit = Misfit(graph.flat_fit.largest_error(s))
    return misfit.reweighted(problem.total_weight) if problem.has_weights else misfit
