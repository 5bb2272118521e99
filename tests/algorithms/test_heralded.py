import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from tests.cases import BOUNDARY_WEIGHT, EXPECTED, random_problem, small_problem

DEVICES = ["default.qubit", "transport.qubit"]


@pytest.mark.parametrize("device", DEVICES)
def test_frustrated_labels_give_the_ratio(device):
    arrived, matching = EXPECTED["frustrated triangle"][:2]
    result = qt.heralded_overlap(small_problem("frustrated triangle"), 16, BOUNDARY_WEIGHT, device)
    assert result == pytest.approx(matching / arrived, abs=1e-11)


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("k", [1, 3, 4])
def test_the_state_has_no_error(k, device):
    problem = random_problem(k, n=5, k=k)
    state = problem.graph.path_product(0, 4) @ problem.psi_s
    density, probability = qt.heralded_state(problem, 5, device=device)
    np.testing.assert_allclose(density, np.outer(state, state.conj()), rtol=0, atol=1e-12)
    assert 0 < probability < 0.9


def test_shots():
    device = qp.device("transport.qubit", seed=0)
    result = qt.heralded_overlap(small_problem("path"), 16, device=device, shots=5000)
    assert 0 < abs(result - 0.98) < 0.01


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("function", [qt.heralded_overlap, qt.heralded_state])
def test_no_arrival_is_an_error(function, device):
    with pytest.raises(qt.TransportError, match="never arrived in 8 calls"):
        function(small_problem("two parts"), 8, device=device)
