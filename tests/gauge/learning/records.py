"""Overlaps on a hidden gauge, from the formula."""

import numpy as np

from tests.gauge.synchronization.planted import SIZES, uniform
from tests.gauge.test_groups import haar


def hidden(graph, group, seed=0):
    rng = np.random.default_rng(seed)
    elements = uniform(group, rng, len(graph)) if group in SIZES else haar(group, len(graph), seed)
    return dict(zip(graph, elements, strict=True))


def measure(gauge, group, count, seed=1, shots=None):
    """Records of random pairs and states, which are real if the group is."""
    rng, names, records = np.random.default_rng(seed), list(gauge), []
    for _ in range(count):
        s, t = (names[i] for i in rng.choice(len(names), 2, replace=False))
        states = rng.normal(size=(2, len(gauge[s]), 2)) @ [1, 1j * ("U" in group)]
        psi_s, psi_t = states / np.linalg.norm(states, axis=1, keepdims=True)
        overlap = true_overlap(gauge, s, t, psi_s, psi_t)
        records.append(
            (s, t, psi_s, psi_t, rng.binomial(shots, overlap) / shots if shots else overlap)
        )
    return records


def true_overlap(gauge, s, t, psi_s, psi_t):
    return abs(np.vdot(psi_t, gauge[t] @ gauge[s].conj().T @ psi_s)) ** 2
