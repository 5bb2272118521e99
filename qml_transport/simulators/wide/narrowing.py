"""The one door through which every fast path gets a problem with small matrices as labels."""

import math
from weakref import WeakKeyDictionary

from qml_transport import autodiff
from qml_transport.errors import NotFlatError, TooLargeError
from qml_transport.graphs.misfit import FLAT, Misfit
from qml_transport.graphs.probing import has_cycle
from qml_transport.problems.explicit import TransportProblem
from qml_transport.problems.problem import Problem
from qml_transport.simulators.wide.instance import Instance
from qml_transport.simulators.wide.subspace import ROUNDOFF, closed_subspace

EFFORT = 40
"""How often each label may be applied in the search for a subspace. It finds 16 dimensions."""

LARGEST_FORMED = 2**10
"""The largest k for which a circuit falls back on matrices, if it has no other way to run."""

_LEAK_SHARE = 0.1
"""The part of the tolerance that a leak may add to the error."""

_LARGEST_LEAK = 1e-4
_LONG_WORK = 3 * 10**10

_known: WeakKeyDictionary[TransportProblem, tuple[TransportProblem, float]] = WeakKeyDictionary()


def is_wide(problem: Problem) -> bool:
    """Whether the labels are better applied as gates than formed as matrices."""
    return problem.explicit().graph.unitaries.is_wide


def narrowed(problem: Problem, queries: int, tolerance: float) -> TransportProblem:
    """An explicit problem with matrix labels, on which a circuit has the same outcomes.

    That holds for every outcome that tells of ``internal`` only whether it holds psi_s or psi_t.

    Args:
        problem: any problem. If its labels are not wide, it is only written out.
        queries: the circuit's calls to O_G.
        tolerance: the device's.

    Raises:
        TooLargeError: if wide labels lead out of every small subspace, or are traced.
    """
    explicit = problem.explicit()
    if not is_wide(explicit):
        return explicit
    if traced := any(map(autodiff.is_traced, explicit.parameters)):
        cause = "This circuit has a gradient only through the matrices of its labels"
    elif (small := in_subspace(explicit, queries, tolerance)) is not None:
        return small
    else:
        cause = (
            "The labels are not exactly flat, and lead out of every small subspace, so this "
            "circuit needs their matrices"
        )
    if explicit.dimension <= LARGEST_FORMED:
        return explicit
    remedy = "" if traced else " If only rounding spoils flatness, method='heralded' works too."
    raise TooLargeError(
        f"{cause}, which at k = {explicit.dimension} are too large to form. Use heralded_overlap, "
        f"which takes any labels.{remedy}"
    )


def in_subspace(
    problem: TransportProblem, queries: int, tolerance: float, effort: int = EFFORT
) -> TransportProblem | None:
    """A wide problem that is not traced in a small subspace, if it has one. It is remembered."""
    return _closed(problem, _allowed_leak(queries, tolerance), effort)


def leak_fits(problem: TransportProblem, queries: int, tolerance: float) -> bool:
    """Whether the remembered subspace of a problem, if it has one, serves a tolerance."""
    return problem not in _known or _known[problem][1] <= _allowed_leak(queries, max(tolerance, 0))


def _closed(problem: TransportProblem, allowed: float, effort: int) -> TransportProblem | None:
    if problem not in _known or _known[problem][1] > allowed:
        if (subspace := closed_subspace(Instance.of(problem), effort, allowed)) is None:
            _known.pop(problem, None)
            return None
        _known[problem] = subspace.problem(problem), subspace.leak
    return _known[problem][0]


def subspace_misfit(problem: Problem) -> Misfit:
    """How far from flat wide labels are on the states that the walk can reach.

    Raises:
        NotFlatError: if they are further than any rounding can explain.
    """
    graph, (s, t) = problem.labelled_graph(), problem.terminals
    if s == t or not has_cycle(graph.topology)[graph.topology.components[s]]:
        return FLAT
    explicit = problem.explicit() if problem.has_weights else problem.split()
    if (small := _closed(explicit, _LARGEST_LEAK, EFFORT)) is None:
        raise NotFlatError(
            "The graph is not flat: its cycles carry psi_s or psi_t to other states. Use labels "
            "made by from_gauge, or heralded_overlap, which takes any labels."
        )
    # Each label, and each state, is within twice the leak of one that keeps to the subspace.
    largest = small.graph.flat_fit.largest_error(s) + 3 * _known[explicit][1]
    return Misfit(largest).reweighted(explicit.total_weight)


def prefers_matrices(instance: Instance, steps: int) -> bool:
    """Whether so many steps of the walk on gates take long, while the matrices can be formed."""
    return instance.problem.dimension <= LARGEST_FORMED and steps * instance.step_work > _LONG_WORK


def _allowed_leak(queries: int, tolerance: float) -> float:
    """The leak x that a circuit can bear.

    Each call to O_G turns its state out of the subspace by at most x, and the two reflections that
    may come with a pair of calls by 2 x each. After Q calls, at most 3 Q x is outside. The
    measurement commutes with the projector on the subspace, so its outcomes move by (3 Q x)^2.
    """
    return max(ROUNDOFF, math.sqrt(_LEAK_SHARE * tolerance) / (3 * max(queries, 1)))
