"""Arithmetic on many connected components at once, with separate scalars for each.

A field is an array of shape (vertices, k, columns): one block for each vertex.
"""

import numpy as np

from qml_transport.graphs.topology import Topology


def adjoint(blocks: np.ndarray) -> np.ndarray:
    """The conjugate transpose of each block, without the dispatch that tracing needs."""
    return np.ascontiguousarray(blocks.swapaxes(1, 2).conj())


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The product of each pair of blocks. Broadcasting is much the faster way for phases."""
    return left * right if left.shape[2] == 1 else left @ right


def orthonormal_rows(field: np.ndarray) -> np.ndarray:
    """Gram-Schmidt on the rows of each block, which keeps the sign of a determinant."""
    rows: list[np.ndarray] = []
    for row in field.swapaxes(0, 1):
        for earlier in rows:
            row = row - np.einsum("ij,ij->i", earlier.conj(), row)[:, None] * earlier
        rows.append(row / np.sqrt(np.einsum("ij,ij->i", row.conj(), row).real)[:, None])
    return np.stack(rows, axis=1)


class Runs:
    """The items (vertices or edges) of some components, ordered so that each has one run."""

    def __init__(self, owners: np.ndarray, chosen: np.ndarray) -> None:
        inside = np.flatnonzero(np.isin(owners, chosen))
        self.items = inside[np.argsort(owners[inside], kind="stable")]
        self.sizes = np.bincount(owners[inside])[chosen]
        self.starts = np.cumsum(self.sizes) - self.sizes

    @classmethod
    def of(cls, topology: Topology, chosen: np.ndarray) -> tuple["Runs", "Runs"]:
        """The vertices and the edges of the ``chosen`` components, which are in rising order."""
        return cls(topology.components, chosen), cls(topology.components[topology.sources], chosen)

    def sum(self, values: np.ndarray) -> np.ndarray:
        """The sum of the items' values in each component."""
        return np.add.reduceat(values, self.starts, axis=0)

    def each(self, values: np.ndarray) -> np.ndarray:
        """Give each item the value of its component."""
        return np.repeat(values, self.sizes, axis=0)

    def spread(self, scalars: np.ndarray) -> np.ndarray:
        """One scalar for each component, in a shape that broadcasts against a field."""
        return (scalars if len(scalars) == 1 else self.each(scalars))[:, None, None]

    def inner(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The real inner product of two fields in each component."""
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
