"""What circuits and simulators may ask of an instance of st-transport."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from pennylane.wires import Wires

from qml_transport.autodiff import Tensor, is_traced
from qml_transport.circuits.steps import Step
from qml_transport.errors import TransportError
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.labels import is_wide_register, qubits_for
from qml_transport.graphs.states import State, state_vector
from qml_transport.parameters import Composite

if TYPE_CHECKING:
    from qml_transport.problems.explicit import TransportProblem


class Problem(Composite, ABC):
    """An instance of st-transport: a :class:`TransportProblem` or a :class:`BlackBoxProblem`.

    Name it in annotations to accept both.

    >>> def size(problem: qt.Problem) -> int:
    ...     return problem.num_vertices * problem.dimension
    >>> size(qt.examples.karate()), size(qt.parity_problem("101"))
    (68, 8)
    """

    is_explicit: ClassVar[bool] = False
    """Whether the graph is at hand, so that no oracle must run to see it."""

    dimension: int
    """The size k of the labels."""
    terminals: tuple[int, int]
    """The values of s and t in the vertex register."""
    states: tuple[State, State]
    """psi_s and psi_t."""
    num_vertices: int
    max_degree: int
    work_qubits: int = 0
    """The ancillas that the oracles need, and return at zero."""
    base: "Problem | None" = None
    """The problem from whose O_G this one's O_G and O_w are built, if any."""

    @property
    def has_weights(self) -> bool:
        """Whether O_w, the terminal weights and the bounds W and R are all known."""
        return True

    @property
    @abstractmethod
    def terminal_weights(self) -> tuple[float, float]:
        """The weighted degrees w_s and w_t."""

    @property
    @abstractmethod
    def total_weight(self) -> float:
        """The bound W on the total weight."""

    @property
    @abstractmethod
    def resistance(self) -> float:
        """The bound R on the effective resistance, should s and t be connected."""

    @property
    def psi_s(self) -> Tensor:
        """The amplitudes of the state at s."""
        return state_vector(self.states[0], self.dimension)

    @property
    def psi_t(self) -> Tensor:
        """The amplitudes of the state at t."""
        return state_vector(self.states[1], self.dimension)

    @abstractmethod
    def graph_circuit(self, registers: Mapping[str, Wires]) -> Step:
        """The steps of O_G on the registers ``vertex``, ``index``, ``internal`` and ``work``."""

    @abstractmethod
    def weight_circuit(self, registers: Mapping[str, Wires]) -> Step:
        """The steps of O_w on the registers of :meth:`weight_sizes`."""

    def weight_sizes(self) -> dict[str, int]:
        """The registers on which O_w acts."""
        return walk_sizes(self, flag=False)

    @abstractmethod
    def labelled_graph(self) -> ConnectionGraph:
        """The edges and labels that O_G describes. A black box gives them unit weights."""

    @abstractmethod
    def explicit(self) -> "TransportProblem":
        """The same problem with its graph written out, by running the oracles of a black box."""

    def keeps_gradient(self) -> bool:
        """Whether :meth:`explicit` holds every traced array. Wide labels keep their gates."""
        if self.is_explicit or not any(map(is_traced, self.parameters)):
            return True
        try:
            return is_wide_register(self.dimension) and self.explicit().graph.unitaries.is_wide
        except TransportError:
            return False

    def split(self) -> "TransportProblem":
        """The same question on the Metropolis-Hastings graph, written out."""
        return self.explicit().split()

    def split_bounds(self) -> tuple[float, float]:
        """Bounds W' and R' for the Metropolis-Hastings graph, which depend on n alone.

        Crossing the split edge {u, v} has resistance d_u + d_v, and the degrees along a shortest
        path sum to at most 3n. So R' <= 6n, where the paper has 18n.
        """
        return 2.0 * self.num_vertices, 6.0 * self.num_vertices


def checked_problem(problem: object) -> Problem:
    """Refuse an argument that is not a problem."""
    if not isinstance(problem, Problem):
        raise TransportError(
            f"Expected a TransportProblem or a BlackBoxProblem; got a {type(problem).__name__}."
        )
    return problem


def walk_sizes(problem: Problem, *, flag: bool = True) -> dict[str, int]:
    """The registers of the walk: ``|u>|i>``, the flag of the boundary edges, and C^k."""
    checked_problem(problem)
    return {
        "vertex": qubits_for(problem.num_vertices),
        "index": qubits_for(problem.max_degree),
        **({"flag": 1} if flag else {}),
        "internal": qubits_for(problem.dimension),
        "work": problem.work_qubits,
    }
