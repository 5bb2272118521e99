"""Section 2.3, on transducers with a planted action and planted catalysts."""

import numpy as np
import pennylane as qp
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import qml_transport as qt
from qml_transport.circuits.counting import count
from tests.cases import random_state, random_unitaries
from tests.paper.model import estimates, final_state, phase_estimation, reflection

SIZE = 4
"""The dimension of H and of L. Wire "private" is 0 on H and 1 on L."""

WIRES = ["private", "a", "b"]


def planted(rng, action=None):
    """A transducer, its action U, and the matrix N with S (xi + N xi) = U xi + N xi."""
    action = random_unitaries(rng, 1, SIZE)[0] if action is None else action
    catalysts = np.array([random_state(rng, SIZE) for _ in range(SIZE)])
    before, after = np.vstack([np.eye(SIZE), catalysts]), np.vstack([action, catalysts])
    rest_before, rest_after = (linalg.null_space(x.conj().T) for x in (before, after))
    mixing = random_unitaries(rng, 1, SIZE)[0]
    matrix = after @ np.linalg.pinv(before) + rest_after @ mixing @ rest_before.conj().T
    operator = qp.QubitUnitary(matrix, WIRES, unitary_check=True)
    return qt.Transducer.from_operator(operator, {"private": 0}), action, catalysts


def squared(x):
    return np.linalg.norm(x) ** 2


@pytest.fixture(params=range(2))
def rng(request):
    return np.random.default_rng(request.param)


def test_analysis_finds_the_planted_action_and_catalysts(rng):
    transducer, action, catalysts = planted(rng)
    analysis, xi = transducer.analyse(), random_state(rng, SIZE)
    assert_allclose(analysis.action, action, rtol=0, atol=1e-9)
    assert_allclose(analysis.catalyst(xi), [0] * SIZE + list(catalysts @ xi), rtol=0, atol=1e-9)
    assert analysis.complexity(xi) == pytest.approx(squared(catalysts @ xi))
    assert analysis.complexity() == pytest.approx(linalg.svdvals(catalysts)[0] ** 2)


def test_the_smallest_of_many_catalysts_is_found(rng):
    # S swaps the public state with one private state, and fixes the private states beside it.
    basis = linalg.block_diag(np.eye(2), random_unitaries(rng, 1, 2)[0])
    operator = qp.QubitUnitary(basis @ np.eye(4)[[2, 1, 0, 3]] @ basis.conj().T, [0, 1])
    analysis = qt.Transducer.from_operator(operator, {0: 0}).analyse()
    assert_allclose(analysis.action, np.eye(2), rtol=0, atol=1e-9)
    assert_allclose(analysis.catalysts, basis[:, [2, 3]] * [1, 0], rtol=0, atol=1e-9)


def test_adjoint_has_the_adjoint_action_and_the_same_catalysts(rng):
    transducer, action, catalysts = planted(rng)
    analysis = transducer.adjoint().analyse()
    assert_allclose(analysis.action, action.conj().T, rtol=0, atol=1e-9)
    assert_allclose(analysis.catalysts[SIZE:] @ action, catalysts, rtol=0, atol=1e-9)


@pytest.mark.parametrize("length", [1, 2, 3, 5])
def test_in_sequence_actions_multiply_and_complexities_add(rng, length):
    xi = random_state(rng, SIZE)
    factors, product, complexity = [], np.eye(SIZE), 0
    for between in random_unitaries(rng, length, SIZE):
        transducer, action, catalysts = planted(rng)
        factors += [transducer, qp.QubitUnitary(between, WIRES[1:])]
        complexity += squared(catalysts @ product @ xi)
        product = between @ action @ product
    analysis = qt.SequentialTransducer(factors).analyse()
    assert_allclose(analysis.action, product, rtol=0, atol=1e-9)
    assert analysis.complexity(xi) == pytest.approx(complexity)


@pytest.mark.parametrize("order", [1, -1])
def test_a_factor_leaves_alone_the_privacy_wires_that_it_does_not_have(rng, order):
    # The first has "a" as a further privacy wire, and the second never sees that wire.
    matrices = [random_unitaries(rng, 1, size)[0] for size in (8, 4)]
    first = qt.Transducer.from_operator(qp.QubitUnitary(matrices[0], WIRES), {"private": 0, "a": 0})
    second = qp.QubitUnitary(matrices[1], ["private", "b"])
    factors = [first, qt.Transducer.from_operator(second, {"private": 0})][::order]
    early, late = (factor.analyse() for factor in factors)
    analysis, xi = qt.SequentialTransducer(factors).analyse(), random_state(rng, 2)
    assert_allclose(analysis.action, late.action @ early.action, rtol=0, atol=1e-9)
    complexity = early.complexity(xi) + late.complexity(early.action @ xi)
    assert analysis.complexity(xi) == pytest.approx(complexity)


@pytest.mark.parametrize("calls", [1, 2, 3, 5, 8, 13, 100, 256])
def test_conversion_errs_by_at_most_4w_over_k(rng, calls):
    transducer, action, catalysts = planted(rng)
    conversion, xi = qt.Conversion(transducer, calls), random_state(rng, SIZE)
    initial, ideal = np.zeros((2, 2 ** len(conversion.wires)), dtype=complex)
    initial[:SIZE], ideal[:SIZE] = xi, action @ xi
    error = squared(final_state(conversion, initial) - ideal)
    nu, private = catalysts @ xi, transducer.matrix()[SIZE:, SIZE:]
    assert error <= 4 * squared(nu) / calls
    # The error is known exactly, from the part of the catalyst that K calls have not built up.
    unbuilt = np.linalg.matrix_power(private, calls) @ nu
    assert error == pytest.approx(2 * np.vdot(nu, nu - unbuilt).real / calls)


@pytest.mark.parametrize("calls", [1, 6, 10**9])
def test_conversion_makes_k_calls(calls):
    assert count(qt.Conversion(qt.WalkTransducer(qt.examples.karate()), calls))["O_G"] == calls


@pytest.mark.parametrize("resolution", [2, 4, 8])
@pytest.mark.parametrize("marked", [{"a": 1}, qp.CZ(["a", "b"])], ids=["bits", "operator"])
def test_composition_with_amplitude_estimation(resolution, marked):
    rng = np.random.default_rng(resolution)
    pi = random_state(rng, SIZE)
    s_o, about_pi, catalysts = planted(rng, reflection(pi[:, None]))
    flip = np.diag([1, 1, -1, -1] if isinstance(marked, dict) else [1, 1, 1, -1])
    analysis = qt.EstimationTransducer(s_o, marked, resolution).analyse()
    # The basis lists the estimate register before H.
    start = np.kron(np.eye(resolution)[0], pi)
    eta = phase_estimation(about_pi @ flip, pi, resolution)
    assert_allclose(analysis.action @ start, eta.ravel(), rtol=0, atol=1e-9)

    visited = [np.linalg.matrix_power(about_pi @ flip, s) @ pi for s in range(resolution)]
    waiting = 1 - np.arange(1, resolution + 1) / resolution
    nu_prime = resolution - 1 + waiting @ [squared(catalysts @ flip @ v) for v in visited]
    assert analysis.complexity(start) == pytest.approx(nu_prime)
    assert nu_prime <= (resolution - 1) * (1 + s_o.analyse().complexity() / 2)


@pytest.mark.parametrize("p", [0, 0.01, 0.3, 0.55, 1])
def test_composed_estimate_is_accurate_with_probability_3_4(p):
    resolution, pi = 32, np.sqrt([1 - p, 0, p, 0])
    s_o, *_ = planted(np.random.default_rng(0), reflection(pi[:, None]))
    s_m = qt.EstimationTransducer(s_o, {"a": 1}, resolution)
    # Feeding pi in call after call builds the catalyst up, and the output tends to eta.
    matrix = qt.EstimationTransducer(s_o, {"a": 1}, resolution, fourier=False).sparse_matrix()
    state = np.zeros((resolution, 2 ** len(s_m.wires) // resolution), dtype=complex)
    for _ in range(400):
        state[:, :SIZE] = pi / np.sqrt(resolution)
        state = (matrix @ state.ravel()).reshape(state.shape)
    outcomes = np.sum(abs(np.fft.fft(state[:, :SIZE], axis=0)) ** 2, axis=1) / resolution
    allowed = 6 * np.pi * np.sqrt(p) / resolution + 9 * np.pi**2 / resolution**2
    assert outcomes[abs(estimates(resolution) - p) <= allowed].sum() >= 3 / 4
