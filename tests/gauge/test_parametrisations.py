import networkx as nx
import numpy as np
import pennylane as qp
import pytest
from scipy import linalg
from scipy.spatial.transform import Rotation

import qml_transport as qt
from tests.cases import random_problem, random_unitaries

GROUPS = ["U(1)", "SO(2)", "SO(3)", "SU(2)", "U(2)", "SU(3)", "O(4)", "U(3)"]
PAULIS = np.array([qp.X(0).matrix(), qp.Y(0).matrix(), qp.Z(0).matrix()])
TRIANGLE = nx.cycle_graph(3)


def documented(group, row):
    if group == "SO(2)":
        return Rotation.from_rotvec([0, 0, *row]).as_matrix()[:2, :2]
    if group == "SO(3)":
        return Rotation.from_rotvec(row).as_matrix()
    if group == "SU(2)":
        return linalg.expm(-0.5j * np.tensordot(row, PAULIS, 1))
    k = int(group[:-1].split("(")[1])
    if group == "SU(3)":
        gell_mann = [qp.GellMann.compute_matrix(index) for index in range(1, 9)]
        return linalg.expm(-0.5j * np.tensordot(row, gell_mann, 1))
    if "O" in group:
        a = np.zeros((k, k))
        a[np.triu_indices(k, 1)] = row
        return linalg.expm(a.T - a)
    a = row.reshape(k, k)
    return linalg.expm((a - a.T) / 2 + 0.5j * (a + a.T))


@pytest.mark.parametrize("group", [*GROUPS, "SO(9)", "U(9)"])
def test_elements_are_the_documented_exponentials(group):
    family = qt.Parametrisation(TRIANGLE, group)
    rows = np.random.default_rng(0).normal(size=family.shape) * [[0], [0.1], [1]]
    expected = [documented(group, row) for row in rows]
    np.testing.assert_allclose(family.unitaries(rows), expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("group", ["SU(9)", "SO(9)"])
def test_large_groups_have_gradients(group):
    family, rng = qt.Parametrisation(TRIANGLE, group), np.random.default_rng(0)
    rows, step = rng.normal(size=(2, *family.shape))

    def function(rows):
        return qp.math.real(family.unitaries(rows)[1, 2, 2])

    expected = (function(rows + 1e-6 * step) - function(rows - 1e-6 * step)) / 2e-6
    assert np.vdot(by_autograd(function, rows), step) == pytest.approx(expected, abs=1e-7)


def test_around_reaches_reflections():
    mirrors = np.array([np.eye(2), np.diag([1, -1]), [[0, 1], [1, 0]]])
    family = qt.Parametrisation(TRIANGLE, "O(2)", around=mirrors)
    turn = documented("SO(2)", [0.3])
    found = family.unitaries(np.full((3, 1), 0.3))
    np.testing.assert_allclose(found, mirrors @ turn, rtol=0, atol=1e-12)
    with pytest.raises(qt.TransportError, match=r"around\[1\] is not in SO\(2\)"):
        qt.Parametrisation(TRIANGLE, "SO(2)", around=mirrors)
    with pytest.raises(qt.TransportError, match=r"shaped \(3, 2, 2\)"):
        qt.Parametrisation(TRIANGLE, "O(2)", around=mirrors[:2])


def test_any_unitary_is_reached():
    targets = np.concatenate([random_unitaries(np.random.default_rng(0), 2, 3), -np.eye(3)[None]])
    logarithms = np.array([linalg.logm(target) for target in targets])
    rows = (logarithms.real + logarithms.imag).reshape(3, 9)
    np.testing.assert_allclose(
        qt.Parametrisation(TRIANGLE, "U(3)").unitaries(rows), targets, rtol=0, atol=1e-10
    )


@pytest.mark.parametrize("group", GROUPS)
def test_huge_parameters_stay_in_the_group(group):
    family = qt.Parametrisation(TRIANGLE, group)
    elements = family.unitaries(1e3 * np.random.default_rng(0).normal(size=family.shape))
    assert np.abs(np.linalg.svd(elements)[1] - 1).max() < 1e-10
    if group.startswith("S"):
        np.testing.assert_allclose(np.linalg.det(elements), 1, rtol=0, atol=1e-10)


def test_a_gauge_is_flat_and_keeps_names_and_weights():
    graph = nx.MultiGraph([("a", "b"), ("b", "a"), ("b", "c", {"weight": 3}), ("c", "a")])
    graph.add_node("alone")
    family = qt.Parametrisation(graph, "U(2)")
    rows = np.random.default_rng(0).normal(size=family.shape)
    connection, (a, _, c, _) = family.graph(rows), family.unitaries(rows)
    assert connection.is_flat()
    assert family.penalty(rows) < 1e-24
    assert connection.total_weight == 12
    np.testing.assert_allclose(
        connection.path_product("a", "c"), c @ a.conj().T, rtol=0, atol=1e-12
    )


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
        np.testing.assert_allclose(gradient(function, rows).ravel(), expected, rtol=0, atol=1e-7)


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
    np.testing.assert_allclose(found, by_autograd(function, rows), rtol=0, atol=1e-4)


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
        ((TRIANGLE, "GL(3)"), "group must be"),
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
