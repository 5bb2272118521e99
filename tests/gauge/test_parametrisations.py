import networkx as nx
import numpy as np
import pennylane as qp
import pytest
from scipy import linalg
from scipy.spatial.transform import Rotation

import qml_transport as qt
from tests.cases import random_problem, random_unitaries

GROUPS = ["U(1)", "SO(2)", "SO(3)", "SU(2)", "U(2)", "U(3)"]
PAULIS = np.array([qp.X(0).matrix(), qp.Y(0).matrix(), qp.Z(0).matrix()])
TRIANGLE = nx.cycle_graph(3)


def documented(group, row):
    if group == "SO(2)":
        return Rotation.from_rotvec([0, 0, *row]).as_matrix()[:2, :2]
    if group == "SO(3)":
        return Rotation.from_rotvec(row).as_matrix()
    if group == "SU(2)":
        return linalg.expm(-0.5j * np.tensordot(row, PAULIS, 1))
    a = row.reshape(int(group[2]), -1)
    return linalg.expm((a - a.T) / 2 + 0.5j * (a + a.T))


@pytest.mark.parametrize("group", GROUPS)
def test_elements_are_the_documented_exponentials(group):
    family = qt.Parametrisation(TRIANGLE, group)
    rows = np.random.default_rng(0).normal(size=family.shape) * [[0], [0.1], [2]]
    expected = [documented(group, row) for row in rows]
    np.testing.assert_allclose(family.unitaries(rows), expected, atol=1e-11)


def test_any_unitary_is_reached():
    targets = np.concatenate([random_unitaries(np.random.default_rng(0), 2, 3), -np.eye(3)[None]])
    logarithms = np.array([linalg.logm(target) for target in targets])
    rows = (logarithms.real + logarithms.imag).reshape(3, 9)
    np.testing.assert_allclose(
        qt.Parametrisation(TRIANGLE, "U(3)").unitaries(rows), targets, atol=1e-10
    )


@pytest.mark.parametrize("group", GROUPS)
def test_huge_parameters_stay_in_the_group(group):
    family = qt.Parametrisation(TRIANGLE, group)
    elements = family.unitaries(1e3 * np.random.default_rng(0).normal(size=family.shape))
    assert np.abs(np.linalg.svd(elements)[1] - 1).max() < 1e-10
    if group.startswith("S"):
        np.testing.assert_allclose(np.linalg.det(elements), 1, atol=1e-10)


def test_a_gauge_is_flat_and_keeps_names_and_weights():
    graph = nx.MultiGraph([("a", "b"), ("b", "a"), ("b", "c", {"weight": 3}), ("c", "a")])
    graph.add_node("alone")
    family = qt.Parametrisation(graph, "U(2)")
    rows = np.random.default_rng(0).normal(size=family.shape)
    connection, (a, _, c, _) = family.graph(rows), family.unitaries(rows)
    assert connection.is_flat()
    assert family.penalty(rows) < 1e-24
    assert connection.total_weight == 12
    np.testing.assert_allclose(connection.path_product("a", "c"), c @ a.conj().T, atol=1e-12)


def test_the_penalty_sums_the_holonomies():
    rings = nx.disjoint_union(nx.cycle_graph(9), nx.cycle_graph(4))
    family = qt.Parametrisation(rings, "SU(2)", per="edge")
    rows = np.random.default_rng(0).normal(size=family.shape)
    labels = dict(zip(rings.edges, family.unitaries(rows), strict=True))
    labels |= {(v, u): label.conj().T for (u, v), label in labels.items()}
    expected = 0
    for ring in nx.cycle_basis(rings):
        steps = [labels[step] for step in nx.utils.pairwise(ring, cyclic=True)]
        expected += np.linalg.norm(np.linalg.multi_dot(steps[::-1]) - np.eye(2)) ** 2
    assert family.penalty(rows) == pytest.approx(expected)


@pytest.mark.parametrize("graph", [nx.path_graph(4), nx.empty_graph(2)])
def test_a_forest_has_no_penalty(graph):
    family = qt.Parametrisation(graph, "SO(3)", per="edge")
    assert family.penalty(np.ones(family.shape)) == 0


def by_autograd(function, rows):
    return qp.grad(function)(qp.numpy.array(rows))


def by_jax(function, rows):
    jax = pytest.importorskip("jax")
    with jax.experimental.enable_x64():
        return np.asarray(jax.jit(jax.grad(function))(rows))


def by_torch(function, rows):
    tensor = pytest.importorskip("torch").tensor(rows, requires_grad=True)
    function(tensor).backward()
    return tensor.grad.numpy()


SLOW = [pytest.param(each, marks=pytest.mark.slow) for each in (by_jax, by_torch)]


@pytest.mark.parametrize("gradient", [by_autograd, *SLOW])
@pytest.mark.parametrize("per", ["vertex", "edge"])
@pytest.mark.parametrize("group", GROUPS[:-1])
def test_gradients_match_finite_differences_also_at_zero(group, per, gradient):
    family, rng = qt.Parametrisation(TRIANGLE, group, per), np.random.default_rng(0)

    def function(rows):
        labels = family.graph(rows).matrices
        return qp.math.real((1 + 2j) * labels[0, 0, -1] * labels[2, 0, 0]) + family.penalty(rows)

    for rows in np.zeros(family.shape), rng.normal(size=family.shape):
        steps = 1e-6 * np.eye(rows.size).reshape(-1, *rows.shape)
        expected = [(function(rows + step) - function(rows - step)) / 2e-6 for step in steps]
        assert np.any(expected)
        np.testing.assert_allclose(gradient(function, rows).ravel(), expected, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("group", GROUPS)
def test_single_precision_is_unitary_enough(group):
    jax = pytest.importorskip("jax")
    family = qt.Parametrisation(nx.path_graph(50), group, "edge")
    rows = np.random.default_rng(0).normal(size=family.shape)

    def function(rows):
        return qp.math.sum(qp.math.real(family.graph(rows).matrices))

    with jax.experimental.disable_x64():
        found = jax.grad(function)(jax.numpy.asarray(rows))
    np.testing.assert_allclose(found, by_autograd(function, rows), atol=1e-4)


def test_labels_fix_the_size_of_the_unitary_group():
    graph = random_problem(0, k=3).graph
    family = qt.Parametrisation(graph, "U(k)", "edge")
    assert family.shape == (graph.num_edges, 9)
    found = family.graph(np.zeros(family.shape))
    assert isinstance(found, qt.ConnectionGraph)
    assert found.edges == graph.edges


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((TRIANGLE, "Z2"), "discrete"),
        ((TRIANGLE, "SU(3)"), "group must be"),
        ((TRIANGLE, "U(k)"), "give a number"),
        ((TRIANGLE, "U(1)", "face"), "per must be"),
        (([(0, 1)], "U(1)"), "NetworkX"),
    ],
)
def test_bad_families_are_refused(arguments, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.Parametrisation(*arguments)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (np.zeros(9), r"shape \(9,\); give \(3, 3\)"),
        (np.full((3, 3), np.nan), "finite"),
        (np.zeros((3, 3), dtype=complex), "real"),
        ([[0], [0, 0]], "one array"),
    ],
)
def test_bad_parameters_are_refused(rows, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.Parametrisation(TRIANGLE, "SU(2)").graph(rows)
