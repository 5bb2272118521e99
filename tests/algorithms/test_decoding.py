import itertools
from collections import Counter

import numpy as np
import pytest

from qml_transport.algorithms.methods.medians import decode
from qml_transport.algorithms.runner import Samples
from tests.paper.model import estimates, ideal_outcomes


def samples(values, resolution=8):
    return Samples(np.array(values), np.bincount(values, minlength=resolution) / len(values))


def test_median_is_of_the_estimates_and_not_of_the_outcomes():
    estimate, distribution = decode([samples([1, 7, 7, 4, 2])])
    low = np.sin(np.pi / 8) ** 2
    assert estimate == pytest.approx(low)
    assert list(distribution) == pytest.approx([low, 0.5, 1])
    assert list(distribution.values()) == pytest.approx([0.6, 0.2, 0.2])


def test_smallest_resolution():
    assert decode([samples([0, 1, 1], 2)]) == (1, pytest.approx({0: 1 / 3, 1: 2 / 3}))


@pytest.mark.parametrize(
    ("matching", "other", "expected"),
    [([2, 6, 0], [4, 4, 1], 1 / 3), ([0], [3], 0), ([5], [0], 1), ([0], [0], 0.5)],
)
def test_heralded_estimate_is_the_ratio_of_two_medians(matching, other, expected):
    assert decode([samples(matching), samples(other)])[0] == pytest.approx(expected)


def test_heralded_distribution_rounds_each_ratio_to_the_nearest_angle():
    resolution = 16
    values = estimates(resolution)
    chances = [ideal_outcomes(p, resolution) for p in (0.05, 0.2)]
    expected = Counter()
    for y, z in itertools.product(range(resolution), repeat=2):
        ratio = values[y] / (values[y] + values[z]) if y or z else 0.5
        nearest = round(np.arcsin(np.sqrt(ratio)) * resolution / np.pi)
        expected[nearest] += chances[0][y] * chances[1][z]
    _, distribution = decode([Samples(np.array([1]), chance) for chance in chances])
    assert list(distribution) == pytest.approx(values[sorted(expected)])
    assert list(distribution.values()) == pytest.approx([expected[z] for z in sorted(expected)])


def test_heralded_distribution_at_a_high_resolution_keeps_its_peak():
    stages = [Samples(np.array([1]), ideal_outcomes(p, 2**16)) for p in (0.1, 0.3)]
    _, distribution = decode(stages)
    assert sum(distribution.values()) == pytest.approx(1)
    assert sum(p for value, p in distribution.items() if abs(value - 0.25) < 1e-3) > 0.99
