"""What a transducer does, by linear algebra on its matrix."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from qml_transport import checks
from qml_transport.errors import TransportError


@dataclass(frozen=True, eq=False)
class Transduction:
    """The analysis of a transducer. Public states are vectors of coefficients over ``basis``.

    Attributes:
        basis: the computational basis states, on the transducer's wires, of the public space.
        action: the transduction action U.
        catalysts: column j is the smallest catalyst of public basis state j, on all wires.

    >>> found = qt.Transducer.from_operator(qp.X("p"), public={"p": 0}).analyse()
    >>> found.action.real, found.catalyst([1]).real, found.complexity()
    (array([[1.]]), array([0., 1.]), 1.0)
    """

    basis: np.ndarray
    action: np.ndarray
    catalysts: np.ndarray

    def catalyst(self, state: ArrayLike) -> np.ndarray:
        """The smallest catalyst of a public state."""
        if np.shape(state) != self.basis.shape:
            raise TransportError(f"Give {len(self.basis)} amplitudes, one per public basis state.")
        return np.asarray(self.catalysts @ np.asarray(state))

    def complexity(self, state: ArrayLike | None = None) -> float:
        """The transduction complexity W(S, state), or W(S): its largest value on unit vectors."""
        if state is None:
            return float(np.linalg.norm(self.catalysts, 2) ** 2)
        return float(np.linalg.norm(self.catalyst(state)) ** 2)

    def __repr__(self) -> str:
        return f"<Transduction: {len(self.basis)} public states, W(S) = {self.complexity():.6g}>"


def transduction(matrix: sparse.spmatrix, basis: np.ndarray) -> Transduction:
    """Solve S(xi + nu) = U xi + nu for the shortest nu, on the states that S can reach."""
    matrix = sparse.csr_array(matrix)
    _, component = sparse.csgraph.connected_components(abs(matrix) > 1e-13, directed=False)
    private = np.setdiff1d(np.flatnonzero(np.isin(component, component[basis])), basis)
    checks.require_memory(
        64 * len(private) ** 2 + 16 * matrix.shape[0] * len(basis),
        f"Analysing a transducer with {len(private)} private states",
        "Analyse a smaller instance.",
    )
    to_private, to_public = matrix[private], matrix[basis]
    catalysts = np.zeros((matrix.shape[0], len(basis)), dtype=complex)
    if len(private):
        fixed_point = np.eye(len(private)) - to_private[:, private].toarray()
        catalysts[private] = linalg.lstsq(fixed_point, to_private[:, basis].toarray(), 1e-12)[0]
    return Transduction(basis, to_public[:, basis].toarray() + to_public @ catalysts, catalysts)
