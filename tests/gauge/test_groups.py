from functools import cached_property

import networkx as nx
import numpy as np
import pytest
from scipy import linalg, optimize, sparse, stats

import qml_transport as qt
from qml_transport.gauge.groups import Group, named_group, smallest_group

NAMES = ["SU(3)", "SU(4)", "SO(4)", "SO(5)", "O(2)", "O(3)", "O(4)"]


def haar(name, count, seed):
    """Elements from SciPy's samplers."""
    family, k = name[:-1].split("(")
    sampler = {"SU": stats.unitary_group, "SO": stats.special_ortho_group, "O": stats.ortho_group}
    elements = sampler[family].rvs(int(k), count, np.random.default_rng(seed))
    if family == "SU":
        elements /= np.linalg.det(elements)[:, None, None] ** (1 / int(k))
    return elements


def turns(name, count, angle, seed):
    """Exponentials of random traceless anti-Hermitian matrices."""
    k = haar(name, 2, 0).shape[-1]
    x = np.random.default_rng(seed).normal(size=(count, k, k, 2)) @ [1, 1j if "U" in name else 0]
    x -= x.conj().swapaxes(1, 2)
    x -= np.trace(x, axis1=1, axis2=2)[:, None, None] * np.eye(k) / k
    return linalg.expm(angle * x)


def planted(name, shape, noise):
    gauge = haar(name, len(shape), 0)
    flat = qt.ConnectionGraph.from_gauge(shape, gauge)
    return flat.with_labels(turns(name, flat.num_edges, noise, 1) @ flat.matrices), gauge


def assert_members(name, elements):
    k = elements.shape[-1]
    products = elements @ elements.conj().swapaxes(1, 2)
    assert np.abs(products - np.eye(k)).max() < 1e-11
    assert "U" in name or not np.iscomplexobj(elements)
    assert not name.startswith("S") or np.abs(np.linalg.det(elements) - 1).max() < 1e-11


@pytest.mark.parametrize("name", [*NAMES, "SU(2)", "SO(2)", "SO(3)", "SU(9)"])
def test_the_generators_are_an_orthogonal_basis_of_the_algebra(name):
    group = named_group(name)
    k, rows = group.size, group.generators.toarray()
    assert len(rows) == (k * k - 1 if "U" in name else k * (k - 1) // 2)
    gram = (rows.conj() @ rows.T).real
    np.testing.assert_allclose(gram, gram[0, 0] * np.eye(len(rows)), rtol=0, atol=1e-15)
    assert_members(name, linalg.expm(rows.reshape(-1, k, k)))
    basis = sparse.csr_array(group.basis).toarray()
    np.testing.assert_allclose(basis * gram[0, 0] ** 0.5, rows.view(float), rtol=0, atol=1e-15)


@pytest.mark.parametrize("name", NAMES)
def test_no_element_is_nearer_than_the_projection(name):
    group = named_group(name)
    matrices = group.gaussian(np.random.default_rng(0), (40, group.size, group.size))
    matrices[0], matrices[1, 0], matrices[2] = 0, 0, np.diag([-1] + [1] * (group.size - 1))
    nearest = group.project(matrices)
    assert_members(name, nearest)
    rivals = [haar(name, 400, 1)[:, None], turns(name, 100, 1e-3, 2)[:, None] @ nearest]
    for rival in rivals:
        gains = np.sum((rival - nearest).conj() * matrices, axis=(2, 3)).real
        assert gains.max() < 1e-12


@pytest.mark.parametrize(
    ("name", "volume"),
    [
        ("Z2", 2),
        ("U(1)", 2 * np.pi),
        ("O(2)", 4 * np.pi * 2**0.5),
        ("SU(2)", 2 * np.pi**2 * 2**1.5),
        ("SO(3)", 8 * np.pi**2 * 2**1.5),
        ("U(2)", 8 * np.pi**3),
        ("SU(3)", 16 * 3**0.5 * np.pi**5),
    ],
)
def test_volumes(name, volume):
    assert np.exp(named_group(name).log_volume) == pytest.approx(volume)


def test_the_projection_on_su3_shares_the_phase_by_the_singular_values():
    diagonal = np.array([3, 2, 1.5]) * np.exp(1j * np.array([0.5, 1, 1.5]))

    def distance(angles):
        return np.linalg.norm(np.exp(1j * np.append(angles, -angles.sum())) - diagonal)

    least = optimize.brute(distance, [(-np.pi, np.pi)] * 2, full_output=True)[1]
    found = named_group("SU(3)").project(np.diag(diagonal)[None])[0]
    assert least - 1e-6 < np.linalg.norm(found - np.diag(diagonal)) <= least


@pytest.mark.parametrize("name", NAMES)
def test_newton_recovers_a_noisy_gauge_inside_the_group(name):
    graph, gauge = planted(name, nx.petersen_graph(), 0.02)
    fit = qt.synchronize(graph, name)
    found = np.array(list(fit.gauge.values()))
    assert_members(name, found)
    assert (fit.group, fit.converged) == (name, True)
    assert fit.lower_bound == pytest.approx(fit.cost, rel=1e-3)
    assert np.abs(found - gauge @ gauge[0].conj().T).max() < 0.15


@pytest.mark.parametrize("start", ["tree", "random"])
@pytest.mark.parametrize("name", ["SU(3)", "SO(4)", "O(2)"])
def test_the_qnode_reaches_the_same_cost(name, start):
    graph, _ = planted(name, nx.complete_graph(5), 0.02)
    fit = qt.synchronize(graph, name, "qnode", start=start)
    assert_members(name, np.array(list(fit.gauge.values())))
    assert fit.cost == pytest.approx(qt.synchronize(graph, name).cost, rel=1e-6)


@pytest.mark.parametrize("name", ["SU(3)", "SO(4)", "O(3)"])
def test_a_robust_fit_names_a_planted_outlier(name):
    graph, _ = planted(name, nx.complete_graph(8), 0.005)
    labels = graph.matrices.copy()
    labels[3] = haar(name, 2, 9)[0]
    fit = qt.synchronize(graph.with_labels(labels), name, robust=True)
    assert fit.outliers == (graph.edges[3],)


@pytest.mark.parametrize("name", ["SU(3)", "O(4)"])
def test_a_gauge_file_keeps_the_group(name, tmp_path):
    qt.write_gauge(dict(enumerate(haar(name, 3, 0))), tmp_path / "gauge.json")
    assert_members(name, np.array(list(qt.read_gauge(tmp_path / "gauge.json").values())))


def test_defaults_stay_and_k_comes_from_the_labels():
    assert smallest_group(haar("SU(3)", 4, 0)).name == "U(3)"
    assert smallest_group(haar("SO(4)", 4, 0)).name == "U(4)"
    assert named_group("su(k)", 5).name == "SU(5)"
    assert named_group("O(k)", 1) == named_group("Z2")


@pytest.mark.parametrize(
    ("label", "name", "message"),
    [
        (np.diag([1, 1, 1j]), "SU(3)", r"determinant is 0\+1j"),
        (np.diag([1, 1, 1, -1]), "SO(k)", "determinant is -1"),
        (np.diag([1, 1j]), "O(2)", "not real"),
        (np.eye(3), "SU(4)", "it is 3 x 3"),
        (np.eye(1), "SU(k)", "at least 2"),
        (np.eye(2), "GL(2)", "group must be"),
    ],
)
def test_labels_outside_the_group_are_refused(label, name, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.synchronize(qt.ConnectionGraph.from_arrays([0], [1], [label]), name)


def test_a_new_family_needs_no_change_elsewhere():
    class Torus(Group):
        symbol = "T"

        @cached_property
        def generators(self):
            return 1j * sparse.eye_array(self.size**2, format="csr")[:: self.size + 1]

        @property
        def log_volume(self):
            return self.size * np.log(2 * np.pi)

        def project(self, matrices):
            return np.exp(1j * np.angle(matrices)) * np.eye(self.size)

    # Each phase is a problem of its own, which shares a cycle's holonomy among its three edges.
    holonomy = np.array([0.3, -0.6])
    labels = [np.eye(2), np.eye(2), np.diag(np.exp(1j * holonomy))]
    graph = qt.ConnectionGraph.from_arrays([0, 1, 2], [1, 2, 0], labels)
    for method in "newton", "qnode":
        cost = qt.synchronize(graph, "T(k)", method).cost
        assert cost == pytest.approx(np.sum(6 - 6 * np.cos(holonomy / 3)))
    assert qt.Parametrisation(graph, "T(2)").shape == (3, 2)
