"""A label means one unitary, on one set of wires, on every device."""

import itertools

import networkx as nx
import numpy as np
import pennylane as qp
import pytest
from scipy.linalg import block_diag, sqrtm
from scipy.stats import unitary_group

import qml_transport as qt
from qml_transport.files.gates import GATES

DEVICES = ["default.qubit", "lightning.qubit", "transport.qubit"]
HAMILTONIAN = qp.dot([0.7, 0.5, 0.9], [qp.X(0), qp.Y(0), qp.Z(0)])
ROOT = qp.pow(qp.PhaseShift(4, 0), 0.5)


class Twofaced(qp.operation.Operation):
    """A user's gate whose decomposition drops a phase."""

    @staticmethod
    def compute_matrix():
        return np.diag([1, 1j])

    @staticmethod
    def compute_decomposition(wires):
        return [qp.RZ(np.pi / 2, wires)]


def one_edge(label, *states, **options):
    graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): label}, **options)
    return qt.TransportProblem(graph, 0, 1, *states)


def overlaps(problem):
    return [qt.heralded_overlap(problem, 2, device=device) for device in DEVICES]


@pytest.mark.parametrize(
    "label",
    [
        ROOT,
        qp.T(0) @ qp.adjoint(ROOT),
        qp.pow(qp.pow(qp.RZ(7, 0), 0.5), 3),
        qp.ctrl(qp.pow(qp.RX(8, 1), 0.25), 0),
        qp.ctrl(Twofaced(1), 0),
    ],
    ids=str,
)
def test_the_matrix_is_the_meaning(label):
    size = 2 ** len(label.wires)
    plus = np.full(size, size**-0.5)
    expected = abs(plus @ qp.matrix(label, sorted(label.wires)) @ plus) ** 2
    assert overlaps(one_edge(label, plus, plus)) == pytest.approx([expected] * 3, abs=1e-10)


@pytest.mark.parametrize("place", ["label", "factor", "state", "oracle"])
def test_a_random_template_is_drawn_once(place):
    drift = qp.QDrift(HAMILTONIAN, time=2.0, n=12)
    if place == "oracle":
        sizes = {"num_vertices": 2, "max_degree": 1, "dimension": 2, "s": 0, "t": 1}
        bounds = {"terminal_weights": (1, 1), "total_weight": 2, "resistance": 1}
        oracles = qp.ctrl(qp.X(0), 1, [0]), qp.Identity(0), lambda wires: qp.apply(drift)
        problem = qt.BlackBoxProblem(*oracles, **sizes, **bounds)
    else:
        label = {"label": drift, "factor": qp.H(0) @ qp.adjoint(drift), "state": qp.H(0)}[place]
        problem = one_edge(label, drift if place == "state" else None)
    found = overlaps(problem) + overlaps(problem)
    assert found == pytest.approx([found[0]] * 6, abs=1e-10)


def test_a_trainable_root_is_right_or_refused():
    def overlap(angle):
        return qt.heralded_overlap(one_edge(qp.pow(qp.RY(angle, 0), 0.5)), 2)

    assert qp.grad(overlap)(qp.numpy.array(1.4)) == pytest.approx(-np.sin(0.7) / 4)
    with pytest.raises(qt.TransportError, match="scale the angle"):
        qp.grad(overlap)(qp.numpy.array(8.0))


@pytest.mark.parametrize(
    ("base", "phase"),
    [
        (qp.ctrl(qp.PhaseShift(4.0, 0), range(1, 12), [0] * 11), 4 - 2 * np.pi),
        (qp.MultiRZ(3.0, range(12)), 3),
    ],
    ids=["controlled", "rotation"],
)
def test_a_wide_root_is_the_principal_one(base, phase):
    problem = one_edge(qp.pow(base, 0.5), qp.H(0), qp.H(0))
    found = qt.heralded_overlap(problem, 2, device="transport.qubit")
    assert found == pytest.approx(np.cos(phase / 4) ** 2)
    with pytest.raises(qt.TransportError, match="scale the angle"):
        one_edge(qp.pow(qp.MultiRZ(8.0, range(12)), 0.5))


@pytest.mark.parametrize(
    "fault",
    [
        lambda wide: wide @ qp.RY(np.complex128(0.3 + 0.2j), 0),
        lambda wide: qp.adjoint(wide @ qp.Rot(0.2j, 0.1, 0.2, 0)),
        lambda wide: qp.prod(wide, qp.BitFlip(0.1, 0)),
        lambda wide: qp.pow(2 * wide, 2),
    ],
)
def test_a_wide_label_is_checked_factor_by_factor(fault):
    wide = qp.prod(*(qp.RY(0.1, wire) for wire in range(12)))
    with pytest.raises(qt.TransportError, match=r"[Nn]ot unitary"):
        one_edge(fault(wide))


def test_the_gates_that_are_trusted_equal_their_decompositions():
    kinds = {getattr(qp, name) for name in [*GATES, *qp.ops.qubit.__ops__] if hasattr(qp, name)}
    tried = 0
    for kind in kinds:
        if not isinstance(kind.num_wires, int) or not isinstance(kind.num_params, int):
            continue
        gate = kind(*[7.3, -4.1, 9.9][: kind.num_params], wires=range(kind.num_wires))
        if gate.has_decomposition:
            product = qp.matrix(qp.tape.QuantumScript(gate.decomposition()), gate.wires)
            np.testing.assert_allclose(
                product, gate.matrix(), rtol=0, atol=1e-12, err_msg=str(gate)
            )
            tried += 1
    assert tried > 40


@pytest.mark.parametrize(
    ("label", "state", "options"),
    [
        (qp.X(1) @ qp.I(2), qp.X(1), {}),
        (qp.X(1) @ qp.I(2), qp.BasisState([1], wires=[1]), {}),
        (qp.X("b") @ qp.I("a"), qp.X("b"), {}),
        (qp.X(0), qp.X(0), {"label_wires": [1, 0]}),
        (qp.X(5) @ qp.I(6), qp.X(0), {}),
    ],
)
def test_states_act_on_the_labels_wires(label, state, options):
    assert overlaps(one_edge(label, state, **options)) == pytest.approx([1] * 3)


def test_a_state_on_other_wires_is_refused():
    with pytest.raises(qt.TransportError, match=r"Wire 7 of psi_s is not among the wires \[1, 2\]"):
        one_edge(qp.CZ([1, 2]), qp.X(7))


def test_a_gauge_acts_on_the_labels_wires():
    test = qt.FrustrationTest(one_edge(qp.X(1) @ qp.I(2)).graph, [qp.I(1), qp.X(1)])
    tape = qp.tape.QuantumScript([test], [qp.probs(test.registers["test"])])
    assert qp.execute([tape], qp.device("default.qubit"))[0] == pytest.approx([1, 0])


def test_named_wires_ignore_the_order_of_edges():
    labels = {(0, 1): qp.X("q10"), (1, 2): qp.CNOT(["q2", "anc"]), (2, 3): qp.H(3)}
    for edges in itertools.permutations(labels):
        graph = qt.ConnectionGraph(nx.Graph(edges), labels)
        assert graph.unitaries.wires == (3, "anc", "q2", "q10")


def test_an_order_that_every_label_shares_is_kept():
    graph = qt.ConnectionGraph(nx.path_graph(3), {(0, 1): qp.X("z"), (1, 2): qp.CNOT(["z", "a"])})
    np.testing.assert_array_equal(graph.matrices[1], qp.CNOT.compute_matrix())


CROSSED = [qp.RY(0.1, 0), qp.RY(0.5, 1), qp.RY(0.9, 2), qp.CNOT([0, 2])]


@pytest.mark.parametrize(
    ("wrap", "function"),
    [
        (lambda op: op, lambda u: u),
        (qp.adjoint, np.linalg.inv),
        (lambda op: qp.pow(op, 3), lambda u: u @ u @ u),
        (lambda op: qp.pow(qp.GlobalPhase(0.3) @ op, 0.5), lambda u: sqrtm(np.exp(-0.3j) * u)),
        (lambda op: 1j * op, lambda u: 1j * u),
        (lambda op: qp.ctrl(op, -1), lambda u: block_diag(np.eye(8), u)),
    ],
    ids=["plain", "adjoint", "power", "root", "scaled", "controlled"],
)
def test_a_product_that_joins_distant_wires(wrap, function):
    expected = function(qp.matrix(qp.tape.QuantumScript(CROSSED[::-1]), [0, 1, 2]))
    label = wrap(qp.prod(*CROSSED))
    psi_s, psi_t = unitary_group.rvs(len(expected), random_state=0)[:2]
    problem = one_edge(label, psi_s, psi_t)
    np.testing.assert_allclose(problem.graph.matrices[0], expected, rtol=0, atol=1e-10)
    overlap = abs(psi_t.conj() @ expected @ psi_s) ** 2
    assert overlaps(problem) == pytest.approx([overlap] * 3, abs=1e-9)


def test_random_products_have_the_matrix_of_their_gates():
    rng = np.random.default_rng(0)
    for _ in range(40):
        wires = [rng.permutation(5)[: rng.integers(1, 3)].tolist() for _ in range(7)]
        gates = [(qp.RY, qp.CRX)[len(w) - 1](rng.normal(), w) for w in wires]
        label = qp.prod(*gates[:3], qp.prod(*gates[3:]))
        expected = qp.matrix(qp.tape.QuantumScript(gates[::-1]), range(5))
        found = one_edge(label, label_wires=range(5)).graph.matrices[0]
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


def test_a_bound_cannot_be_differentiated():
    with pytest.raises(qt.TransportError, match="boundary_weight cannot be traced"):
        qp.grad(lambda w: qt.heralded_overlap(one_edge(qp.H(0)), 2, w))(qp.numpy.array(1.0))


@pytest.mark.slow
@pytest.mark.parametrize("wrap", [lambda op: op, qp.adjoint, lambda op: qp.ctrl(op, 3)])
def test_pytorch_keeps_the_imaginary_part_of_a_product(wrap):
    torch = pytest.importorskip("torch")

    def overlap(angle, device):
        label = wrap(qp.prod(qp.H(0), qp.RX(angle, 0), qp.RY(0.5, 1), qp.CNOT([0, 2])))
        states = unitary_group.rvs(2 ** len(label.wires), random_state=0)[:2]
        return qt.heralded_overlap(one_edge(label, *states), 2, device=device)

    expected = (overlap(0.30001, "lightning.qubit") - overlap(0.29999, "lightning.qubit")) / 2e-5
    angle = torch.tensor(0.3, dtype=torch.float64, requires_grad=True)
    overlap(angle, "transport.qubit").backward()
    assert angle.grad.item() == pytest.approx(expected, abs=1e-8)


def test_a_state_that_joins_distant_wires():
    expected = qp.matrix(qp.tape.QuantumScript(CROSSED[::-1]), [0, 1, 2])[:, 0]
    problem = one_edge(qp.Identity([0, 1, 2]), qp.prod(*CROSSED), expected)
    np.testing.assert_allclose(problem.psi_s, expected, rtol=0, atol=1e-12)
    assert overlaps(problem) == pytest.approx([1] * 3)
