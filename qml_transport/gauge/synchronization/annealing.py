"""Simulated annealing for signs, which flips of single vertices leave in poor local minima.

The method is Kirkpatrick, Gelatt and Vecchi's ("Optimization by simulated annealing", 1983).
Several copies are cooled at once, and vertices that share no edge flip together.
"""

import numpy as np
from scipy import sparse

from qml_transport.gauge.synchronization.linear import colours
from qml_transport.gauge.synchronization.objective import Objective

_COPIES = 16
_SWEEPS = 300
_WORK = 3e8
"""The most products of a weight and a sign, over all copies and sweeps."""


def annealed(part: Objective) -> np.ndarray:
    """In each component, the best signs that any copy ends with."""
    rng, count = part.task.rng, len(part.degrees)
    couplings = part.weights * part.task.labels[part.edges.items].ravel()
    half = sparse.csr_array((couplings, part.ends.T), shape=(count, count))
    matrix = half + half.T
    # A temperature of 1 is the size of the random field at a typical vertex of the component.
    fields = np.sqrt(part.at_ends(part.weights**2))
    units = part.vertices.each(part.vertices.sum(fields) / part.vertices.sizes)[:, None]
    numbers = colours(matrix)
    members = (np.flatnonzero(numbers == number) for number in range(numbers.max() + 1))
    classes = [(some, matrix[some], units[some]) for some in members]
    copies = int(np.clip(_WORK / (_SWEEPS * 2 * len(couplings)), 1, _COPIES))
    signs = rng.choice([-1.0, 1.0], (count, copies))
    for temperature in np.geomspace(1.2, 0.1, min(_SWEEPS, 5 * count)):
        for some, rows, unit in classes:
            noise = rng.logistic(0, temperature / 2, (len(some), copies))
            signs[some] = np.copysign(1, rows @ signs + unit * noise)
    best = part.vertices.sum(signs * (matrix @ signs)).argmax(axis=1)
    return signs[np.arange(count), part.vertices.each(best), None, None]
