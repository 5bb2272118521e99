"""Transducers: unitaries on a public and a private space (Section 2.3)."""

from abc import abstractmethod
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pennylane as qp
from pennylane.operation import Operator

from qml_transport.circuits.leaves import matching_states
from qml_transport.circuits.steps import Condition, Step, moved, to_positions
from qml_transport.circuits.template import Template
from qml_transport.circuits.transduction import Transduction, transduction
from qml_transport.errors import TransportError


class Transducer(Template):
    r"""A unitary S on :math:`H \oplus L`, a public and a private space.

    For each public :math:`\xi` there is a catalyst :math:`\nu \in L` with
    :math:`S(\xi + \nu) = U\xi + \nu`, and U is the transduction action (Theorem 2.10).
    Transducers compose without error; :class:`Conversion` then turns one into a circuit for U.
    The adjoint of a transducer has the adjoint action.

    >>> reflection = qp.RY(0.5, 0) @ qp.Z(0)
    >>> result = qt.Transducer.from_operator(reflection, public={0: 0}).analyse()
    >>> print(result.action.real.round(9), round(result.complexity(), 4))
    [[1.]] 0.0158
    """

    @staticmethod
    def from_operator(operator: Operator, public: Mapping[Hashable, int]) -> "Transducer":
        """Regard a unitary operator as a transducer.

        Args:
            operator: the unitary S.
            public: the bit that each privacy wire holds on the public space, as ``{wire: bit}``.
        """
        return OperatorTransducer(operator, public)

    @property
    @abstractmethod
    def public(self) -> dict[Hashable, int]:
        """The bit that each privacy wire holds on the public space."""

    def public_patterns(self) -> Sequence[Condition]:
        """Conditions that together select the public basis states in use.

        They may leave out states that meet :attr:`public` but never occur, such as those with
        dirty work wires.
        """
        return [self.public]

    def analyse(self) -> Transduction:
        """The transduction action, smallest catalysts and complexity, from the sparse matrix."""
        order = list(self.wires)
        matrix = self.sparse_matrix()
        with qp.QueuingManager.stop_recording():
            basis = np.concatenate([matching_states(p, order) for p in self.public_patterns()])
        return transduction(matrix, basis)


class OperatorTransducer(Transducer):
    """Any operator, with a choice of public space."""

    symbol = "S"
    operator: Operator
    pattern: tuple[tuple[int, int], ...]

    def __init__(self, operator: Operator, public: Mapping[Hashable, int]) -> None:
        if not isinstance(operator, Operator):
            raise TransportError("A transducer needs an operator; join several with qp.prod.")
        check_condition("public", public)
        wires = list(dict.fromkeys([*operator.wires, *public]))
        pattern = tuple((wires.index(wire), int(bit)) for wire, bit in public.items())
        inner = to_positions(operator, wires)
        super().__init__({"system": len(wires)}, wires, operator=inner, pattern=pattern)

    @property
    def public(self) -> dict[Hashable, int]:
        return {self.registers["system"][position]: bit for position, bit in self.pattern}

    def circuit(self) -> Step:
        return moved(self.operator, self.registers["system"])


def check_condition(name: str, condition: Mapping[Hashable, int]) -> None:
    """Refuse what is not a mapping from wires to bits."""
    if not isinstance(condition, Mapping) or not condition or set(condition.values()) - {0, 1}:
        raise TransportError(f"{name} must map one or more wires to 0 or 1; got {condition!r}.")


def unwrapped(operator: Operator) -> Operator:
    """The operator, or a transducer again if ``qp.adjoint`` has wrapped one."""
    qp.QueuingManager.remove(operator)
    if isinstance(operator, qp.ops.Adjoint) and isinstance(unwrapped(operator.base), Transducer):
        with qp.QueuingManager.stop_recording():
            return unwrapped(operator.base).adjoint()
    return operator


def checked_transducer(operator: Operator) -> Transducer:
    """The transducer that an argument stands for."""
    if isinstance(operator, Operator) and isinstance(inner := unwrapped(operator), Transducer):
        return inner
    raise TransportError(
        f"Expected a transducer; got {operator!r}. "
        "Name its public space with Transducer.from_operator(operator, public)."
    )
