"""Graphs with a planted gauge, and solvers that share no code with the package."""

import itertools

import networkx as nx
import numpy as np
from scipy import linalg, stats

import qml_transport as qt

SIZES = {"Z2": 1, "U(1)": 1, "SO(2)": 2, "SO(3)": 3, "SU(2)": 2, "U(2)": 2, "U(3)": 3}
CONTINUOUS = [group for group in SIZES if group != "Z2"]


def dagger(matrices):
    return matrices.conj().swapaxes(-1, -2)


def nearest(group, matrices):
    """The elements of the group that are nearest to a stack of matrices."""
    if group == "SU(2)":
        a = matrices[..., 0, 0] + matrices[..., 1, 1].conj()
        b = matrices[..., 1, 0] - matrices[..., 0, 1].conj()
        matrices = np.stack([np.stack([a, -b.conj()], -1), np.stack([b, a.conj()], -1)], -2)
    left, _, right = np.linalg.svd(matrices if "U" in group else matrices.real)
    if "SO" in group:
        left[..., -1] *= np.linalg.det(left @ right)[..., None]
    return left @ right


def normal(group, rng, *shape):
    return rng.normal(size=(*shape, SIZES[group], SIZES[group], 2)) @ [1, 1j]


def uniform(group, rng, *shape):
    return nearest(group, normal(group, rng, *shape))


def errors(group, rng, count, noise):
    """Elements about ``noise`` radians from the identity. Signs flip with that probability."""
    if group == "Z2":
        return np.where(rng.random((count, 1, 1)) < noise, -1.0, 1.0)
    return nearest(group, np.eye(SIZES[group]) + noise * normal(group, rng, count))


def planted(group, shape, noise, seed=0, *, decades=0, outliers=0):
    """A connection graph on a NetworkX ``shape``, its hidden gauge, and its random labels.

    The weights are spread evenly over ``decades`` powers of ten. ``outliers`` is the share of
    labels that are replaced by random ones.
    """
    rng = np.random.default_rng(seed)
    shape = nx.convert_node_labels_to_integers(shape)
    sources, targets = np.array(list(shape.edges())).T
    gauge = uniform(group, rng, len(shape))
    labels = errors(group, rng, len(sources), noise) @ gauge[targets] @ dagger(gauge[sources])
    wrong = np.sort(rng.choice(len(labels), round(outliers * len(labels)), replace=False))
    labels[wrong] = -labels[wrong] if group == "Z2" else uniform(group, rng, len(wrong))
    weights = 10 ** (decades * rng.uniform(-0.5, 0.5, len(labels)))
    graph = qt.ConnectionGraph.from_arrays(
        sources, targets, labels, weights, vertices=range(len(shape))
    )
    return graph, gauge, wrong


def with_false_closures(graph, share, seed=0):
    """A pose graph with random labels between random vertices, and their positions."""
    rng, old, count = np.random.default_rng(seed), graph.topology, graph.num_vertices
    added = round(share * (graph.num_edges - count + 1))
    sources = rng.integers(0, count, added)
    targets = (sources + rng.integers(2, count - 1, added)) % count
    labels = [*graph.matrices, *stats.special_ortho_group.rvs(graph.dimension, added, rng)]
    ends = np.append(old.sources, sources), np.append(old.targets, targets)
    return qt.ConnectionGraph.from_arrays(*ends, labels), old.num_edges + np.arange(added)


def stacked(fit):
    return np.array([fit.gauge[vertex] for vertex in fit.graph.vertices])


def distance(fit, gauge):
    """The largest distance of a fit from a gauge, once the best global element is taken out."""
    found = stacked(fit)
    turn = linalg.polar((dagger(found) @ gauge).sum(axis=0))[0]
    return np.linalg.norm(found @ turn - gauge, axis=(1, 2)).max()


def mean_degrees(fit, gauge):
    """The mean angle between a fit and a gauge, once the best global element is taken out."""
    found = stacked(fit)
    turn = linalg.polar((dagger(found) @ gauge).sum(axis=0))[0]
    angles = np.angle(np.linalg.eigvals(dagger(found @ turn) @ gauge))
    return np.degrees(np.abs(angles).max(axis=1)).mean()


def ring(size, holonomy):
    """A cycle with one label, and its least cost: each eigenphase is shared evenly."""
    edges, labels = np.arange(size), np.tile(np.eye(len(holonomy), dtype=complex), (size, 1, 1))
    labels[0] = np.diag(holonomy)
    least = size * np.sum(2 - 2 * np.cos(np.angle(holonomy) / size))
    return qt.ConnectionGraph.from_arrays(edges, (edges + 1) % size, labels), least


def costs(graph, gauges):
    """The cost of a gauge, or of each in a stack."""
    sources, targets = np.array(graph.edges).T
    mismatch = gauges[..., targets, :, :] - graph.matrices @ gauges[..., sources, :, :]
    return (np.abs(mismatch) ** 2).sum(axis=(-1, -2)) @ graph.weights


def best_signs(graph):
    """The least cost of all sign patterns."""
    signs = np.array(list(itertools.product([1.0, -1.0], repeat=graph.num_vertices)))
    return costs(graph, signs[..., None, None]).min()


def best_of_restarts(group, graph, restarts=30, sweeps=60):
    """The least cost that updating one vertex at a time reaches from random gauges."""
    count, k = graph.num_vertices, graph.dimension
    blocks = np.zeros((count, count, k, k), dtype=complex)
    for (u, v), label, weight in zip(graph.edges, graph.matrices, graph.weights, strict=True):
        blocks[v, u] += weight * label
        blocks[u, v] += weight * dagger(label)
    gauges = uniform(group, np.random.default_rng(0), restarts, count)
    for _, u in itertools.product(range(sweeps), range(count)):
        gauges[:, u] = nearest(group, np.einsum("vij,rvjk->rik", blocks[u], gauges))
    return costs(graph, gauges).min()
