"""Black boxes whose labels are too wide to write out, or whose vertices are many."""

import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.problems.oracle_labels import MatrixSteps
from qml_transport.problems.oracle_runs import Oracle
from tests.black_boxes import NUMBERS, boxed, even_weights
from tests.wide_labels import layer, random_angles, wide_problem

QUBITS = 12
ANGLES = random_angles(4, QUBITS)


def square(angles=ANGLES, fault=None, adder=False, **changes):
    """A 4-cycle with the gauge ``layer(angles[u])``."""

    def graph_oracle(vertex, index, internal, *work):
        with qp.QueuingManager.stop_recording():
            gauge = qp.Select(
                [layer(row).map_wires(dict(enumerate(internal))) for row in angles], vertex
            )
        qp.adjoint(gauge)
        if adder:
            qp.Adder(1, vertex)
            qp.ctrl(qp.Adder(2, vertex), index)
            qp.X(index)
        else:
            qp.ctrl(qp.X(vertex[0]), index, [0])
            qp.CNOT([*index, vertex[1]])
        qp.apply(gauge)
        if fault:
            fault(vertex, index, internal, *work)

    numbers = NUMBERS | {"dimension": 2 ** len(angles[0]), "t": 2 if adder else 3} | changes
    return qt.BlackBoxProblem(graph_oracle, lambda _, index, *__: qp.H(index), **numbers)


def planted(t, angles=ANGLES):
    @qp.qnode(qp.device("default.qubit"))
    def circuit():
        with qp.QueuingManager.stop_recording():
            first, last = layer(angles[0]), layer(angles[t])
        for gate in first.operands:
            qp.adjoint(gate)
        for gate in reversed(last.operands):
            qp.apply(gate)
        return qp.probs()

    return circuit()[0]


@pytest.mark.parametrize("adder", [False, True])
def test_the_planted_overlap(adder):
    box = square(adder=adder)
    assert box.explicit().graph.unitaries.is_wide
    found = qt.heralded_overlap(box, 8, device="transport.qubit")
    assert found == pytest.approx(planted(box.t), rel=0, abs=1e-12)


@pytest.mark.parametrize("reweight", [None, "metropolis"])
def test_estimate(reweight):
    result = qt.estimate_overlap(square(), epsilon=0.1, seed=0, reweight=reweight)
    assert abs(result.overlap - planted(3)) <= 0.1


def test_the_gradient_reaches_the_gates_of_the_oracle():
    angles = qp.numpy.array(ANGLES)
    found = qp.grad(lambda a: qt.heralded_overlap(square(a), 8, device="transport.qubit"))(angles)
    np.testing.assert_allclose(found, qp.grad(lambda a: planted(3, a))(angles), rtol=0, atol=1e-10)


def at(vertex, index, bits, gate):
    qp.ctrl(gate, vertex + index, bits)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda v, i, q: at(v, i, [1, 0, 1], qp.RY(0.2, q[5])), "vertex 2, index 1 is not undone"),
        (
            lambda v, i, q: at(v, i, [0, 0, 0], qp.GlobalPhase(0.2)),
            "vertex 0, index 0 is not undone",
        ),
        (lambda v, i, q: qp.ctrl(qp.Z(v[0]), q), "vertex 0, index 0 is not undone"),
        (lambda v, i, q: qp.CNOT(v[::-1]), "not an involution"),
        (lambda v, i, q: qp.H(v[0]), "to more than one vertex"),
        (lambda v, i, q: qp.CNOT([q[0], v[0]]), "entangles the internal register"),
    ],
)
def test_a_faulty_oracle_is_refused(fault, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.heralded_overlap(square(fault=fault), 8, device="transport.qubit")


@pytest.mark.slow
def test_a_label_that_is_not_undone_is_refused_under_jit():
    jax = pytest.importorskip("jax")
    jax.config.update("jax_enable_x64", True)

    @jax.jit
    def overlap(angle):
        box = square(fault=lambda v, i, q: at(v, i, [1, 0, 1], qp.RY(angle, q[5])))
        return qt.heralded_overlap(box, 8, device="transport.qubit")

    assert overlap(0.0) == pytest.approx(planted(3), rel=0, abs=1e-12)
    with pytest.raises((jax.errors.JaxRuntimeError, ValueError), match="not undone"):
        overlap(0.2).block_until_ready()


def test_dirty_work_and_idle_labels_are_refused():
    with pytest.raises(qt.TransportError, match="dirty at vertex 0, index 1"):
        square(fault=lambda v, i, q, work: qp.CNOT(i + work), work_qubits=1).explicit()
    idle = qt.BlackBoxProblem(qp.CRY(0.2, [0, 9]), **NUMBERS | {"dimension": 2**QUBITS})
    with pytest.raises(qt.TransportError, match="no edge at vertex 2, index 0, yet"):
        idle.labelled_graph()


def test_a_twist_names_its_cycle():
    def twist(vertex, index, internal):
        at(vertex, index, [0, 0, 0], qp.RY(0.2, internal[3]))

    def edge(vertex, index, internal):
        qp.adjoint(twist)(vertex, index, internal)
        qp.ctrl(qp.X(vertex[0]), index, [0])
        qp.CNOT([*index, vertex[1]])
        twist(vertex, index, internal)

    box = qt.BlackBoxProblem(edge, even_weights, **NUMBERS | {"dimension": 2**QUBITS, "t": 3})
    with pytest.raises(qt.NotFlatError, match=r"around \d -> \d -> \d -> \d -> \d"):
        qt.estimate_overlap(box)


@pytest.mark.usefixtures("five_qubits_are_wide")
def test_the_oracles_of_an_explicit_problem_give_it_back():
    problem = wide_problem("random")
    found, expected = (
        qt.heralded_overlap(p, 9, device="transport.qubit") for p in (boxed(problem), problem)
    )
    assert found == pytest.approx(expected, rel=0, abs=1e-12)


@pytest.mark.usefixtures("five_qubits_are_wide")
def test_an_ancilla_that_reads_the_internal_register():
    def parity(vertex, index, internal, work):
        qp.CNOT([internal[0], *work])
        qp.CZ([*work, internal[1]])
        qp.CNOT([internal[0], *work])
        qp.ctrl(qp.X(vertex[0]), index, [0])
        qp.CNOT([*index, vertex[1]])

    box = qt.BlackBoxProblem(parity, **NUMBERS | {"dimension": 32, "work_qubits": 1})
    expected = qp.matrix(qp.CZ([0, 1]), range(5))
    np.testing.assert_allclose(box.labelled_graph().matrices, [expected] * 4, rtol=0, atol=1e-12)


def test_routing_equals_running_every_basis_state():
    def odd(vertex, index, internal):
        qp.IsingZZ(0.3, [internal[0], vertex[1]])
        qp.ctrl(qp.RZ(0.4, vertex[0]), internal[1], [0])
        qp.adjoint(qp.SelectPauliRot(np.arange(8.0), vertex + internal[:1], internal[1], "X"))
        qp.pow(qp.CNOT(vertex) @ qp.ctrl(qp.IsingXY(0.2, internal[::-1]), index), 3)
        qp.T(index)

    box = qt.BlackBoxProblem(odd, **NUMBERS | {"dimension": 4})
    routed, run = MatrixSteps(box, 8), MatrixSteps(box, 8)
    routed.fill_by_routes(Oracle("O_G", box))
    run.fill_by_terms(Oracle("O_G", box))
    np.testing.assert_array_equal(routed.destinations, run.destinations)
    labels = (steps.labels(np.arange(8)).matrices for steps in (routed, run))
    np.testing.assert_allclose(*labels, rtol=0, atol=1e-12)
