"""Section 3.3: the transducers S_O and S_fin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qml_transport as qt
from qml_transport.circuits.counting import ORACLES, count
from tests.cases import BOUNDARY_WEIGHT as W0
from tests.paper.model import CONNECTED, FLAT, Model, ideal_outcomes, phase_estimation, reflection


def pi_and_flip(problem):
    """The paper's pi, and I - 2 Pi, over the public basis."""
    k = problem.dimension
    undo_t = np.kron(np.eye(2), qt.TargetOracle(problem).matrix()[:k, :k].conj().T)
    pi = undo_t @ Model(problem).action() @ np.kron([1, 0], problem.psi_s)
    return pi, np.diag(np.where(np.arange(2 * k) == k, -1, 1))


@pytest.mark.parametrize("name", FLAT)
def test_s_o_reflects_about_pi(name):
    problem = FLAT[name]
    analysis = qt.ReflectionTransducer(problem, W0).analyse()
    assert_allclose(
        analysis.action, reflection(pi_and_flip(problem)[0][:, None]), rtol=0, atol=1e-9
    )
    walk = qt.WalkTransducer(problem, W0).analyse()
    assert analysis.complexity() <= 2 * walk.complexity() + 1e-9


@pytest.mark.parametrize(
    ("name", "resolution"),
    [("one edge", 4), ("triangle", 4), ("phases", 2), ("qutrits", 2), ("two parts", 4)],
)
def test_s_fin_transduces_the_start_to_eta(name, resolution):
    problem = FLAT[name]
    pi, flip = pi_and_flip(problem)
    analysis = qt.OverlapTransducer(problem, resolution, W0).analyse()
    order = np.argsort(analysis.basis).reshape(resolution, 2, -1)
    # Sorted, the basis runs over z, then the two terminals, then the internal register.
    start = np.eye(order.size)[order[0, 0, 0]]
    eta = phase_estimation(reflection(pi[:, None]) @ flip, pi, resolution)
    assert_allclose((analysis.action @ start)[order.ravel()], eta.ravel(), rtol=0, atol=1e-9)
    outcomes = ideal_outcomes(problem.classical_overlap() or 0, resolution)
    assert_allclose(np.sum(abs(eta) ** 2, axis=1), outcomes, rtol=0, atol=1e-9)
    # The paper has 2 W(U_AB) in the brackets, but its own sum gives half of that.
    walk = qt.WalkTransducer(problem, W0).analyse().complexity()
    assert analysis.complexity(start) <= walk + (resolution - 1) * (1 + walk) + 1e-9


def test_oracle_calls_of_s_o_and_s_fin():
    problem = CONNECTED["triangle"]
    counts = count(qt.ReflectionTransducer(problem))
    assert [counts[oracle] for oracle in ORACLES] == [2, 4, 2, 2]
    for resolution in (2, 1024):
        counts = count(qt.OverlapTransducer(problem, resolution))
        assert [counts[oracle] for oracle in ORACLES] == [3, 6, 3, 3]
