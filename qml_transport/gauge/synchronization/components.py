"""Arithmetic on many connected components at once, with separate scalars for each.

A field is an array of shape (vertices, k, columns): one block for each vertex.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

LinearMap = Callable[[np.ndarray], np.ndarray]


def apply(matrix: sparse.sparray, field: np.ndarray) -> np.ndarray:
    """The product of a sparse matrix of k x k blocks with a field."""
    return (matrix @ _tall(field)).reshape(-1, *field.shape[1:])


def diagonal(blocks: np.ndarray) -> sparse.csr_array:
    """The matrix with these square blocks on its diagonal: faster to apply than their stack."""
    count, k = blocks.shape[:2]
    columns = np.arange(count * k, dtype=np.int32).reshape(count, k).repeat(k, axis=0)
    starts = np.arange(0, blocks.size + 1, k, dtype=np.int32)
    return sparse.csr_array((blocks.ravel(), columns.ravel(), starts), shape=(count * k,) * 2)


def adjoint(blocks: np.ndarray) -> np.ndarray:
    """The conjugate transpose of each block, without the dispatch that tracing needs."""
    return np.ascontiguousarray(blocks.swapaxes(1, 2).conj())


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The product of each pair of blocks. Broadcasting is much the faster way for phases."""
    return left * right if left.shape[2] == 1 else left @ right


def orthonormal_rows(field: np.ndarray) -> np.ndarray:
    """Gram-Schmidt on the rows of each block, which keeps the sign of a determinant."""
    rows = field.transpose(1, 2, 0).copy()
    for number, row in enumerate(rows):
        for earlier in rows[:number]:
            row -= (earlier.conj() * row).sum(axis=0) * earlier
        row /= np.linalg.norm(row, axis=0)
    return np.ascontiguousarray(rows.transpose(2, 0, 1))


class Runs:
    """The items (vertices or edges) of some components, ordered so that each has one run."""

    def __init__(self, owners: np.ndarray, chosen: np.ndarray) -> None:
        inside = np.flatnonzero(np.isin(owners, chosen))
        self.items = inside[np.argsort(owners[inside], kind="stable")]
        self.sizes = np.bincount(owners[inside])[chosen]
        self.starts = np.cumsum(self.sizes) - self.sizes

    def sum(self, values: np.ndarray) -> np.ndarray:
        """The sum of the items' values in each component."""
        return np.add.reduceat(values, self.starts, axis=0)

    def max(self, values: np.ndarray) -> np.ndarray:
        """The largest of all the items' entries in each component."""
        return np.maximum.reduceat(values.ravel(), self.starts * values[0].size)

    def each(self, values: np.ndarray) -> np.ndarray:
        """Give each item the value of its component."""
        return np.repeat(values, self.sizes, axis=0)

    def spread(self, scalars: np.ndarray) -> np.ndarray:
        """One scalar for each component, in a shape that broadcasts against a field."""
        return (scalars if len(scalars) == 1 else self.each(scalars))[:, None, None]

    def inner(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The real inner product of two fields in each component."""
        if len(self.sizes) == 1:
            return np.array([np.vdot(left, right).real])
        terms = (left.conj() * right).real
        return np.add.reduceat(terms.ravel(), self.starts * terms[0].size)

    def gram(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The matrix of inner products between the columns of two fields, in each component."""
        if len(self.sizes) == 1:
            return (_tall(left).conj().T @ _tall(right))[None]
        return self.sum(product(adjoint(left), right))

    def mix(self, field: np.ndarray, matrices: np.ndarray) -> np.ndarray:
        """Multiply a field from the right by one matrix for each component."""
        if len(self.sizes) == 1 and field.shape[2] > 1:
            return (_tall(field) @ matrices[0]).reshape(*field.shape[:2], -1)
        return product(field, self.each(matrices))


def _tall(field: np.ndarray) -> np.ndarray:
    return field.reshape(-1, field.shape[2])
