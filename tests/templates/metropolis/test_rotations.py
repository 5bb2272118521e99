"""The arithmetic of O_w', on every input."""

import numpy as np
import pytest

from qml_transport.circuits.sparse_state import SparseStates
from qml_transport.circuits.steps import holds
from qml_transport.templates.metropolis import rotations
from qml_transport.templates.metropolis.adder import Adder
from qml_transport.templates.metropolis.rotations import Ratio, Uniform, ratio_work, uniform_work
from tests.templates.examples import gates_of
from tests.templates.metropolis.irregular import action, distance, permutation

SLOW = pytest.mark.slow


def prepared(template, select, target):
    """The amplitudes of ``target`` for each value of ``select``, which must stay as it is."""
    states = SparseStates(template.wires, select, np.arange(2 ** len(select)))
    states.apply(template)
    assert states.meets(holds(template.registers["work"])).all()
    assert (states.read(select) == states.runs).all()
    table = np.zeros((2 ** len(select), 2 ** len(target)), dtype=complex)
    table[states.runs, states.read(target)] = states.amplitudes
    return table


def tolerance(monkeypatch, precision):
    """Compute angles to a precision, or take them from tables for None."""
    if precision is None:
        return 1e-14
    monkeypatch.setattr(rotations, "WIDEST_TABLE", 0)
    monkeypatch.setattr(rotations, "PRECISION", precision)
    return 2.0 ** (1 - precision)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_adder(size):
    adder = Adder(range(size), range(size, 2 * size), "carry")
    expected = permutation([size, size, 1], lambda a, b, c: (a, (a + b + c) % 2**size, c))
    assert distance(action(gates_of(adder), adder.wires, []), expected) == 0


@pytest.mark.parametrize(
    ("size", "precision"),
    [
        (1, None),
        (5, None),
        (3, 6),
        pytest.param(4, 6, marks=SLOW),
        pytest.param(6, rotations.PRECISION, marks=SLOW),
    ],
)
def test_ratio(monkeypatch, size, precision):
    allowed = tolerance(monkeypatch, precision)
    first, second = range(size), range(size, 2 * size)
    ratio = Ratio(first, second, "target", range(20, 20 + ratio_work(size)))
    odds = 1 + np.indices((2**size, 2**size)).reshape(2, -1).T
    expected = np.sqrt(odds / odds.sum(axis=1, keepdims=True))
    assert distance(prepared(ratio, range(2 * size), ["target"]), expected) < allowed


@pytest.mark.parametrize(
    ("size", "precision"),
    [(1, None), (5, None), pytest.param(3, 8, marks=SLOW), pytest.param(4, 12, marks=SLOW)],
)
def test_uniform(monkeypatch, size, precision):
    allowed = size * tolerance(monkeypatch, precision)
    last, index = range(size), range(size, 2 * size)
    uniform = Uniform(last, index, range(20, 20 + uniform_work(size)))
    expected = np.tri(2**size) / np.sqrt(1 + np.arange(2**size))[:, None]
    assert distance(prepared(uniform, last, index), expected) < allowed
