"""The one door through which every fast path gets a problem with small matrices as labels."""

import math
from weakref import WeakKeyDictionary

from qml_transport import autodiff
from qml_transport.errors import TooLargeError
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
            "The labels are not flat, and lead out of every small subspace, so this circuit "
            "needs their matrices"
        )
    if explicit.dimension <= LARGEST_FORMED:
        return explicit
    remedy = "" if traced else " If only rounding spoils flatness, raise the device's tolerance."
    raise TooLargeError(
        f"{cause}, which at k = {explicit.dimension} are too large to form. Use heralded_overlap, "
        f"which takes any labels.{remedy}"
    )


def in_subspace(
    problem: TransportProblem, queries: int, tolerance: float, effort: int = EFFORT
) -> TransportProblem | None:
    """A wide problem that is not traced in a small subspace, if it has one. It is remembered."""
    allowed = allowed_leak(queries, tolerance)
    if problem not in _known or _known[problem][1] > allowed:
        if (subspace := closed_subspace(Instance.of(problem), effort, allowed)) is None:
            return None
        _known[problem] = subspace.problem(problem), subspace.leak
    return _known[problem][0]


def allowed_leak(queries: int, tolerance: float) -> float:
    """The leak x that a circuit can bear.

    Each call to O_G turns its state out of the subspace by at most x, and the two reflections that
    may come with a pair of calls by 2 x each. After Q calls, at most 3 Q x is outside. The
    measurement commutes with the projector on the subspace, so its outcomes move by (3 Q x)^2.
    """
    return max(ROUNDOFF, math.sqrt(_LEAK_SHARE * tolerance) / (3 * max(queries, 1)))
