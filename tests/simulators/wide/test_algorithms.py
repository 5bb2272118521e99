"""The algorithms on labels that are too wide for any matrix."""

import tracemalloc

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport import checks
from qml_transport.graphs import probing
from qml_transport.graphs.labels import OperatorLabels
from tests.black_boxes import boxed
from tests.wide_labels import labelled, layer, random_angles, ring, wide_problem

QUBITS = 12


@pytest.fixture(autouse=True)
def no_matrix_and_no_path(monkeypatch):
    monkeypatch.setattr(OperatorLabels, "matrices", property(lambda _: pytest.fail("formed")))
    monkeypatch.setattr(probing, "transported", lambda *_: pytest.fail("multiplied a path"))


def prepared(*operators):
    """The state that some layers or their inverses make, gate by gate on default.qubit."""
    gates = [
        gate
        for operator in operators
        for gate in (
            map(qp.adjoint, operator.base.operands)
            if isinstance(operator, qp.ops.Adjoint)
            else reversed(operator.operands)
        )
    ]
    return qp.device("default.qubit").execute(qp.tape.QuantumScript(gates, [qp.state()]))


@pytest.fixture(scope="module", params=["explicit", pytest.param("box", marks=pytest.mark.slow)])
def planted(request):
    """A flat problem, the state that it transports, and that state's amplitude on psi_t."""
    angles = random_angles(8, QUBITS) / 2
    angles[7] = angles[6]
    problem = wide_problem("flat", angles)
    state = prepared(layer(angles[6]), qp.adjoint(layer(angles[0])), layer(angles[4]))
    amplitude = np.vdot(prepared(layer(angles[7])), state)
    assert 0.2 < abs(amplitude) < 0.95
    return problem if request.param == "explicit" else boxed(problem), state, amplitude


@pytest.mark.parametrize("method", ["transducer", "heralded", "chain", "sampling"])
def test_every_method(planted, method):
    problem, _, amplitude = planted
    result = qt.estimate_overlap(problem, 0.1, seed=0, method=method)
    assert abs(result.overlap - abs(amplitude) ** 2) <= 0.1


@pytest.mark.slow
def test_the_other_tasks(planted):
    problem, state, amplitude = planted
    assert abs(qt.estimate_amplitude(problem, 0.1, seed=0).value - amplitude) <= 0.1
    template = qt.generate_state(problem, 1e-6).template
    tape = qp.tape.QuantumScript([template], [qp.probs(template.registers["internal"])])
    found = qp.device("transport.qubit").execute(tape)
    np.testing.assert_allclose(found, np.abs(state) ** 2, rtol=0, atol=1e-6)
    assert qt.estimate_resistance(problem, seed=0).value == pytest.approx(
        problem.resistance, rel=0.25
    )
    assert qt.decide_flatness(problem, gap=1, seed=0, share=0.5).flat
    reweighted = qt.estimate_overlap(problem, 0.1, seed=0, method="chain", reweight="metropolis")
    assert abs(reweighted.overlap - abs(amplitude) ** 2) <= 0.1


def test_terminals_apart_and_together():
    apart = wide_problem("apart", qubits=QUBITS)
    assert not qt.estimate_overlap(apart, seed=0).connected
    same = qt.TransportProblem(apart.graph, 1, 1, qp.RY(1.0, 3))
    assert abs(qt.estimate_overlap(same, seed=0).overlap - np.cos(0.5) ** 2) <= 0.05


@pytest.mark.parametrize(
    "fault",
    [qp.RY(0.2, 7), qp.GlobalPhase(1e-3), qp.ctrl(qp.Z(0), range(1, QUBITS))],
    ids=["rotation", "phase", "one sign"],
)
def test_one_wrong_gate_names_its_cycle(fault):
    flat = wide_problem("flat", qubits=QUBITS).graph
    assert flat.is_flat()
    graph = flat.with_labels([flat.labels[0], fault @ flat.labels[1], *flat.labels[2:]])
    cycle = graph.violating_cycle()
    assert set(cycle.vertices) == {0, 1, 2}
    assert cycle.holonomy.wires.toset() == set(range(QUBITS))
    if fault.name == "RY":
        assert cycle.defect == pytest.approx(2 * np.sin(0.05))
    with pytest.raises(qt.NotFlatError, match=str(cycle)):
        qt.estimate_overlap(qt.TransportProblem(graph, 0, 4))


def test_a_twist_that_the_random_state_misses_is_still_refused(monkeypatch):
    monkeypatch.setattr(probing, "violating_cycle", lambda *_: None)
    for kind in ("twisted", "random"):
        with pytest.raises(qt.NotFlatError):
            qt.estimate_overlap(wide_problem(kind, qubits=QUBITS))


def test_six_decimals_are_flat_and_give_an_answer():
    labels = [qp.RY(angle, 0) @ qp.I(QUBITS - 1) for angle in (0.333333, 0.333333, 0.666667)]
    graph = qt.ConnectionGraph.from_arrays([0, 1, 0], [1, 2, 2], labels, label_wires=range(QUBITS))
    result = qt.estimate_overlap(qt.TransportProblem(graph, 0, 2), seed=0)
    assert abs(result.overlap - np.cos(1 / 3) ** 2) <= 0.05


def test_both_orientations_are_compared_without_matrices():
    there, wires = qp.prod(*(qp.RY(0.3, wire) for wire in range(QUBITS))), range(QUBITS)
    back = qp.prod(*(qp.Rot(0, -0.3, 0, wire) for wire in wires))
    assert qt.ConnectionGraph(nx.path_graph(2), {(0, 1): there, (1, 0): back}).num_edges == 1
    with pytest.raises(qt.TransportError, match="not the adjoint"):
        qt.ConnectionGraph(nx.path_graph(2), {(0, 1): there, (1, 0): back @ qp.T(3)})


def test_too_much_is_refused_before_it_is_allocated(monkeypatch):
    graph = ring(4, 40).graph
    problem = qt.TransportProblem(graph, 0, 2, qp.BasisState([1, 0, 1], [0, 7, 39]))
    assert qt.estimate_resources(problem).num_wires > 40
    tracemalloc.start()
    for run in (qt.estimate_overlap, lambda p: qt.heralded_overlap(p, 8, device="transport.qubit")):
        with pytest.raises(qt.TooLargeError, match="states of 1099511627776 amplitudes"):
            run(problem)
    monkeypatch.setattr(checks, "memory_limit", lambda: 2**27)
    with pytest.raises(qt.TooLargeError, match="128 MiB is free"):
        qt.heralded_overlap(ring(4, 20), 8, device="transport.qubit")
    template = qt.StateGeneration(ring(64, 16), 8)
    wires = template.registers["vertex"] + template.registers["internal"]
    with pytest.raises(qt.TooLargeError, match="Measure fewer wires"):
        qp.device("transport.qubit").execute(qp.tape.QuantumScript([template], [qp.probs(wires)]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**24


def test_hopeless_work_is_refused(monkeypatch):
    graph = labelled(
        [layer(row) for row in random_angles(3, QUBITS)], [(0, 1), (1, 2), (0, 2)], None
    )
    with pytest.raises(qt.TooLargeError, match="would take about"):
        qt.heralded_overlap(qt.TransportProblem(graph, 0, 2), 10**9, device="transport.qubit")
    monkeypatch.setenv("QML_TRANSPORT_HOURS", "1e-7")
    with pytest.raises(qt.TooLargeError, match="every label to two states would take"):
        qt.heralded_overlap(ring(6, QUBITS), 8, device="transport.qubit")


@pytest.mark.slow
def test_a_long_ring_holds_only_its_front():
    problem = ring(60, 16)
    qt.heralded_overlap(ring(6, 7), 8, device="transport.qubit")
    tracemalloc.start()
    qt.heralded_overlap(problem, 200, device="transport.qubit")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * 16 * 2**16
