import gc
import weakref

import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.circuits.tables import Exchange
from qml_transport.problems import oracle_runs, tabulation
from qml_transport.problems.tabulation import tabulate, tabulate_graph
from tests.black_boxes import boxed, even_weights, ring_box, ring_oracle
from tests.cases import random_problem, small_problem
from tests.templates.metropolis.irregular import irregular


def arcs_of(graph, names=None):
    """The tail, head, weight and label of each arc, in an order that ignores the numbering."""
    arcs, labels = graph.topology.arcs, graph.matrices[graph.topology.arcs.edge]
    labels = np.where(arcs.forward[:, None, None], labels, labels.conj().transpose(0, 2, 1))
    ends = [np.asarray(names or graph.vertices)[each] for each in (arcs.tail, arcs.head)]
    rows = np.column_stack([*ends, graph.weights[arcs.edge], labels.reshape(len(labels), -1)])
    return rows[np.lexsort(rows.real.round(6).T)]


@pytest.mark.parametrize("k", [1, 2, 3])
def test_recovers_labels_weights_and_states(k):
    problem = random_problem(k, n=11, k=k, extra_edges=9, flat=False)
    written = tabulate(boxed(problem))
    np.testing.assert_allclose(arcs_of(written.graph), arcs_of(problem.graph), rtol=0, atol=1e-12)
    np.testing.assert_allclose([written.psi_s, written.psi_t], [problem.psi_s, problem.psi_t])
    assert written.terminals == problem.terminals


def test_each_terminal_sets_the_scale_of_its_component():
    problem = small_problem("two parts")
    np.testing.assert_allclose(tabulate(boxed(problem)).graph.weights, [1, 2])


def test_weights_of_very_different_sizes():
    weights = 10.0 ** np.arange(-12, 13, 6)
    graph = qt.ConnectionGraph.from_arrays(range(5), range(1, 6), np.ones(5), weights)
    written = tabulate(boxed(qt.TransportProblem(graph, 0, 5)))
    np.testing.assert_allclose(written.graph.weights, weights, rtol=1e-9)


def test_fourier_arithmetic_and_many_batches(monkeypatch):
    monkeypatch.setattr(oracle_runs, "_TERMS_AT_ONCE", 2**9)
    graph = tabulate_graph(ring_by_fourier(5))
    assert sorted(graph.edges) == sorted(tuple(sorted([u, (u + 1) % 32])) for u in range(32))


def ring_by_fourier(bits):
    def o_g(vertex, index, internal):
        qp.Adder(1, vertex)
        qp.ctrl(qp.Adder(2**bits - 2, vertex), index)
        qp.X(index)

    return ring_box(o_g, num_vertices=2**bits)


@pytest.mark.parametrize("name", ["isolated vertex", "degree four", "parallel edges"])
def test_the_metropolis_shortcut_equals_running_its_circuits(name):
    base = boxed(irregular(name), weights=False)
    split, arcs = qt.metropolis(base), irregular(name).graph.topology.arcs
    size, up = split.terminals[0], arcs.tail < arcs.head
    originals = np.arange(base.num_vertices) * size
    midpoints = split.num_vertices // 2 + arcs.tail[up] * size + arcs.port[up]
    np.testing.assert_allclose(
        arcs_of(split.explicit().graph, [*originals, *midpoints]),
        arcs_of(tabulation._weighted_graph(split)),
        rtol=0,
        atol=1e-12,
    )
    assert split.labelled_graph().digest == split.explicit().graph.digest


def test_each_problem_is_written_out_once_and_then_forgotten():
    box = ring_box()
    assert tabulate(box) is tabulate(box)
    assert tabulate_graph(box) is tabulate_graph(box)
    alive = weakref.ref(box)
    del box
    gc.collect()
    assert alive() is None


def then(first, extra):
    """An oracle with a fault at its end."""
    return lambda *registers: (first(*registers[:3]), extra(*registers))


def joining(*pairs):
    return lambda vertex, index, *_: Exchange(np.array(pairs), vertex + index)


def at(address, gate):
    return lambda *_: qp.ctrl(gate(), [0, 1, 2], [int(bit) for bit in f"{address:03b}"])


@pytest.mark.parametrize(
    ("oracle", "changes", "message"),
    [
        (then(ring_oracle, lambda *_: qp.X(2)), {}, "not an involution.* vertex 0, index 0"),
        (joining([4, 5]), {}, "self-loop: it takes vertex 2, index 0"),
        (ring_oracle, {"num_vertices": 3}, "vertex 3, index 0, but num_vertices is 3"),
        (ring_oracle, {"max_degree": 1}, "vertex 0, index 1, but max_degree is 1"),
        (then(joining([0, 2]), at(5, lambda: qp.Z(3))), {}, "no edge at vertex 2, index 1, yet"),
        (then(ring_oracle, at(6, lambda: qp.S(3))), {}, "vertex 0, index 1 is not undone"),
        (lambda *_: qp.CNOT([3, 0]), {}, "vertex 0, index 0 to more than one"),
        (lambda *_: qp.CH([1, 0]), {}, "vertex 1, index 0 to more than one"),
        (lambda *_: qp.Toffoli([0, 2, 4]), {"work_qubits": 1}, "dirty at vertex 2, index 1"),
    ],
)
def test_a_faulty_graph_oracle_is_refused(oracle, changes, message):
    with pytest.raises(qt.TransportError, match=message):
        tabulate_graph(ring_box(oracle, None, **changes))


def test_a_label_must_keep_within_k_states():
    box = qt.BlackBoxProblem(qp.X(0) @ qp.X(2), num_vertices=2, max_degree=2, dimension=3, s=0, t=1)
    with pytest.raises(qt.TransportError, match="vertex 0, index 0 leaves the first 3"):
        tabulate_graph(box)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"weight_oracle": qp.H(2) @ qp.CNOT([1, 0])}, "changes the vertex register at vertex 1"),
        ({"weight_oracle": qp.Identity(0)}, "no positive amplitude .* vertex 0, index 1"),
        ({"weight_oracle": qp.CZ([0, 2]) @ qp.H(2)}, "no positive amplitude .* vertex 2, index 1"),
        ({"weight_oracle": qp.RY(1, 2)}, r"vertex \d, index \d a different weight from each end"),
        ({"graph_oracle": joining([0, 4])}, "amplitude on vertex 0, index 1, where O_G has no"),
        ({"terminal_weights": (2, 3)}, "gives vertex 2 the weight 3, but the oracles give it 2"),
        ({"terminal_weights": (0, 2)}, "gives vertex 0 the weight 0, but the oracles give it 2"),
        ({"total_weight": 4}, "total_weight=4 is no upper bound, as the oracles give 8"),
        ({"resistance": 0.9}, "resistance=0.9 is no upper bound, as the oracles give 1"),
        (
            {
                "graph_oracle": then(ring_oracle, lambda *_: None),
                "weight_oracle": qp.H(2) @ qp.CNOT([2, 3]),
                "work_qubits": 1,
            },
            "O_w leaves its work wires dirty at vertex 0, index 1",
        ),
    ],
)
def test_faulty_weights_are_refused(changes, message):
    with pytest.raises(qt.TransportError, match=message):
        tabulate(ring_box(**changes))


def test_gaps_among_the_indices_stop_the_binary_search_alone():
    ones = {"terminal_weights": (1, 1)}
    box = ring_box(joining([1, 5]), qp.X(2), **ones)
    assert tabulate(box).graph.edges == [(0, 2)]
    with pytest.raises(qt.TransportError, match="vertex 0, index 1, but none at some smaller"):
        qt.metropolis(box).explicit()


def test_parallel_edges_that_break_the_metropolis_bound_are_refused():
    graph = qt.ConnectionGraph.from_arrays([0] + [1] * 30, [1] + [2] * 30, np.ones(31))
    box = boxed(qt.TransportProblem(graph, 0, 2), weights=False)
    with pytest.raises(qt.TransportError, match="without parallel edges"):
        qt.metropolis(box).explicit()


def test_too_large_is_refused_at_once():
    with pytest.raises(qt.TooLargeError, match="takes 2147483648 runs of O_G"):
        tabulate(ring_box(lambda *_: None, even_weights, num_vertices=10**9))
    with pytest.raises(qt.TooLargeError, match="over 8192 basis states"):
        tabulate(ring_box(lambda vertex, *_: [qp.H(w) for w in vertex], num_vertices=2**13))
