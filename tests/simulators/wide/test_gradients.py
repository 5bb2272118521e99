"""Gradients by the gates of wide labels, against central differences of the plain result."""

import tracemalloc

import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.graphs.labels.lightning import Simulator
from qml_transport.simulators.wide import tiles
from qml_transport.simulators.wide.gate_gradients import Gradients
from tests.wide_labels import labelled, layer, random_angles, wide_problem

pytestmark = pytest.mark.usefixtures("five_qubits_are_wide")

ANGLES, LINE = random_angles(8), random_angles(8, seed=1)


def overlap(problem, calls=26):
    return qt.heralded_overlap(problem, calls, device="transport.qubit")


def difference(function, step=1e-5):
    return (function(ANGLES + step * LINE) - function(ANGLES - step * LINE)) / (2 * step)


def gradient(function, interface):
    if interface == "autograd":
        return qp.grad(function)(qp.numpy.array(ANGLES))
    if interface == "torch":
        angles = pytest.importorskip("torch").tensor(ANGLES, requires_grad=True)
        function(angles).backward()
        return angles.grad.numpy()
    jax = pytest.importorskip("jax")
    jax.config.update("jax_enable_x64", True)
    return (jax.jit(jax.grad(function)) if interface == "jit" else jax.grad(function))(ANGLES)


def check(function, interface="autograd"):
    expected = difference(function)
    assert abs(expected) > 1e-5
    assert np.sum(gradient(function, interface) * LINE) == pytest.approx(expected, rel=0, abs=1e-8)


@pytest.mark.parametrize("kind", ["flat", "flux", "twisted", "random"])
def test_labels_and_states(kind):
    check(lambda angles: overlap(wide_problem(kind, angles)))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["twisted", "random"])
@pytest.mark.parametrize("interface", ["torch", "jax", "jit"])
def test_other_interfaces(kind, interface):
    check(lambda angles: overlap(wide_problem(kind, angles)), interface)


def test_a_change_that_leaves_the_subspace():
    """At this point the graph is flat, and all around it the walk has no small subspace."""
    flat = wide_problem("flat")

    def function(angles):
        turns = [layer(row) @ qp.adjoint(layer(0 * ANGLES[0])) for row in (angles - ANGLES)[:6]]
        labels = [turn @ label for turn, label in zip(turns, flat.graph.labels, strict=True)]
        return overlap(qt.TransportProblem(labelled(labels), 0, 4, *flat.states))

    check(function)


def every_gate(a):
    cos, sin = qp.math.cos(a[4]), qp.math.sin(a[4])
    turn = qp.math.stack([qp.math.stack([cos, -sin]), qp.math.stack([sin, cos])])
    return qp.prod(
        qp.Rot(a[0], a[1], a[2], 0),
        qp.adjoint(qp.Rot(a[3], a[1], 0.2, 1)),
        qp.ctrl(qp.PauliRot(a[0], "XYZ", [0, 2, 3]), 4, [0]),
        qp.ctrl(qp.GlobalPhase(a[1]), [1, 2]),
        qp.CPhase(a[2], [0, 3]),
        qp.adjoint(qp.SingleExcitation(a[3], [3, 1])),
        qp.DoubleExcitation(a[4], [4, 0, 1, 2]),
        qp.IsingXY(a[0], [2, 4]),
        qp.adjoint(qp.QubitUnitary(qp.math.kron(turn, qp.S(0).matrix() @ turn), [3, 0])),
        qp.ops.Controlled(qp.QubitUnitary(qp.math.kron(turn, turn), [1, 4]) @ qp.T(1), [2], [0]),
        qp.TrotterProduct(qp.Z(0) @ qp.Z(1) + qp.Y(1) @ qp.Y(2) + qp.X(3), a[1], order=2),
        qp.prod(qp.SWAP([4, 1]), qp.adjoint(qp.SX(2)), qp.CH([0, 3]), qp.CY([3, 2]), qp.S(4)),
        qp.prod(qp.GlobalPhase(a[3]), qp.MultiRZ(a[4], [3, 0, 4]), qp.PauliRot(a[2], "ZY", [2, 0])),
        qp.pow(qp.RX(a[2], 4) @ qp.CRY(a[3], [4, 0]), 2),
        qp.prod(*(qp.RY(1 + a[wire], wire) for wire in range(5))),
    )


@pytest.mark.parametrize(
    ("count", "tile"),
    [
        (3, 4),
        pytest.param(3, 1, marks=pytest.mark.slow),
        pytest.param(2, 7, marks=pytest.mark.slow),
    ],
    ids=["cycle", "no gate of two wires fits a tile", "path"],
)
def test_every_kind_of_gate(count, tile, monkeypatch):
    monkeypatch.setattr(tiles, "TILE_WIRES", tile)
    edges, spread = [(0, 1), (2, 1), (0, 2)][:count], {0: 8, 2: 5, 3: 0}

    def function(angles):
        labels = [every_gate(row).map_wires(spread) @ qp.H(7) for row in angles[:count]]
        graph = qt.ConnectionGraph.from_arrays(*np.transpose(edges), labels, label_wires=range(9))
        return overlap(qt.TransportProblem(graph, 0, 2), calls=5)

    check(function)


@pytest.mark.parametrize("kind", ["flat", "random"])
def test_states_given_as_amplitudes(kind):
    graph = wide_problem(kind).graph

    def function(angles):
        vectors = qp.math.exp((0.3 + 1j) * angles.ravel())
        psi_s, psi_t = (
            v / qp.math.sqrt(qp.math.sum(abs(v) ** 2)) for v in (vectors[:32], vectors[8:])
        )
        return overlap(qt.TransportProblem(graph, 0, 4, psi_s, psi_t), calls=9)

    check(function)


def test_an_observable_with_gates_around_the_template():
    @qp.qnode(qp.device("transport.qubit"))
    def circuit(angles):
        with qp.QueuingManager.stop_recording():
            template = qt.HeraldedTransport(wide_problem("random", angles), 6)
        a, b, *_ = template.registers["internal"]
        qp.RX(angles[0, 0], a)
        qp.apply(template)
        qp.CRY(angles[1, 1], [a, b])
        return qp.expval(qp.Z(template.registers["herald"]) @ qp.Z(b) + qp.X(a))

    check(circuit)


def test_a_second_derivative():
    flat = wide_problem("flat")

    def function(angle):
        labels = [qp.RY(angle, 1) @ flat.graph.labels[0], *flat.graph.labels[1:]]
        return overlap(qt.TransportProblem(labelled(labels), 0, 4, *flat.states), calls=8)

    expected = (function(1e-3) - 2 * function(0.0) + function(-1e-3)) / 1e-6
    assert qp.grad(qp.grad(function))(qp.numpy.array(0.0)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("kind", ["flat", "random"])
def test_a_gradient_applies_under_three_and_a_half_times_the_gates(kind, monkeypatch):
    applied, run, carry = [], Simulator.run, Gradients.carry

    def counted_run(self, gates, inverse=False):
        applied.append(len(gates))
        return run(self, gates, inverse)

    def counted_carry(self, number, *arguments, **options):
        applied.append(2 * len(self.instance.circuits[number]))  # A state and its gradient.
        return carry(self, number, *arguments, **options)

    monkeypatch.setattr(Simulator, "run", counted_run)
    monkeypatch.setattr(Gradients, "carry", counted_carry)
    overlap(wide_problem(kind))
    forward = sum(applied)
    applied.clear()
    gradient(lambda angles: overlap(wide_problem(kind, angles)), "autograd")
    assert forward < sum(applied) < 3.5 * forward


@pytest.mark.slow
def test_memory_does_not_grow_with_the_calls():
    angles, peaks = qp.numpy.array(random_angles(8, 13)), []
    for calls in (8, 8, 160):
        tracemalloc.start()
        qp.grad(lambda a, calls=calls: overlap(wide_problem("random", a), calls))(angles)
        peaks.append(tracemalloc.get_traced_memory()[1] / (16 * 2**13))
        tracemalloc.stop()
    # Keeping the outputs of the further calls would take 304 more states.
    assert peaks[2] < peaks[1] + 8
