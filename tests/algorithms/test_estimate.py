import dataclasses
import pickle

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.graphs import electrical, flatness
from tests.cases import H, random_problem, small_problem

METHODS = ["transducer", "heralded"]


@pytest.mark.parametrize("calibration", ["tight", "paper"])
@pytest.mark.parametrize("method", METHODS)
def test_karate(method, calibration):
    problem = qt.examples.karate()
    result = qt.estimate_overlap(problem, 0.05, seed=0, method=method, calibration=calibration)
    assert result.connected
    assert result.interval[0] <= problem.classical_overlap() <= result.interval[1]
    assert result.interval[1] - result.interval[0] == pytest.approx(0.1)
    assert sum(result.distribution.values()) == pytest.approx(1)
    if (method, calibration) == ("transducer", "paper"):
        assert result.num_wires >= 60
        assert result.parameters.calls > 10**8


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("k", [1, 2, 3, 5])
def test_random_weighted_multigraphs(k, method):
    problem = random_problem(k, n=6, k=k, extra_edges=4)
    result = qt.estimate_overlap(problem, 0.1, 0.99, seed=k, method=method)
    assert abs(result.overlap - problem.classical_overlap()) <= 0.1


@pytest.mark.parametrize("method", METHODS)
def test_disconnected_terminals_cost_the_test_alone(method):
    result = qt.estimate_overlap(small_problem("two parts"), seed=0, method=method)
    assert (result.connected, result.overlap, result.interval) == (False, None, None)
    assert (
        result.queries["O_G"] == result.parameters.test_calls * result.parameters.test_repetitions
    )


def test_the_verdict_is_the_circuits():
    """With a bound R that is far too small, the walker cannot cross a long path in time."""
    graph = qt.ConnectionGraph.from_arrays(range(999), range(1, 1000), np.ones(999))
    assert not qt.estimate_overlap(
        qt.TransportProblem(graph, 0, 999, resistance=1), seed=0
    ).connected


def test_the_estimate_is_the_circuits(monkeypatch):
    monkeypatch.setattr(flatness, "path_product", lambda *_: pytest.fail("took a path product"))
    assert abs(qt.estimate_overlap(small_problem("path"), seed=0).overlap - 0.98) <= 0.05


def test_given_bounds_are_used(monkeypatch):
    monkeypatch.setattr(electrical, "effective_resistance", lambda *_: pytest.fail("computed R"))
    problem = qt.TransportProblem(small_problem("path").graph, 0, 2, total_weight=8, resistance=2)
    parameters = qt.estimate_resources(problem).parameters
    assert (parameters.total_weight, parameters.resistance) == (8, 2)


def test_equal_terminals_need_no_walk():
    problem = qt.TransportProblem(small_problem("path").graph, 1, 1, [1, 0], [0.6, 0.8])
    result = qt.estimate_overlap(problem, 0.02, seed=0)
    assert abs(result.overlap - 0.36) <= 0.02
    assert result.queries["O_G"] == 0 < result.queries["O_s"]


def test_an_isolated_terminal_needs_no_circuit():
    graph = qt.ConnectionGraph.from_arrays([0], [1], [H], vertices="abc")
    result = qt.estimate_overlap(qt.TransportProblem(graph, "a", "c"))
    assert not result.connected
    assert result.num_wires == sum(result.queries.values()) == 0


def test_rounded_labels_and_states():
    exact = random_problem(0, n=8, extra_edges=6)
    graph = exact.graph.with_labels(exact.graph.matrices.round(6))
    problem = qt.TransportProblem(graph, 0, 7, exact.psi_s.round(6), exact.psi_t.round(6))
    assert abs(qt.estimate_overlap(problem, seed=0).overlap - exact.classical_overlap()) <= 0.05


def test_a_seed_fixes_the_samples():
    def estimates():
        return [qt.estimate_overlap(small_problem("path"), 0.5, 0.5, s).overlap for s in range(8)]

    assert estimates() == estimates()
    assert len(set(estimates())) > 1


def test_the_result_is_plain_data_and_prints():
    result = qt.estimate_overlap(small_problem("path"), seed=0)
    assert pickle.loads(pickle.dumps(result)) == result
    assert dataclasses.asdict(result)["parameters"]["resolution"] >= 64
    assert f"{result.queries['O_G']:,}" in str(result)
    assert "<th>overlap</th>" in result._repr_html_()


@pytest.mark.slow
def test_the_cube_on_stock_default_qubit():
    cube = nx.convert_node_labels_to_integers(nx.hypercube_graph(3))
    graph = qt.ConnectionGraph.from_gauge(cube, qt.examples.random_su2(8, seed=1))
    problem = qt.TransportProblem(graph, 0, 7)
    result, other = (
        qt.estimate_overlap(problem, 0.05, seed=0, device=device, method="heralded")
        for device in ("default.qubit", "transport.qubit")
    )
    assert abs(result.overlap - problem.classical_overlap()) <= 0.05
    assert result.overlap == other.overlap
    assert result.distribution == pytest.approx(other.distribution, abs=1e-9)


def test_a_frustrated_graph_is_refused_with_its_cycle():
    with pytest.raises(qt.NotFlatError, match=r"not flat.*synchronize"):
        qt.estimate_overlap(small_problem("frustrated triangle"))


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit", "default.mixed"])
def test_a_circuit_too_large_is_refused(device):
    with pytest.raises(qt.TooLargeError, match=r"\d+ wires and needs .*iB on .*wires would fit"):
        qt.estimate_overlap(qt.examples.karate(), device=device)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"epsilon": 0}, r"epsilon must be a number in \(0, 1\)"),
        ({"epsilon": 1}, "epsilon must be"),
        ({"epsilon": float("nan")}, "epsilon must be"),
        ({"confidence": 1}, "confidence must be"),
        ({"seed": -1}, "seed must be"),
        ({"method": "fast"}, "'transducer', 'chain', 'sampling', 'heralded'"),
        ({"reweight": True}, "reweight must be"),
        ({"calibration": "loose"}, "calibration must be"),
        ({"device": 3}, "device must be"),
        ({"device": qp.device("default.qubit", wires=2)}, "the device has 2"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.estimate_overlap(small_problem("path"), **options)


@pytest.mark.parametrize("method", ["transducer", "heralded"])
def test_a_precision_beyond_memory_is_refused(method):
    with pytest.raises(qt.TooLargeError, match="outcomes needs"):
        qt.estimate_overlap(qt.examples.karate(), epsilon=1e-12, method=method)
