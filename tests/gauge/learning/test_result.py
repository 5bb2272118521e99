import pickle

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from tests.cases import H
from tests.gauge.learning.records import hidden, measure

PATH = nx.path_graph(2)
GAUGE = hidden(PATH, "SU(2)")


@pytest.fixture(scope="module")
def fit():
    return qt.learn_gauge(PATH, measure(GAUGE, "SU(2)", 12), "SU(2)")


def test_error_ignores_a_global_unitary_phases_and_the_order_of_vertices(fit):
    equivalent = {1: np.exp(2j) * GAUGE[1] @ H, 0: -1j * GAUGE[0] @ H}
    assert fit.error(qt.ConnectionGraph.from_gauge(nx.Graph([(1, 0)]), equivalent)) < 1e-9


def test_error_of_a_known_rotation(fit):
    turned = {0: GAUGE[0], 1: qp.RY(0.4, 0).matrix() @ GAUGE[1]}
    # The best global unitary leaves each vertex half of the angle.
    assert fit.error(turned) == pytest.approx(np.linalg.norm(qp.RY(0.2, 0).matrix() - np.eye(2)))


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ({0: np.eye(2)}, "lacks vertex 1"),
        ({0: 1, 1: 1}, "size 1"),
        (qt.ConnectionGraph.from_arrays([0, 0], [1, 1], [H, np.eye(2)]), "not flat"),
        (qt.ConnectionGraph.from_arrays([0], [1], [H], vertices="ab"), "Unknown vertex 0"),
    ],
)
def test_bad_references_are_refused(fit, reference, message):
    with pytest.raises(qt.TransportError, match=message):
        fit.error(reference)


def test_predicts_further_than_any_record_reached():
    path = nx.path_graph(7)
    gauge = hidden(path, "SO(2)")
    steps = [measure({u: gauge[u], v: gauge[v]}, "SO(2)", 4, seed=u) for u, v in path.edges]
    fit = qt.learn_gauge(path, [record for step in steps for record in step], "SO(2)")
    assert fit.predict(0, 6) == pytest.approx((gauge[6] @ gauge[0].T)[0, 0] ** 2)


def test_a_result_made_by_hand_predicts_but_has_no_error_bars(fit):
    fields = fit.graph, fit.gauge, 0.0, fit.residuals, (0.0,), (0.0,), True, True, "SU(2)"
    made = qt.LearnedGauge(*fields, _calls=4, _device="transport.qubit")
    assert made.predict(0, 1) == pytest.approx(fit.predict(0, 1))
    for method in made.error_bound, lambda: made.interval(0, 1):
        with pytest.raises(qt.TransportError, match="no error bars"):
            method()


def test_prints_and_pickles(fit):
    assert "determined    yes" in str(fit)
    copy = pickle.loads(pickle.dumps(fit))
    assert (copy.predict(0, 1), copy.interval(0, 1)) == (fit.predict(0, 1), fit.interval(0, 1))
