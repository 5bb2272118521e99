"""Tables of angles and of unitaries become the gates that they say, and few of them."""

import numpy as np
import pennylane as qp
import pytest
from scipy.linalg import block_diag

from qml_transport.circuits import parities, routing, synthesis
from qml_transport.circuits.lowering import lower
from tests.cases import random_unitaries


def gates(step):
    return list(lower(step, {}, False))


def matrix(step, size):
    tape = qp.tape.QuantumScript([qp.I(range(size)), *gates(step)])
    return qp.matrix(tape, wire_order=range(size))


def links(step):
    return sum(len(gate.wires) == 2 for gate in gates(step))


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(("axis", "rotation"), [("Y", qp.RY), ("Z", qp.RZ)])
@pytest.mark.parametrize(
    ("angles", "cnots"),
    [([0.3], 0), ([1, 1, 1, 1], 0), ([1, 2, 1, 2], 2), ([1, 2, 4, 9], 4), ([1, 2, 2, 1] * 2, 4)],
)
def test_a_multiplexed_rotation_pays_for_its_parities_alone(axis, rotation, angles, cnots):
    size = len(angles).bit_length()
    step = parities.multiplexed(axis, angles, range(size - 1), size - 1)
    assert_close(matrix(step, size), block_diag(*map(rotation.compute_matrix, angles)))
    assert links(step) == cnots


def awkward_blocks(rng, count, size):
    """Permutations, diagonals and repeated blocks, on which the decompositions are degenerate."""
    identity, generic = np.eye(size), random_unitaries(rng, 1, size)[0]
    kinds = [identity, -identity, identity[::-1], np.diag(1j ** np.arange(size)), generic, generic]
    return np.array(kinds)[rng.integers(len(kinds), size=count)]


@pytest.mark.parametrize("make", [random_unitaries, awkward_blocks])
@pytest.mark.parametrize(("select", "targets"), [(0, 1), (1, 1), (3, 1), (0, 2), (2, 2), (0, 3)])
def test_multiplexed_unitaries(select, targets, make):
    size = select + targets
    blocks = make(np.random.default_rng(size), 2**select, 2**targets)
    registers = range(select), range(select, size)
    assert_close(matrix(synthesis.unitaries(blocks, *registers), size), block_diag(*blocks))
    step, _ = synthesis.unitaries_up_to_phases(blocks, *registers)
    assert links(step) <= (2**targets - 1) * (2 ** (size - 1) - 1)


@pytest.mark.parametrize(("size", "count"), [(2, 2), (3, 3), (4, 8), (5, 9), (7, 64), (9, 200)])
def test_a_route_joins_every_pair(size, count):
    pairs = np.random.default_rng(size).permutation(2**size)[: 2 * count].reshape(-1, 2)
    route = routing.route(tuple(map(tuple, pairs.tolist())), size)
    step, routed, signs = route.gates(list(range(size)), pairs)
    assert (routed[:, 0] ^ routed[:, 1] == route.pivot).all()
    assert links(step) <= route.cnots
    if size <= 5:
        assert_close(matrix(step, size)[routed, pairs], signs)
