import networkx as nx
import numpy as np
import pytest

import qml_transport as qt
from qml_transport.simulators.response.estimation import estimate_distribution
from tests.cases import BOUNDARY_WEIGHT, EXPECTED, random_problem, small_problem
from tests.simulators.response.dense import step_estimation
from tests.simulators.response.instances import FLAT, gauged


@pytest.mark.parametrize("name", EXPECTED)
def test_expected_values(name):
    z = estimate_distribution(small_problem(name), 4, 32, BOUNDARY_WEIGHT, 1e-6)
    np.testing.assert_allclose([z[0], z[1] + z[3], z[2]], EXPECTED[name][2:], rtol=0, atol=1e-11)


@pytest.mark.parametrize(("resolution", "calls"), [(2, 1), (2, 9), (8, 3), (8, 8), (8, 9), (4, 77)])
@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("flat", [True, False])
def test_equals_stepping_the_whole_transducer(flat, k, resolution, calls):
    problem = random_problem(calls, k=k, flat=flat)
    found = estimate_distribution(problem, resolution, calls, 0.7, 1e-6)
    np.testing.assert_allclose(
        found, step_estimation(problem, resolution, calls, 0.7), rtol=0, atol=1e-12
    )


@pytest.mark.parametrize("name", ["two parts", "isolated s", "isolated t", "no edges"])
def test_terminals_that_are_not_joined(name):
    found = estimate_distribution(FLAT[name](), 4, 20, 2, 1e-6)
    np.testing.assert_allclose(found, step_estimation(FLAT[name](), 4, 20, 2), rtol=0, atol=1e-12)


def test_a_cheap_run_is_exact_even_on_labels_that_are_flat_only_after_rounding():
    problem = gauged(nx.cycle_graph(4), 0, 2, decimals=6)
    found = estimate_distribution(problem, 4, 2500, 1, 1e-6)
    np.testing.assert_allclose(found, step_estimation(problem, 4, 2500, 1), rtol=0, atol=1e-10)


@pytest.mark.parametrize(("flat", "tolerance"), [(False, 1e-6), (True, 0)])
def test_an_exact_run_that_would_take_too_long_is_refused(flat, tolerance):
    with pytest.raises(qt.TooLargeError, match="fewer calls"):
        estimate_distribution(random_problem(0, flat=flat), 512, 2**40, 1, tolerance)
