"""A first gauge for a large graph, by belief propagation among the records. It is classical.

Write the traceless part of a projector as a real unit vector with D entries: for k = 2, its Bloch
vector. Conjugation by g_u turns these vectors by an orthogonal D x D matrix M_u, and an overlap,
rescaled, is the product (M_t^T b) . (M_s^T a) for the vectors a and b of its two states. So if the
other ends of its records were known, M_u would follow from a linear regression.

Each vertex makes that regression, with a normal prior and the others' present estimates. To the
other end of a record it passes the estimate that leaves that record out, so that no guess confirms
itself. From small random messages this grows the leading non-backtracking eigenvectors (Krzakala et
al., PNAS 110, 20935 (2013)), and then refines them.
"""

import networkx as nx
import numpy as np
from scipy import linalg

from qml_transport.gauge.groups.base import polar
from qml_transport.gauge.groups.special_unitary import SpecialUnitary
from qml_transport.gauge.learning.records import Records

_ROUNDS = 60
_STEP = 0.5
"""The share of its update that a message takes. Full steps let noise echo round short cycles."""
_SETTLED = 0.003
"""The change of the messages in a round, in root mean square, that ends the propagation."""
_LEAST_VARIANCE = 0.03
"""The share of a record's variance that is never taken as explained, for stability."""


def propagated_gauge(
    records: Records, count: int, real: bool, rng: np.random.Generator
) -> np.ndarray:
    """A unitary for each of ``count`` vertices, right at best up to a phase each."""
    size = records.projectors.shape[-1]
    basis = _traceless_basis(size, real and np.abs(records.projectors.imag).max() < 1e-9)
    gauge = np.tile(np.eye(size, dtype=complex), (count, 1, 1))
    for joined in nx.connected_components(nx.Graph(records.ends.tolist())):
        vertices = np.array(sorted(joined))
        own = records.take(np.flatnonzero(np.isin(records.ends[:, 0], vertices)))
        gauge[vertices] = _unitaries(_rotations(own, vertices, basis, rng), basis)
    return gauge


def _traceless_basis(size: int, real: bool) -> np.ndarray:
    """Orthonormal Hermitian matrices that span the traceless ones, or only the ``real`` ones."""
    basis = np.sqrt(2) * 1j * SpecialUnitary(size).generators.toarray().reshape(-1, size, size)
    return basis[~basis.imag.any(axis=(1, 2))] if real else basis


def _rotations(
    records: Records, vertices: np.ndarray, basis: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The estimates of M_u, up to one orthogonal matrix. Row 2r + i is end i of record r."""
    width, size = basis.shape[:2]
    scale = 1 - 1 / size
    vectors = np.einsum("reij,dji->red", records.projectors, basis).real.reshape(-1, width)
    vectors /= np.sqrt(scale)
    values = np.repeat((records.overlaps - 1 / size) / scale, 2)
    shot_noise = 0 if records.shots is None else 1 / ((size + 1) * scale * records.shots)
    noise = np.broadcast_to(shot_noise + _LEAST_VARIANCE / width, len(records.overlaps)).repeat(2)
    rows = [np.flatnonzero(records.ends.ravel() == vertex) for vertex in vertices]
    messages = rng.normal(0, 0.1 / np.sqrt(width), vectors.shape)
    estimates = np.empty((len(vertices), width, width))
    for _ in range(_ROUNDS):
        previous = messages.copy()
        for estimate, own in zip(estimates, rows, strict=True):
            others = messages[own ^ 1]
            variances = np.maximum(1 - np.sum(others**2, axis=1), 0) / width + noise[own]
            estimate[:], fresh = _regression(vectors[own], others, values[own], variances)
            messages[own] += _STEP * (fresh - messages[own])
        # Equal weight on all D directions keeps the strongest from crowding the others out.
        messages = polar(messages[None])[0] * np.linalg.norm(messages) / np.sqrt(width)
        messages /= np.maximum(np.linalg.norm(messages, axis=1, keepdims=True), 1)
        if np.linalg.norm(messages - previous) <= _SETTLED * np.linalg.norm(messages):
            break
    return estimates


def _regression(
    own: np.ndarray, others: np.ndarray, values: np.ndarray, variances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of M given values = own . M others, and each M^T own without its own value."""
    width = own.shape[1]
    design = (own[:, :, None] * others[:, None]).reshape(len(own), -1)
    precision = design.T / variances @ design + width * np.eye(width**2)
    gains = linalg.cho_solve(linalg.cho_factor(precision, check_finite=False), design.T).T
    mean = (values / variances) @ gains
    surprises = (values - design @ mean) / (variances - np.sum(gains * design, axis=1))
    left_out = (mean - gains * surprises[:, None]).reshape(-1, width, width)
    return mean.reshape(width, width), np.einsum("ri,rij->rj", own, left_out)


def _unitaries(rotations: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """The unitaries whose conjugations are nearest to the rotations, relative to the surest one.

    The Choi matrix of a conjugation has its unitary as the leading eigenvector.
    """
    size, surest = basis.shape[-1], np.linalg.svd(rotations, compute_uv=False)[:, -1].argmax()
    relative = rotations @ polar(rotations[surest]).T
    choi = np.einsum("nde,dik,ejl->nijkl", relative, basis, basis.conj(), optimize=True)
    leading = np.linalg.eigh(choi.reshape(-1, size**2, size**2))[1][:, :, -1]
    return polar(leading.reshape(-1, size, size))
