"""Unitaries given as matrices, and the check that they are unitary."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy import sparse

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.errors import TransportError
from qml_transport.graphs.labels.interface import ROUNDING, Label, Labels, Namer


class MatrixLabels(Labels):
    """A stack of k x k matrices, which may be traced."""

    @classmethod
    def checked(cls, labels: Sequence[Label] | Tensor, name: Namer) -> Self:
        """Check matrices or phases, and remove their rounding errors."""
        matrices = _unitary(_stacked(labels, name), name)
        return cls(matrices, int(matrices.shape[-1]))

    @property
    def matrices(self) -> Tensor:
        return self.items

    def take(self, positions: np.ndarray) -> Self:
        items = self.items[np.array(positions)]
        if isinstance(items, np.ndarray):
            items.setflags(write=False)
        return self._replace(items=items)

    def quotients(self, sources: np.ndarray, targets: np.ndarray) -> Self:
        inverses = autodiff.dagger(self.take(sources).items)
        return self._replace(items=self.take(targets).items @ inverses)

    def interleaved(self) -> Self:
        count, size = len(self), self.dimension
        identities = np.broadcast_to(np.eye(size), (count, size, size))
        both = autodiff.stack([identities, self.items]).swapaxes(0, 1)
        return self._replace(items=both.reshape((2 * count, size, size)))

    def are_inverse(self, first: int, second: int) -> bool:
        return are_inverse(self.items[first], self.items[second])


def are_inverse(first: Tensor, second: Tensor) -> bool:
    """Whether two matrices undo each other. Under ``jax.jit`` they have no values, and pass."""
    there, back = autodiff.concrete(first), autodiff.concrete(second)
    if there is None or back is None:
        return True
    size = there.shape[-1]
    return bool(np.abs(there @ back - np.eye(size)).max() <= 2 * ROUNDING * np.sqrt(size))


def _stacked(labels: Any, name: Namer) -> Tensor:
    if isinstance(labels, list | tuple):
        items = [_as_array(label, name, i) for i, label in enumerate(labels)]
        items = [item.reshape((1, 1)) if item.ndim == 0 else item for item in items]
        for i, item in enumerate(items):
            if item.shape != items[0].shape:
                raise TransportError(
                    f"Mixed sizes: {name(0)} has shape {tuple(items[0].shape)} and {name(i)} has "
                    f"shape {tuple(item.shape)}. Give every label the same size."
                )
        labels = autodiff.stack(items) if items else np.zeros((0, 1, 1))
    labels = _as_array(labels, name, 0)
    if labels.ndim == 1:
        labels = labels.reshape((-1, 1, 1))
    if labels.ndim != 3 or not 0 < labels.shape[1] == labels.shape[2]:
        raise TransportError(
            f"The shape of {name(0)} is {tuple(labels.shape[1:])}; give a square matrix."
        )
    return labels


def unwrapped(label: Any) -> Any:
    """The array behind a SciPy ``Rotation`` or sparse matrix; anything else unchanged."""
    if sparse.issparse(label):
        return label.toarray()
    return label.as_matrix() if hasattr(label, "as_matrix") else label


def _as_array(label: Any, name: Namer, position: int) -> Tensor:
    try:
        if autodiff.is_traced(label := autodiff.gathered(unwrapped(label))):
            return label
        array = np.asarray(autodiff.concrete(label))
    except ValueError:
        array = np.empty(0, dtype=object)
    if array.dtype.kind not in "biufc":
        raise TransportError(
            f"Cannot read {name(position)}, a {type(label).__name__}; give a matrix of numbers "
            "or a PennyLane operator such as qp.H(0)."
        )
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def unitarity_defect(matrices: np.ndarray, name: Namer) -> float:
    """The largest entry of any U^dagger U - I, which must be within rounding."""
    size = matrices.shape[-1]
    with np.errstate(invalid="ignore", over="ignore"):
        gram = autodiff.dagger(matrices) @ matrices
        defects = np.abs(gram - np.eye(size)).max(axis=(1, 2), initial=0)
    if (bad := np.flatnonzero(~(defects <= 2 * ROUNDING * np.sqrt(size)))).size:
        if not np.isfinite(matrices[bad[0]]).all():
            raise TransportError(f"There is NaN or infinity in {name(bad[0])}; give a unitary.")
        raise TransportError(
            f"Not unitary: {name(bad[0])} has U^dagger U off the identity by "
            f"{defects[bad[0]]:.2g}. Give at least six decimals, or project it with "
            "scipy.linalg.polar."
        )
    return float(defects.max(initial=0))


def _unitary(matrices: Tensor, name: Namer) -> Tensor:
    """Check nearly unitary matrices, and remove their rounding errors."""
    values = autodiff.concrete(matrices)
    defect = 0.0 if values is None else unitarity_defect(values, name)
    if autodiff.is_traced(matrices):
        # The step also removes any non-unitary direction from the gradient.
        return autodiff.polished(autodiff.as_complex(matrices))
    # Matrices that are unitary to machine precision stay as they are, bit for bit.
    matrices = autodiff.polished(autodiff.polished(matrices)) if defect > 1e-13 else matrices.copy()
    matrices.setflags(write=False)
    return matrices
