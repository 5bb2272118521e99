import pytest

import qml_transport as qt
from tests.cases import small_problem


def test_outcomes_estimate_and_interval(ax):
    result = qt.estimate_overlap(small_problem("path"), epsilon=0.1, seed=0)
    assert qt.plot.distribution(result, ax=ax) is ax
    assert dict(top for _, top in ax.collections[0].get_segments()) == result.distribution
    assert ax.lines[0].get_xdata()[0] == result.overlap
    [band] = ax.patches
    assert (band.get_x(), band.get_x() + band.get_width()) == pytest.approx(result.interval)
    left, right = ax.get_xlim()
    assert left < result.interval[0] < result.interval[1] < right


def test_disconnected(ax):
    qt.plot.distribution(qt.estimate_overlap(small_problem("two parts"), seed=0), ax=ax)
    assert "disconnected" in ax.texts[0].get_text()
