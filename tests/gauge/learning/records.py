"""Overlaps on a hidden gauge, from the formula."""

import numpy as np

from tests.gauge.synchronization.planted import SIZES, uniform


def hidden(graph, group, seed=0):
    return dict(zip(graph, uniform(group, np.random.default_rng(seed), len(graph)), strict=True))


def measure(gauge, group, count, seed=1, shots=None):
    """Records of random pairs and states, which are real if the group is."""
    rng, names, records = np.random.default_rng(seed), list(gauge), []
    for _ in range(count):
        s, t = (names[i] for i in rng.choice(len(names), 2, replace=False))
        states = rng.normal(size=(2, SIZES[group], 2)) @ [1, 1j * ("U" in group)]
        psi_s, psi_t = states / np.linalg.norm(states, axis=1, keepdims=True)
        overlap = abs(np.vdot(psi_t, gauge[t] @ gauge[s].conj().T @ psi_s)) ** 2
        records.append(
            (s, t, psi_s, psi_t, rng.binomial(shots, overlap) / shots if shots else overlap)
        )
    return records
