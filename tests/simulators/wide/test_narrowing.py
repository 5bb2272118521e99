"""The small subspace against the whole matrices, on labels that have one and are not flat."""

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.simulators.wide.narrowing import in_subspace
from tests.wide_labels import QUBITS, as_matrices, labelled, layer, random_angles

pytestmark = pytest.mark.usefixtures("five_qubits_are_wide")

TWISTS = [qp.I(0), qp.GlobalPhase(np.pi), qp.X(0), qp.Z(0), qp.H(0), qp.RY(0.2, 1), qp.CZ([0, 1])]

CIRCUITS = [
    (lambda p: qt.HeraldedTransport(p, 160), "herald internal"),
    (lambda p: qt.StateGeneration(p, 161, 0.7), "vertex index flag internal"),
    (lambda p: qt.HeraldedEstimation(p, 4, 160), "estimate"),
    (lambda p: qt.OverlapEstimation(p, 4, 24), "estimate"),
    (lambda p: qt.ChainEstimation(p, 3, 24, 0.3), "herald estimate"),
    (lambda p: qt.WalkSampling(p, 9), "herald match"),
    (lambda p: qt.AmplitudeTest(p, 12, imaginary=True), "test herald"),
    (lambda p: qt.FixedPointGeneration(p, 100, 3), "herald"),
    (lambda p: qt.ResistanceTest(p, 16), "herald"),
    (lambda p: qt.FlatnessTest(p, 16, basis_state=5), "herald"),
]


def twisted_problem(seed):
    """Gates on two wires, hidden by a gauge. Paths may cancel, edges repeat and parts lie apart."""
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(6, int(rng.integers(4, 9)), seed=seed)
    edges = [rng.permutation(edge) for edge in [*graph.edges, next(iter(graph.edges))]]
    *gauge, other = (layer(row) for row in random_angles(7, QUBITS, seed))
    twists = rng.choice(rng.integers(2, len(TWISTS) + 1), len(edges))
    labels = [
        gauge[v] @ TWISTS[twist] @ qp.adjoint(gauge[u])
        for (u, v), twist in zip(edges, twists, strict=True)
    ]
    weights = None if seed % 2 else 10.0 ** rng.uniform(-2, 1, len(edges))
    s, t = rng.choice(np.unique(edges), 2, replace=False)
    psi_t = [gauge[t], gauge[t] @ qp.X(4), other][seed % 3]
    return qt.TransportProblem(labelled(labels, edges, weights), s, t, gauge[s], psi_t)


def outcomes(template, names):
    wires = [wire for name in names.split() for wire in template.registers[name]]
    tape = qp.tape.QuantumScript([template], [qp.probs(wires)])
    return qp.device("transport.qubit", tolerance=0).execute(tape)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))]
)
def test_every_circuit_has_the_outcomes_of_the_matrices(seed):
    problem = twisted_problem(seed)
    matrices = as_matrices(problem)
    assert in_subspace(problem, queries=1, tolerance=0).dimension <= 8
    for build, names in CIRCUITS:
        found, expected = (outcomes(build(each), names) for each in (problem, matrices))
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10, err_msg=names)


@pytest.mark.parametrize("angle", [2e-5, 2e-7])
def test_a_rare_arrival_is_not_outweighed_by_a_leak(angle):
    """Two strong paths cancel but for a small turn, and a weak edge arrives first."""
    turn = qp.GlobalPhase(np.pi) @ qp.RY(angle, 0)
    labels = [qp.I(0), turn, qp.I(0), qp.I(0), qp.I(range(QUBITS))]
    graph = labelled(labels, [(0, 1), (1, 3), (0, 2), (2, 3), (0, 3)], [1, 1, 1, 1, angle / 2])
    problem = qt.TransportProblem(graph, 0, 3)
    expected = qt.heralded_overlap(as_matrices(problem), 8, device="default.qubit")
    assert expected < 0.8
    found = qt.heralded_overlap(problem, 8, device="transport.qubit")
    assert found == pytest.approx(expected, rel=0, abs=1e-6)
