from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from tests.gauge.learning.records import hidden, measure

TRIANGLE = nx.cycle_graph(3)
GAUGE = hidden(TRIANGLE, "SU(2)")
RECORDS = measure(GAUGE, "SU(2)", 20)
NOISY = measure(GAUGE, "SU(2)", 20, shots=1000)
FLORENCE = nx.florentine_families_graph()


def worst_prediction(fit, records):
    return max(abs(fit.predict(*record[:4]) - record[4]) for record in records)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in range(1, 6))]
)
def test_florentine_families_predicts_unseen_pairs(seed):
    gauge = hidden(FLORENCE, "SU(2)", seed)
    records = measure(gauge, "SU(2)", 160, seed=100 + seed)
    fit = qt.learn_gauge(FLORENCE, records, "SU(2)", seed=seed)
    seen = {frozenset(record[:2]) for record in records}
    unseen = [each for each in measure(gauge, "SU(2)", 60, 99) if frozenset(each[:2]) not in seen]
    assert worst_prediction(fit, unseen) < 1e-8
    assert fit.error(gauge) < 1e-8
    assert fit.converged
    assert fit.determined
    assert fit.history[-1] == fit.cost
    assert (np.diff(fit.history) <= 0).all()


@pytest.mark.parametrize("per", ["vertex", "edge"])
@pytest.mark.parametrize("group", ["SO(2)", "SO(3)", "SU(2)", "U(2)", "U(3)"])
def test_recovers_each_group(group, per):
    gauge = hidden(TRIANGLE, group)
    fit = qt.learn_gauge(TRIANGLE, measure(gauge, group, 50), group, per=per)
    assert fit.error(gauge) < 1e-8
    assert fit.determined
    assert fit.graph.is_flat()
    assert qt.synchronize(fit.graph, group).cost < 1e-16


@pytest.mark.slow
@pytest.mark.parametrize(("group", "count"), [("SU(2)", 100), ("SO(3)", 300)])
def test_escapes_the_local_minima_of_few_records_and_of_rotations(group, count):
    gauge = hidden(FLORENCE, group)
    assert qt.learn_gauge(FLORENCE, measure(gauge, group, count), group).error(gauge) < 1e-8


@pytest.mark.parametrize("per", ["vertex", "edge"])
def test_shot_noise_is_averaged(per):
    records = measure(GAUGE, "SU(2)", 100, shots=1000)
    fit = qt.learn_gauge(TRIANGLE, records, "SU(2)", per=per)
    exact = measure(GAUGE, "SU(2)", 10, seed=5)
    assert worst_prediction(fit, exact) < 0.015
    assert fit.error(GAUGE) < 0.015
    assert fit.residuals[7] == pytest.approx(fit.predict(*records[7][:4]) - records[7][4])
    assert len(fit.restart_costs) == 2


@pytest.mark.slow
def test_the_penalty_is_that_of_the_parametrisation_and_flattens_the_fit():
    defects = []
    for penalty in 0.1, 100:
        fit = qt.learn_gauge(TRIANGLE, NOISY, "SU(2)", per="edge", penalty=penalty, restarts=1)
        u = dict(zip(fit.graph.edges, fit.graph.matrices, strict=True))
        defects.append(np.linalg.norm(u[1, 2] @ u[0, 1] - u[0, 2]) ** 2)
        assert fit.cost == pytest.approx(np.sum(fit.residuals**2) + penalty * defects[-1])
    assert defects[1] < 1e-3 * defects[0]


@pytest.mark.parametrize("name", ["transport.qubit", "default.qubit"])
def test_runs_on_the_given_device(name):
    edge, device = nx.path_graph(2), qp.device(name)
    gauge = hidden(edge, "SO(2)")
    with qp.Tracker(device) as tracker:
        fit = qt.learn_gauge(edge, measure(gauge, "SO(2)", 3), "SO(2)", device=device)
    assert tracker.totals["executions"] >= len(fit.history) > 1
    assert fit.error(gauge) < 1e-8


def test_components_weights_and_operators_as_states():
    graph = nx.Graph([("a", "b", {"weight": 1e-9}), ("b", "c", {"weight": 1e9}), ("x", "y")])
    first, second = hidden("abc", "SU(2)"), hidden("xy", "SU(2)", seed=3)
    records = measure(first, "SU(2)", 20) + measure(second, "SU(2)", 10)
    records.append(("x", "y", None, qp.X(0), abs((second["y"] @ second["x"].conj().T)[1, 0]) ** 2))
    fit = qt.learn_gauge(graph, iter(records), "SU(2)")
    assert fit.error(first | second) < 1e-8
    assert fit.graph.weights.tolist() == [1e-9, 1e9, 1]
    with pytest.raises(qt.TransportError, match=r"records\[1\]: No path"):
        qt.learn_gauge(graph, [records[0], ("a", "x", None, None, 0.5)], "SU(2)")


def test_too_few_records_are_reported():
    fit = qt.learn_gauge(TRIANGLE, RECORDS[:4], "SU(2)")
    assert fit.cost < 1e-12
    assert not fit.determined


@pytest.mark.parametrize("group", ["SU(2)", "SO(3)"])
def test_the_callback_stops_the_fit(group):
    seen = []

    def callback(iteration, cost):
        seen.append(iteration)
        return iteration == 2

    fit = qt.learn_gauge(
        TRIANGLE, measure(hidden(TRIANGLE, group), group, 30), group, callback=callback
    )
    assert seen == [0, 1, 2]
    assert not fit.converged


def test_the_limit_on_iterations():
    fit = qt.learn_gauge(TRIANGLE, RECORDS, "SU(2)", max_iterations=1, restarts=1)
    assert (len(fit.history), fit.converged) == (2, False)


def dask(workers):
    distributed = pytest.importorskip("distributed")
    return distributed.Client(n_workers=workers, host="127.0.0.1", dashboard_address=None)


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, pytest.param(dask, marks=pytest.mark.slow)])
def test_an_executor_gives_the_serial_result(pool):
    def run(executor):
        seen = []
        options = {"restarts": 3, "callback": lambda *call: seen.append(call), "executor": executor}
        fit = qt.learn_gauge(TRIANGLE, NOISY, "SU(2)", seed=4, **options)
        return seen, fit.restart_costs, fit.graph.matrices.tolist()

    with pool(2) as executor:
        assert run(executor) == run(None)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ((0, 1, [1, 0], [1, 0]), "five fields"),
        ((0, 1, [1, 0], [1, 0], 0.5, 100), "Only some records state their shots"),
        *(((0, 1, [1, 0], [1, 0], 0.5, bad), "whole number") for bad in (0, 2.5, True, np.inf)),
        ("0,1,2", "five fields"),
        ((0, 9, [1, 0], [1, 0], 0.5), "Unknown vertex 9"),
        ((1, 1, [1, 0], [1, 0], 0.5), "both 1"),
        ((0, 1, [1, 1], [1, 0], 0.5), "psi_s has norm"),
        ((0, 1, [1, 0], [1, 0, 0], 0.5), "psi_t has shape"),
        ((0, 1, [1, 0], [np.nan, 0], 0.5), "psi_t has norm nan"),
        *(((0, 1, [1, 0], [1, 0], bad), "probability") for bad in (1.1, np.nan, None, "1", 1j)),
    ],
)
def test_bad_records_are_refused_by_position(record, message):
    with pytest.raises(qt.TransportError, match=rf"records\[2\]: .*{message}"):
        qt.learn_gauge(TRIANGLE, [*RECORDS[:2], record], "SU(2)")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"records": []}, "at least one"),
        ({"records": "records.csv"}, "must be a list"),
        ({"group": "U(1)"}, "tell nothing"),
        ({"shots": [100, 200]}, "one number, or 20"),
        ({"shots": 5, "records": [(*RECORDS[0], 5)]}, "state their own shots"),
        ({"start": "tree"}, "start must be"),
        ({"per": "face"}, "per must be"),
        ({"penalty": 1}, "always flat"),
        ({"per": "edge", "penalty": 0}, "penalty must be"),
        ({"restarts": 0}, "restarts must be"),
        ({"device": "lightning.qubit"}, "cannot do"),
        ({"callback": 3}, "callback must be"),
        ({"executor": 3}, "executor must be"),
        ({"graph": nx.path_graph(10**5)}, "300000 parameters"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.learn_gauge(**{"graph": TRIANGLE, "records": RECORDS, "group": "SU(2)"} | options)
