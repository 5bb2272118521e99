"""Every template is a well-behaved PennyLane operation."""

from collections import Counter

import numpy as np
import pennylane as qp
import pytest
from pennylane import estimator

import qml_transport as qt
from qml_transport.circuits.counting import count
from tests.cases import random_state
from tests.templates.examples import (
    BUILDERS,
    FURTHER_BUILDERS,
    STANDARD_GATES,
    assert_valid,
    evolve,
    gates_of,
    one_edge,
)


@pytest.fixture(
    params=[*BUILDERS, *(pytest.param(name, marks=pytest.mark.slow) for name in FURTHER_BUILDERS)]
)
def template(request):
    return (BUILDERS | FURTHER_BUILDERS)[request.param]()


def some_state(wires):
    return random_state(np.random.default_rng(len(wires)), 2 ** len(wires))


@pytest.mark.slow
def test_is_valid(template):
    assert_valid(template)


@pytest.mark.parametrize("build", [qt.GraphOracle, qt.WalkTransducer])
def test_is_valid_with_trainable_labels(build):
    template = build(one_edge(qp.RY(qp.numpy.array(0.3), 0)))
    assert len(template.data) == 1
    assert_valid(template)


def test_kernel_matrix_and_gates_agree(template):
    wires, gates = list(template.wires), gates_of(template)
    assert {gate.name for gate in gates} <= STANDARD_GATES
    state = some_state(wires)
    by_gates = evolve(gates, state, wires, "lightning.qubit")
    np.testing.assert_allclose(evolve([template], state, wires), by_gates, rtol=0, atol=1e-11)
    np.testing.assert_allclose(template.sparse_matrix() @ state, by_gates, rtol=0, atol=1e-11)


def test_counts_are_those_of_the_decomposition(template):
    assert count(template, open_oracles=True) == Counter(g.name for g in gates_of(template))


@pytest.mark.parametrize("graph_system", [False, True])
def test_decomposes_in_both_systems(template, graph_system):
    tape = qp.tape.QuantumScript([template])
    with qp.decomposition.toggle_graph_ctx(graph_system):
        [decomposed], _ = qp.transforms.decompose(tape, gate_set=STANDARD_GATES)
    assert Counter(gate.name for gate in decomposed) == count(template, open_oracles=True)


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
def test_control_and_adjoint(template, device):
    wires = ["c", "d", *template.wires]
    state, inverse = some_state(wires), template.sparse_matrix().conj().T
    expected = state.reshape(4, -1).copy()
    expected[2] = inverse @ expected[2]
    controlled = qp.ctrl(qp.adjoint(template), ["c", "d"], control_values=[1, 0])
    result = evolve([controlled], state, wires, device)
    np.testing.assert_allclose(result, expected.ravel(), rtol=0, atol=1e-11)


@pytest.mark.parametrize("name", ["O_G", "U_AB", "A_K"])
def test_control_and_adjoint_in_the_graph_system(name):
    template = BUILDERS[name]()
    wires = ["c", *template.wires]
    tape = qp.tape.QuantumScript([qp.ctrl(qp.adjoint(template), "c"), qp.adjoint(template)])
    with qp.decomposition.toggle_graph_ctx(True):
        [decomposed], _ = qp.transforms.decompose(tape, gate_set=STANDARD_GATES)
    assert {gate.name for gate in decomposed} <= STANDARD_GATES
    state = some_state(wires)
    result = evolve(decomposed.operations, state, wires, "lightning.qubit")
    np.testing.assert_allclose(result, evolve(tape.operations, state, wires), rtol=0, atol=1e-11)


def test_takes_any_wire_labels(template):
    labels = [f"w{i}" if i % 2 else -i for i in range(len(template.wires))]
    moved = template.map_wires(dict(zip(template.wires, labels, strict=True)))
    state = some_state(labels)
    expected = evolve([template], state, list(template.wires))
    np.testing.assert_allclose(evolve([moved], state, labels), expected, rtol=0, atol=1e-12)


def test_draws_as_one_box(template):
    drawing = qp.draw(lambda: qp.apply(template))()
    assert drawing.count(template.symbol) == len(template.wires)


def test_only_the_outermost_template_is_queued():
    with qp.queuing.AnnotatedQueue() as queue:
        walk = qt.WalkTransducer(one_edge())
        conversion = qt.Conversion(qt.SequentialTransducer([walk, qp.adjoint(walk)]), 4)
    assert queue.queue == [conversion]


def test_powers_repeat():
    walk = BUILDERS["U_AB"]()
    wires, matrix = list(walk.wires), qp.matrix(walk)
    state = some_state(wires)
    expected = np.linalg.matrix_power(matrix, 3) @ state
    np.testing.assert_allclose(
        evolve([qp.pow(walk, 3)], state, wires), expected, rtol=0, atol=1e-12
    )


def test_wires_by_register():
    wires = {"vertex": ["u"], "index": ["i"], "flag": ["b"], "internal": ["z"]}
    walk = qt.WalkTransducer(one_edge(), wires=wires)
    assert {name: list(own) for name, own in walk.registers.items() if own} == wires


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda p: qt.WalkTransducer(p, wires=[0, 1, 1, 2]), "wires overlap: 1"),
        (lambda p: qt.WalkTransducer(p, wires=[0, 1]), "Got 2 wires; give 4"),
        (lambda p: qt.WalkTransducer(p, wires={"vertex": [0, 1]}), "vertex register needs 1"),
        (lambda p: qt.Conversion(qt.WalkTransducer(p), 2, [0]), "wires overlap: 0"),
        (lambda p: qt.WalkTransducer(p, 0.0), "boundary_weight must be a positive"),
        (lambda p: qt.WalkTransducer(p.graph), "Expected a TransportProblem"),
        (lambda p: qt.WalkTransducer(qt.TransportProblem(p.graph, 0, 0)), "different terminals"),
        (lambda p: qt.OverlapEstimation(p, 6, 4), "power of two; got 6. Try 8"),
        (lambda p: qt.OverlapEstimation(p, 4, 0), "calls must be a whole number"),
        (lambda p: qt.Conversion(qp.X(0), 2), "Transducer.from_operator"),
        (lambda p: qt.Transducer.from_operator(qp.X(0), {0: 2}), "to 0 or 1"),
    ],
)
def test_bad_arguments(build, message):
    with pytest.raises(qt.TransportError, match=message):
        build(one_edge())


def test_a_decomposition_that_cannot_fit_is_refused():
    conversion = qt.Conversion(qt.WalkTransducer(one_edge()), 10**12)
    with pytest.raises(qt.TooLargeError, match="Decomposing Conversion"):
        conversion.decomposition()


def test_specs():
    @qp.transforms.decompose(gate_set=STANDARD_GATES)
    @qp.qnode(qp.device("default.qubit"))
    def circuit():
        return qp.probs(qt.ConnectivityTest(one_edge(), 2).registers["herald"])

    whole = qp.specs(circuit, level=0)()["resources"]
    assert whole.gate_types == {"ConnectivityTest": 1}
    gates = qp.specs(circuit, level=1)()["resources"]
    assert gates.num_gates == len(gates_of(qt.ConnectivityTest(one_edge(), 2)))


def test_estimator_agrees_with_the_gates(template):
    gates = gates_of(template)
    expected = estimator.estimate(lambda: [qp.apply(gate) for gate in gates])()
    assert estimator.estimate(template).gate_counts == expected.gate_counts


def test_estimator_does_not_unroll():
    def toffolis(calls):
        conversion = qt.Conversion(qt.WalkTransducer(one_edge()), calls)
        return estimator.estimate(conversion).gate_counts["Toffoli"]

    assert toffolis(2**40) > 2**38 * toffolis(4)
