"""Templates under Catalyst's qjit."""

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from tests.templates.examples import BUILDERS, FURTHER_BUILDERS, one_edge, rough
from tests.test_docs import ROOT, blocks

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def catalyst():
    return pytest.importorskip("catalyst")


def arrival(calls, device="lightning.qubit", wires=11, **options):
    @qp.qnode(qp.device(device, wires=wires), **options)
    def circuit(x):
        labels = {(0, 1): qp.RY(x, 0), (1, 2): qp.H(0), (0, 2): qp.RX(2 * x, 0)}
        problem = qt.TransportProblem(qt.ConnectionGraph(nx.cycle_graph(3), labels), 0, 2)
        return qp.expval(qp.Z(qt.HeraldedTransport(problem, calls).registers["herald"]))

    return circuit


def test_a_traced_angle_and_its_gradient(catalyst):
    reference = arrival(12, "default.qubit")
    compiled = qp.qjit(arrival(12))
    for x in (0.0, 0.3):
        assert compiled(x) == pytest.approx(reference(x), rel=0, abs=1e-11)
    slope = qp.qjit(catalyst.grad(arrival(12, diff_method="adjoint")))(0.3)
    assert slope == pytest.approx(qp.grad(reference)(qp.numpy.array(0.3)), rel=0, abs=1e-10)


def walk():
    return qt.WalkTransducer(rough())


CIRCUITS = {
    "power": lambda n: qp.pow(walk(), n),
    "inverse": lambda n: qp.pow(walk(), -n),
    "controlled": lambda n: qp.ctrl(qp.pow(walk(), n), [6, 7], [0, 1]),
    "sampling": lambda n: qt.WalkSampling(rough(), n),
    "inverted template": lambda n: qp.adjoint(qt.WalkSampling(rough(), n)),
}


def state_after(build, device, wires):
    @qp.qnode(qp.device(device, wires=wires))
    def circuit():
        for wire in range(wires):
            qp.RY(0.3 + wire, wire)
        build()
        return qp.state()

    return circuit


@pytest.mark.parametrize("name", CIRCUITS)
def test_the_program_does_not_grow_with_the_repetitions(name):
    few, many = (
        state_after(lambda n=n: CIRCUITS[name](n), "lightning.qubit", 8) for n in (5, 10**9)
    )
    compiled = qp.qjit(few)
    expected = state_after(lambda: CIRCUITS[name](5), "default.qubit", 8)()
    np.testing.assert_allclose(compiled(), expected, rtol=0, atol=1e-11)
    assert len(qp.qjit(many, target="mlir").mlir) < 1.01 * len(compiled.mlir)


@pytest.mark.parametrize(
    "build",
    [
        lambda k: qt.HeraldedTransport(one_edge(), k),
        lambda k: qt.ChainEstimation(one_edge(), 1, k, 0.3),
        lambda k: qt.ResistanceTest(one_edge(), k),
    ],
    ids=["heralded", "chain", "resistance"],
)
def test_a_counter_adds_only_its_own_gates(build):
    circuits = (
        state_after(lambda k=k: build(k), "lightning.qubit", len(build(k).wires))
        for k in (2**4, 2**12)
    )
    few, many = (len(qp.qjit(circuit, target="mlir").mlir) for circuit in circuits)
    assert many < 6 * few


@pytest.mark.parametrize("name", ["overlap estimation", "heralded estimation", *FURTHER_BUILDERS])
def test_nested_repetitions(name):
    build = (BUILDERS | FURTHER_BUILDERS)[name]
    result = qp.qjit(state_after(build, "lightning.qubit", len(build().wires)))()
    expected = state_after(build, "default.qubit", len(build().wires))()
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-11)


def test_the_example_of_the_manual():
    [example] = blocks(ROOT / "docs/hardware.md", "py")
    exec(example, names := {"qp": qp, "qt": qt, "nx": nx})
    _, _, other, matching = names["outcomes"](0.7)
    assert matching / (matching + other) == pytest.approx(np.cos(0.35) ** 2)
