import datetime
import functools
import json
from pathlib import Path

import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.files.reading import read_gauge, read_graph
from qml_transport.files.writing import write_gauge, write_graph
from tests.cases import H, S, random_problem, random_unitaries

# These files stand for those that users have saved. Never change them.
VERSION_1 = Path(__file__).parent / "version1"

NAMES = [
    *["", "007", "7", 7, 'é\n"\u2028\udc80', 2**70, -0.5, 3.0, float("inf"), True, False, None],
    *[(), (1, ("a", None)), frozenset({1, (2, 3)}), np.int8(9), np.uint64(2**64 - 1)],
    *[np.float32(0.1), np.float64(0.7), np.str_("s"), (np.True_,)],
]


@pytest.fixture
def copied(tmp_path):
    def copy(graph):
        write_graph(graph, tmp_path / "graph.json")
        return read_graph(tmp_path / "graph.json")

    return copy


def one_edge(label, **options):
    return qt.ConnectionGraph.from_arrays([0], [1], [label], **options)


def test_version_1_matrices():
    graph = read_graph(VERSION_1 / "matrices.json")
    names = ("Zürich", 7, 2.5, True, None, (0, "a"), frozenset({1, 2}), 6989586621679009793)
    assert repr(graph.vertices) == repr((*names, -np.inf, np.int32(3)))
    assert graph.edges == [(7, "Zürich"), ("Zürich", 7), (None, (0, "a"))]
    assert graph.weights.tolist() == [0.1, 2, 1]
    assert np.array_equal(graph.matrices, [S, [[0.6, -0.8], [0.8, 0.6]], [[0, 1], [1, 0]]])


def test_version_1_operators():
    expected = [
        qp.RY(0.3, 1) @ qp.adjoint(qp.S(0)),
        qp.ctrl(qp.SX(0), 1, control_values=[0]),
        qp.PauliRot(0.2, "XY", [0, 1]),
        0.6 * qp.X(0) + 0.8 * qp.Z(0),
        qp.RY(-0.8, 1),
        qp.RY(0.8, 1),
        qp.RY(-np.pi, 1),
    ]
    matrices = [qp.matrix(operator, wire_order=[0, 1]) for operator in expected]
    assert np.allclose(read_graph(VERSION_1 / "operators.json").matrices, matrices)


def test_version_1_gauge():
    gauge = {name: g.tolist() for name, g in read_gauge(VERSION_1 / "gauge.json").items()}
    assert gauge == {"a": [[1, 0], [0, 1]], (1, 2): [[0.6, -0.8], [0.8, 0.6]]}


def test_names_keep_their_types(copied):
    count = len(NAMES) - 2
    graph = qt.ConnectionGraph.from_arrays(
        range(1, count + 1), range(count), np.ones(count), vertices=NAMES
    )
    copy = copied(graph)
    assert copy.vertices == graph.vertices
    assert list(map(type, copy.vertices)) == list(map(type, NAMES))
    assert copy.edges == graph.edges


@pytest.mark.parametrize(
    "graph",
    [
        *(random_problem(k, n=5, k=k, extra_edges=12).graph for k in (1, 2, 3)),
        one_edge(H),
        one_edge(-S.conj()),
        one_edge(H).with_gauge([H * (1 + 4e-14)] * 2),
        qt.ConnectionGraph.from_arrays([], [], np.zeros((0, 5, 5)), vertices=["a"]),
    ],
)
def test_round_trip_is_bit_for_bit(copied, graph):
    copy = copied(graph)
    assert (copy.edges, copy.dimension) == (graph.edges, graph.dimension)
    assert copy.weights.tobytes() == graph.weights.tobytes()
    assert copy.labels.tobytes() == graph.labels.tobytes()


@pytest.mark.parametrize(
    "operator",
    [
        qp.RX(1 / 3, 1),
        qp.GlobalPhase(0.2),
        qp.QubitUnitary(S @ H, 0),
        qp.SpecialUnitary(np.array([0.1, 0.2, 0.3]), 2),
        qp.PauliRot(0.1, "XZ", [2, 0]),
        qp.ctrl(qp.RY(0.3, 0), [1, 2], control_values=[0, 1]),
        qp.MultiControlledX([0, 1, 2], control_values=[1, 0]),
        qp.ControlledQubitUnitary(H, [2, 1]),
        qp.pow(qp.T(0), 3) @ qp.adjoint(qp.S(1) @ qp.H(1)),
        qp.evolve(qp.X(0) + qp.Z(1), 0.3),
        qp.exp(qp.Y(0), 0.5j),
        1j * qp.X(0),
        qp.QFT([0, 1, 2]),
    ],
    ids=lambda operator: operator.name,
)
def test_operators_stay_as_they_are(copied, operator):
    copy = copied(one_edge(operator, label_wires=range(3)))
    assert copy.dimension == 8
    qp.assert_equal(copy.labels[0], operator, rtol=0, atol=0)


class PhaseDropper(qp.operation.Operation):
    @staticmethod
    def compute_matrix():
        return S

    @staticmethod
    def compute_decomposition(wires):
        return [qp.RZ(np.pi / 2, wires)]


class Opaque(qp.operation.Operation):
    pass


@pytest.mark.parametrize(
    "operator",
    [
        qp.SingleExcitation(0.3, [1, 0]),
        qp.Permute([1, 2, 0], [0, 1, 2]),
        qp.change_op_basis(qp.H(0), qp.S(0)),
        qp.Hamiltonian([0.6, 0.8], [qp.X(0), qp.Z(0)]),
        qp.Hermitian(H, 0),
        qp.BasicEntanglerLayers(np.array([[0.1, 0.2]]), [0, 1]),
        PhaseDropper(wires=0),
    ],
    ids=lambda operator: operator.name,
)
def test_other_operators_keep_their_unitary(copied, operator):
    graph = one_edge(operator)
    assert np.allclose(copied(graph).matrices, graph.matrices, rtol=0, atol=1e-12)


def test_wide_operators_form_no_matrix(copied):
    assert copied(one_edge(qp.AngleEmbedding(np.ones(40), range(40)))).dimension == 2**40
    lone = qt.ConnectionGraph.from_arrays([], [], [], vertices=["a"])
    assert copied(lone.with_gauge([qp.X(39)], label_wires=range(40))).dimension == 2**40


def test_trainable_labels_are_saved_at_their_values(copied):
    torch = pytest.importorskip("torch")
    angle = torch.tensor(0.3, dtype=torch.float64, requires_grad=True)
    qp.assert_equal(copied(one_edge(qp.RY(angle, 0))).labels[0], qp.RY(0.3, 0))


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (one_edge(1, vertices=[0, (1, datetime.date(2000, 1, 1))]), "a date"),
        (one_edge(1, vertices=[0, float("nan")]), "NaN"),
        (one_edge(1, vertices=[0, functools.reduce(lambda t, _: (t,), range(99), 1)]), "nesting"),
        (one_edge(Opaque(wires=0)), "Cannot save the operator Opaque"),
        ("graph.json", "Expected a ConnectionGraph"),
    ],
)
def test_what_cannot_be_saved(saved, graph, cause):
    path = saved("old", "graph.json")
    with pytest.raises(qt.TransportError, match=cause):
        write_graph(graph, path)
    assert path.read_text() == "old"


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "cause"),
    [
        ("matrices", '"version": 1', '"version": 2, "x": 0', 3, "graph version 2.*upgrade"),
        ("matrices", '"version": 1', '"version": "1"', None, "whole number"),
        ("matrices", "qml_transport.graph", "other", None, "another kind"),
        ("matrices", '"dimension": 2', '"dimension": 99999', 4, "limit"),
        ("matrices", '"dimension": 2', '"dimension": 3', 19, "shape"),
        ("matrices", '"complex"', '"real"', 19, "is complex"),
        ("matrices", "2.5,", "7,", 9, "listed twice"),
        ("matrices", "2.5,", "[2, 5],", 9, "not a vertex name"),
        ("matrices", "2.5,", "[" * 9999, None, "nesting"),
        ("matrices", "2.5,", "2.5", 10, "not valid JSON"),
        ("matrices", '"value": 3', '"value": 3e30', 16, "int"),
        ("matrices", '"target": 7', '"target": 8', 20, "Unknown vertex 8"),
        ("matrices", '"target": 7', '"target": "Zürich"', 20, "self-loop"),
        ("matrices", '"weight": 2.0', '"weight": NaN', 20, "positive"),
        ("matrices", '"weight": 2.0', '"weight": "2"', 20, "must be a number"),
        ("matrices", '"weight": 2.0', '"wieght": 2.0', 20, "Unknown key 'wieght'"),
        ("matrices", '"weight": 2.0', '"weight": 2, "weight": 3', None, "twice"),
        ("matrices", "[[0, 1], [1, 0]]", "[[0, 1], [1, 1]]", 21, "Not unitary"),
        ("matrices", "[[0, 1], [1, 0]]", "[[0, 1], [1]]", 21, "equal length"),
        ("matrices", "  ]\n}\n", "", 22, "cut short"),
        ("operators", '"RY"', '"device"', 11, "Unknown operator 'device'"),
        ("operators", "[0.3]", "[0.3, 1]", 11, "Cannot build"),
        ("operators", '[0, 1], "word"', '[0, 2], "word"', 13, "Wire 2"),
        ("operators", "[0.5]", "[1e999]", 12, "infinity"),
        ("operators", "[0.8]", "[0.9]", 14, "Not unitary"),
        ("operators", '"dimension": 4', '"dimension": 6', 4, "2, 4, 8"),
        ("gauge", "", "", None, "read_gauge"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_damaged_graphs(refused, name, old, new, line, cause):
    content = (VERSION_1 / f"{name}.json").read_text(encoding="utf-8")
    refused(content.replace(old, new), line, cause)


def test_layout_and_key_order_do_not_matter(saved):
    content = json.loads((VERSION_1 / "matrices.json").read_bytes())
    copy = read_graph(saved(json.dumps(content, sort_keys=True).encode("utf-16")))
    assert copy.digest == read_graph(VERSION_1 / "matrices.json").digest


def test_gauge_round_trip(tmp_path):
    matrices = random_unitaries(np.random.default_rng(0), len(NAMES), 3).round(7)
    write_gauge(dict(zip(NAMES, matrices, strict=True)), tmp_path / "gauge.json")
    gauge = read_gauge(tmp_path / "gauge.json")
    assert list(gauge) == NAMES
    assert np.array(list(gauge.values())).tobytes() == matrices.tobytes()


@pytest.mark.parametrize(
    ("gauge", "name", "cause"),
    [
        ({}, "g.json", "mapping"),
        (np.eye(2)[None], "g.json", "mapping"),
        ({"a": H, "b": np.eye(3)}, "g.json", "Mixed sizes"),
        ({"a": H, "b": 2 * H}, "g.json", "Not unitary.*'b'"),
        ({"a": qp.H(0)}, "g.json", "qp.matrix"),
        ({"a": H}, "g.csv", "JSON or g2o"),
    ],
)
def test_gauges_that_cannot_be_saved(tmp_path, gauge, name, cause):
    with pytest.raises(qt.TransportError, match=cause):
        write_gauge(gauge, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_damaged_gauges(refused):
    content = (VERSION_1 / "gauge.json").read_text()
    refused(content.replace("-0.8", "0.8"), 8, "Not unitary", reader=read_gauge)
    refused(content.replace('"version": 1', '"version": 3'), 3, "version 3", reader=read_gauge)
