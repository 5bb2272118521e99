"""O_G' and O_w' equal those of the explicit Metropolis-Hastings graph on every basis input."""

import numpy as np
import pennylane as qp
import pytest
from scipy import sparse

import qml_transport as qt
from qml_transport.circuits.counting import count
from qml_transport.circuits.selection import padded
from qml_transport.circuits.steps import xor
from qml_transport.graphs.metropolis import metropolis_graph
from qml_transport.problems.problem import walk_sizes
from qml_transport.templates.metropolis import rotations
from tests.cases import random_state
from tests.templates.examples import evolve, gates_of
from tests.templates.metropolis.irregular import NAMES, action, distance, irregular


def graph_form(problem):
    """The explicit graph, and the value of the circuits' vertex register for each vertex."""
    vertex, index, *_ = walk_sizes(problem).values()
    arcs = problem.graph.topology.arcs
    names = np.arange(problem.num_vertices + problem.graph.num_edges) << index
    up = arcs.tail < arcs.head
    midpoints = (1 << vertex | arcs.tail[up]) << index | arcs.port[up]
    names[problem.num_vertices + arcs.edge[up]] = midpoints
    return metropolis_graph(problem.graph), names


def shape(problem):
    vertex, index, internal, _ = walk_sizes(problem, flag=False).values()
    return 2 ** (1 + vertex + index), 2**index, 2**internal


def expected_graph_oracle(problem):
    (graph, names), sizes = graph_form(problem), shape(problem)
    arcs, labels = graph.topology.arcs, padded(graph.matrices, sizes[2])
    matrix = sparse.eye_array(np.prod(sizes), dtype=complex, format="lil")
    starts = np.ravel_multi_index((names[arcs.tail], arcs.port, 0), sizes)
    blocks = [slice(start, start + sizes[2]) for start in starts]
    for block, reverse, edge, forward in zip(blocks, *arcs[-3:], strict=True):
        matrix[block, block] = 0
        matrix[blocks[reverse], block] = labels[edge] if forward else labels[edge].conj().T
    return matrix.tocsr()


def assert_is_weight_oracle(matrix, problem, tolerance):
    """The stars come from index 0, no vertex changes, and all without edges is left alone."""
    (graph, names), (vertices, indices, internal) = graph_form(problem), shape(problem)
    arcs = graph.topology.arcs
    stars = np.zeros((vertices, indices))
    shares = graph.weights[arcs.edge] / graph.topology.weighted_degrees[arcs.tail]
    stars[names[arcs.tail], arcs.port] = np.sqrt(shares)
    size = indices * internal
    for vertex, star in enumerate(stars):
        own = slice(vertex * size, (vertex + 1) * size)
        block = matrix[own, own].toarray()
        np.testing.assert_allclose(block.conj().T @ block, np.eye(size), rtol=0, atol=1e-12)
        np.testing.assert_allclose(
            block, np.kron(block[::internal, ::internal], np.eye(internal)), rtol=0, atol=1e-12
        )
        if star.any():
            np.testing.assert_allclose(block[::internal, 0], star, rtol=0, atol=tolerance)
        else:
            np.testing.assert_allclose(block, np.eye(size), rtol=0, atol=1e-12)


def by_gates(oracle):
    return action(gates_of(oracle), oracle.wires, oracle.registers["work"])


def through_a_black_box(problem):
    """The same O_G, which now borrows a work wire to hold a copy of the last index bit."""

    def o_g(vertex, index, internal, work):
        qp.CNOT([index[-1], *work])
        qp.CNOT([index[-1], *work])
        qp.ctrl(qt.GraphOracle(problem, vertex + index + internal), work, control_values=[0])

    sizes = {name: getattr(problem, name) for name in ("num_vertices", "max_degree", "dimension")}
    return qt.BlackBoxProblem(o_g, **sizes, s=1, t=0, work_qubits=1)


@pytest.mark.parametrize("name", NAMES)
def test_graph_oracle_equals_the_graph_form(name):
    problem = irregular(name)
    matrix = by_gates(qt.GraphOracle(qt.metropolis(problem)))
    assert distance(matrix, expected_graph_oracle(problem)) < 1e-12


@pytest.mark.parametrize("name", NAMES)
def test_weight_oracle_equals_the_graph_form(name):
    problem = irregular(name)
    assert_is_weight_oracle(by_gates(qt.WeightOracle(qt.metropolis(problem))), problem, 1e-12)


def test_oracles_over_a_black_box_with_work_wires():
    problem = irregular("parallel edges")
    split = qt.metropolis(through_a_black_box(problem))
    assert distance(by_gates(qt.GraphOracle(split)), expected_graph_oracle(problem)) < 1e-12
    assert_is_weight_oracle(by_gates(qt.WeightOracle(split)), problem, 1e-12)


@pytest.mark.slow
def test_weight_oracle_with_computed_angles(monkeypatch):
    monkeypatch.setattr(rotations, "WIDEST_TABLE", 0)
    monkeypatch.setattr(rotations, "PRECISION", 10)
    problem = irregular("degree five")
    oracle = qt.WeightOracle(qt.metropolis(problem))
    assert len(oracle.wires) > 100
    assert_is_weight_oracle(by_gates(oracle), problem, 3 * 2**-10)


@pytest.mark.parametrize("kind", [qt.GraphOracle, qt.WeightOracle])
def test_a_state_vector_agrees_with_the_sparse_simulator(kind):
    oracle = kind(qt.metropolis(irregular("one edge")))
    matrix, clean = by_gates(oracle), np.eye(1, 2 ** len(oracle.registers["work"]))[0]
    state = random_state(np.random.default_rng(0), matrix.shape[0])
    after = evolve([oracle], np.kron(state, clean), oracle.wires, "lightning.qubit")
    np.testing.assert_allclose(after, np.kron(matrix @ state, clean), rtol=0, atol=1e-12)


@pytest.mark.slow
def test_one_step_from_a_midpoint_on_default_tensor():
    """From the midpoint of 1 and 3, of degrees 2 and 3, the walker goes to 1 with odds 3 to 2."""
    pytest.importorskip("quimb")
    problem = irregular("isolated vertex")
    split = qt.metropolis(problem)
    registers = qt.GraphOracle(split).registers
    vertex, index, internal, work = registers.values()

    def projector(value, wires):
        return qp.Projector([int(bit) for bit in f"{value:0{len(wires)}b}"], wires)

    @qp.qnode(qp.device("default.tensor", wires=vertex + index + internal + work, cutoff=1e-14))
    def step():
        xor(vertex, 0b1_001_00)
        qt.WeightOracle(split)
        qt.GraphOracle(split)
        arrivals = [(0b0_001_00_00, 0), (0b0_011_00_01, 0), (0b0_011_00_01, 1)]
        found = [projector(arc << 1 | z, vertex + index + internal) for arc, z in arrivals]
        return [qp.expval(each) for each in (*found, *map(qp.Z, work))]

    label = problem.graph.matrices[1]
    expected = [3 / 5, *(2 / 5 * np.abs(label[:, 0]) ** 2), *np.ones(len(work))]
    np.testing.assert_allclose(step(), expected, rtol=0, atol=1e-8)


def test_calls_to_the_original_oracle_and_polylogarithmic_size():
    def cost(bits):
        box = qt.BlackBoxProblem(
            lambda *_: None, num_vertices=2**bits, max_degree=2**bits - 1, dimension=2, s=0, t=1
        )
        split = qt.metropolis(box)
        o_g, o_w = count(qt.GraphOracle(split)), count(qt.WeightOracle(split))
        assert (o_g["O_G"], o_w["O_G"]) == (6, 8 * bits + 4)
        assert o_g["O_w"] == o_w["O_w"] == 0
        return o_g.total(), o_w.total(), split.work_qubits

    for small, large, power in zip(cost(15), cost(30), (1, 2, 1), strict=True):
        assert small < large <= 2**power * small
