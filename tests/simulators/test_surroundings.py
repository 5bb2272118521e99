"""Gates around a transport template keep the fast path, and give what a state vector gives."""

import autograd
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.simulators import kernel, superposition
from tests.cases import random_problem
from tests.test_gradients import gradient

TEMPLATES = [qt.StateGeneration, qt.ConnectivityTest, qt.HeraldedTransport]


def rotated(x, template, r):
    qp.RY(x[0], r["internal"][0])
    qp.apply(template)
    qp.RX(x[1], r["internal"][-1])
    return qp.probs(r.get("herald", []) + r["internal"])


def observables(x, template, r):
    qp.StatePrep(np.array([0.6, 0.8j]), r["internal"][-1])
    qp.Rot(x[0], x[1], 0.3, r["internal"][0])
    qp.apply(template)
    z, w = r["internal"][0], r.get("herald", ["idle"])[0]
    return (
        qp.expval(qp.Hamiltonian(x, [qp.X(z), qp.Y(z) @ qp.Z(w)])),
        qp.var(qp.Hermitian(np.array([[1, 2j], [-2j, 0]]), z)),
        qp.probs(op=qp.Y(z)),
        qp.purity(z),
        qp.density_matrix([z, w]),
    )


def entangled(x, template, r):
    qp.RY(x[0], "reference")
    qp.CNOT(["reference", r["internal"][0]])
    qp.apply(template)
    qp.CRX(x[1], [r["internal"][0], "other"])
    return qp.density_matrix(["other", "reference", *r["internal"]])


def places(x, template, r):
    qp.H("reference")
    qp.CRX(x[0], ["reference", r["internal"][0]])
    qp.apply(template)
    qp.IsingXY(x[1], ["reference", r["internal"][-1]])
    z, v = r["internal"][0], r["vertex"][0]
    return qp.probs([*r["vertex"], z, *r["flag"]]), qp.var(qp.Z(z) @ qp.Z(v) + 0.3 * qp.Z(v))


def flat_results(circuit, template, device):
    qnode = qp.QNode(circuit, qp.device(device))

    def results(x):
        found = qnode(x, template, template.registers)
        parts = [
            qp.math.reshape(each, (-1,)) for each in (found if type(found) is tuple else [found])
        ]
        return qp.math.concatenate(
            [f(part + 0j) for part in parts for f in (qp.math.real, qp.math.imag)]
        )

    return results


@pytest.fixture
def no_kernel(monkeypatch):
    return lambda: monkeypatch.setattr(kernel, "apply", lambda *_: pytest.fail("a state vector"))


@pytest.mark.parametrize("k", [*(pytest.param(k, marks=pytest.mark.slow) for k in (1, 2)), 3])
@pytest.mark.parametrize("build", TEMPLATES)
@pytest.mark.parametrize("circuit", [rotated, observables, entangled, places])
def test_values_and_gradients(circuit, build, k, no_kernel, monkeypatch):
    template = build(random_problem(k, n=3, k=k, extra_edges=1, flat=False), 5)
    point = np.array([0.7, -1.2])
    slow, fast = (flat_results(circuit, template, d) for d in ("default.qubit", "transport.qubit"))
    expected = slow(point)
    weights, direction = np.random.default_rng(0).normal(size=len(expected)), np.array([1, 0.6])
    slope = weights @ (slow(point + 1e-5 * direction) - slow(point - 1e-5 * direction)) / 2e-5
    no_kernel()
    np.testing.assert_allclose(fast(point), expected, rtol=0, atol=1e-12)
    for short_run in (2**12, 0):
        monkeypatch.setattr(superposition, "_SHORT_RUN", short_run)
        result = gradient(lambda x: (weights * fast(x)).sum(), point)
        assert result @ direction == pytest.approx(slope, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("interface", ["jit", "torch"])
@pytest.mark.parametrize("circuit", [observables, places])
def test_other_frameworks(circuit, interface, no_kernel, monkeypatch):
    template = qt.HeraldedTransport(random_problem(0, n=3, extra_edges=1, flat=False), 5)
    fast, point = flat_results(circuit, template, "transport.qubit"), np.array([0.7, -1.2])
    expected = gradient(lambda x: (fast(x) ** 3).sum(), point)
    no_kernel()
    monkeypatch.setattr(superposition, "_SHORT_RUN", 0)
    result = gradient(lambda x: (fast(x) ** 3).sum(), point, interface)
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-10)


def test_entropies_of_wires_whose_labels_look_like_positions(no_kernel):
    problem = random_problem(0, n=3, extra_edges=1, flat=False)
    size = len(qt.ConnectivityTest(problem, 4).wires)
    template = qt.ConnectivityTest(problem, 4, wires=range(size, 0, -1))
    [herald], [internal] = template.registers["herald"], template.registers["internal"]

    def circuit(x, *_):
        qp.RY(x[0], 0)
        qp.CNOT([0, internal])
        qp.apply(template)
        return qp.vn_entropy([internal]), qp.mutual_info([herald], [internal]), qp.purity(herald)

    slow, fast = (flat_results(circuit, template, d) for d in ("default.qubit", "transport.qubit"))
    expected = slow(np.array([0.7]))
    no_kernel()
    for point in (np.array([0.7]), qp.numpy.array([0.7])):
        np.testing.assert_allclose(fast(point), expected, rtol=0, atol=1e-10)
    _, traced = autograd.make_vjp(fast)(np.array([0.7]))
    np.testing.assert_allclose(traced, expected, rtol=0, atol=1e-10)


@pytest.mark.slow
def test_results_without_a_gradient_stay_in_the_framework():
    torch = pytest.importorskip("torch")
    template = qt.ConnectivityTest(random_problem(0, n=3), 4)
    [internal] = template.registers["internal"]

    @qp.qnode(qp.device("transport.qubit"))
    def circuit(angle):
        qp.RY(angle, internal)
        qp.apply(template)
        return qp.density_matrix([internal])

    assert torch.is_tensor(circuit(torch.tensor(0.3)))
    assert torch.is_tensor(circuit(torch.tensor([0.3, 0.4])))


def test_gradients_reach_gates_before_a_long_run():
    problem = qt.examples.karate()
    template = qt.HeraldedTransport(problem, 2**28)
    [herald], [internal] = template.registers["herald"], template.registers["internal"]

    def overlap(angle):
        qp.RY(angle, internal)
        qp.apply(template)
        return qp.expval(qp.Projector([1, 0], [herald, internal]))

    def classical(angle):
        psi_s = qp.matrix(qt.SourceOracle(problem)) @ [np.cos(angle / 2), np.sin(angle / 2)]
        other = qt.TransportProblem(problem.graph, problem.s, problem.t, psi_s, problem.psi_t)
        return other.classical_overlap()

    qnode = qp.QNode(overlap, qp.device("transport.qubit"))
    slope = (classical(0.4 + np.pi / 2) - classical(0.4 - np.pi / 2)) / 2
    assert abs(slope) > 0.05
    assert qnode(0.4) == pytest.approx(classical(0.4), abs=1e-5)
    assert qp.grad(qnode)(qp.numpy.array(0.4)) == pytest.approx(slope, abs=1e-5)


def test_traced_labels_with_an_entangled_register(no_kernel):
    base = random_problem(0, n=3, extra_edges=1, flat=False)

    def cost(angle, device):
        graph = base.graph.with_labels([qp.RY(angle, 0), qp.H(0), qp.RZ(2 * angle, 0)])
        template = qt.HeraldedTransport(qt.TransportProblem(graph, 0, 2, None, base.psi_t), 4)
        return flat_results(entangled, template, device)(np.array([0.7, 0.3]))[:20].sum()

    expected = qp.grad(cost)(qp.numpy.array(0.5), "default.qubit")
    no_kernel()
    assert qp.grad(cost)(qp.numpy.array(0.5), "transport.qubit") == pytest.approx(expected, 1e-10)


@pytest.mark.parametrize("register", ["counter", "vertex", "herald"])
def test_a_gate_before_on_another_register_takes_the_state_vector(register):
    template = qt.ConnectivityTest(random_problem(0, n=3, flat=False), 4)
    wires = template.registers["herald"] + template.registers["internal"]
    gates = [qp.H(template.registers[register][0]), template]
    tape = qp.tape.QuantumScript(gates, [qp.probs(wires)])
    fast, slow = (qp.execute([tape], qp.device(d)) for d in ("transport.qubit", "default.qubit"))
    np.testing.assert_allclose(fast, slow, rtol=0, atol=1e-12)


def test_postselecting_the_herald(no_kernel):
    problem = random_problem(0, n=3)
    no_kernel()

    @qp.qnode(qp.device("transport.qubit"))
    def circuit():
        test = qt.HeraldedTransport(problem, 4)
        qp.measure(test.registers["herald"], postselect=1)
        return qp.probs(test.registers["internal"])

    assert circuit()[0] == pytest.approx(problem.classical_overlap(), abs=1e-12)


def test_gradients_pass_a_postselection_and_an_oracle(no_kernel):
    problem = random_problem(0, n=3, flat=False)
    test = qt.ConnectivityTest(problem, 4)
    [herald], [internal] = test.registers["herald"], test.registers["internal"]

    def circuit(angle):
        qp.RY(angle, internal)
        qp.apply(test)
        qp.measure(herald, postselect=1)
        qp.adjoint(qt.TargetOracle(problem, [internal]))
        return qp.expval(qp.measure(internal))

    slow, fast = (qp.QNode(circuit, qp.device(d)) for d in ("default.qubit", "transport.qubit"))
    slope = (slow(0.3 + 1e-5) - slow(0.3 - 1e-5)) / 2e-5
    no_kernel()
    assert abs(slope) > 0.01
    assert qp.grad(fast)(qp.numpy.array(0.3)) == pytest.approx(slope, abs=1e-8)


def test_a_small_circuit_draws_the_samples_of_default_qubit():
    template = qt.HeraldedTransport(random_problem(0, n=3), 4)
    wires = template.registers["herald"] + template.registers["internal"]
    tape = qp.tape.QuantumScript([qp.RY(0.3, wires[1]), template], [qp.sample(wires=wires)], 50)
    devices = (qp.device(name, seed=1) for name in ("transport.qubit", "default.qubit"))
    np.testing.assert_array_equal(*(qp.execute([tape], device) for device in devices))
