"""From the measured outcomes of amplitude estimation to an overlap."""

from collections.abc import Sequence

import numpy as np

from qml_transport.algorithms.runner import Samples

_NEGLIGIBLE = 1e-12
_MOST_PAIRED = 2048


def decode(stages: Sequence[Samples]) -> tuple[float, dict[float, float]]:
    """The estimate from all runs, and the distribution of the estimate from a single run.

    One stage estimates the overlap itself. The two stages of the heralded method estimate b and
    c, and the overlap is b / (b + c).
    """
    resolution = len(stages[0].probabilities)
    grid = np.sin(np.pi * np.arange(resolution // 2 + 1) / resolution) ** 2
    medians = [float(np.median(grid[_folded(stage.values, resolution)])) for stage in stages]
    outcomes = _folded(np.arange(resolution), resolution)
    chances = [np.bincount(outcomes, stage.probabilities) for stage in stages]
    if len(stages) == 1:
        estimate, chance = medians[0], chances[0]
    else:
        estimate = medians[0] / sum(medians) if sum(medians) else 0.5
        chance = _ratio_distribution(grid, *chances)
    kept = chance > _NEGLIGIBLE
    return estimate, dict(zip(grid[kept].tolist(), chance[kept].tolist(), strict=True))


def _folded(outcomes: np.ndarray, resolution: int) -> np.ndarray:
    """The outcomes z and M - z mean the same."""
    return np.minimum(outcomes, resolution - outcomes)


def _ratio_distribution(grid: np.ndarray, matching: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The distribution of b / (b + c) for independent b and c, rounded to the grid."""
    b, c = (np.argsort(chance)[-_MOST_PAIRED:] for chance in (matching, other))
    angles = np.arctan2.outer(np.sqrt(grid[b]), np.sqrt(grid[c]))
    angles[np.add.outer(b, c) == 0] = np.pi / 4
    nearest = np.rint(angles / (np.pi / 2) * (len(grid) - 1)).astype(int)
    chance = np.bincount(nearest.ravel(), np.outer(matching[b], other[c]).ravel(), len(grid))
    return np.asarray(chance / chance.sum())
