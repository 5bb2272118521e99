"""The connection Laplacian as a dense matrix, independently of the walk."""

import numpy as np


def schur_complement(graph, kept):
    """The least frustration, as a quadratic form in the vectors at the kept vertices."""
    topology, k = graph.topology, graph.dimension
    rows = np.zeros((graph.num_edges, k, graph.num_vertices, k), dtype=complex)
    for edge, label in enumerate(graph.matrices):
        root = np.sqrt(topology.weights[edge])
        rows[edge, :, topology.sources[edge]] = -root * label
        rows[edge, :, topology.targets[edge]] = root * np.eye(k)
    others = [vertex for vertex in range(graph.num_vertices) if vertex not in kept]
    given, free = (rows[:, :, each].reshape(graph.num_edges * k, -1) for each in (kept, others))
    rest = given - free @ np.linalg.lstsq(free, given)[0]
    return rest.conj().T @ rest
