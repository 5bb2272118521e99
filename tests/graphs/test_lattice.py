import networkx as nx
import numpy as np
import pytest

import qml_transport as qt
from tests.lattices import LINK_TRACE, LINKS, PLAQUETTE, SHAPE, random_su, rectangle, walk

LATTICE = qt.Lattice(LINKS)
GAUGE = dict(zip(np.ndindex(SHAPE), random_su((120,), seed=1), strict=True))


def test_means_equal_products_taken_link_by_link():
    assert LATTICE.plaquette() == pytest.approx(PLAQUETTE, abs=1e-13)
    assert LATTICE.link_trace() == pytest.approx(LINK_TRACE, abs=1e-13)
    assert LATTICE.wilson_loop(2, 3, (2, 0)) == pytest.approx(rectangle(LINKS, 2, 3, 2, 0))
    in_time = [rectangle(LINKS, 1, 2, axis, 3) for axis in range(3)]
    assert LATTICE.wilson_loop(1, 2) == pytest.approx(np.mean(in_time))
    lines = [walk(LINKS, (*site, 0), [(3, 1)] * 5) for site in np.ndindex(SHAPE[:3])]
    assert LATTICE.polyakov_loop() == pytest.approx(np.mean([np.trace(u) for u in lines]) / 3)


def test_single_paths_and_plaquettes():
    site, moves = (2, 0, 3, 1), [(0, 1), (0, 1), (3, -1), (3, -1), (1, 1)]
    found = LATTICE.holonomies([(0, 2), (3, -2), (1, 1)])[site]
    np.testing.assert_allclose(found, walk(LINKS, site, moves), rtol=0, atol=1e-13)
    square = walk(LINKS, site, [(1, 1), (2, 1), (1, -1), (2, -1)])
    assert LATTICE.plaquettes()[site][3] == pytest.approx(np.trace(square).real / 3)


def test_a_constant_flux_obeys_the_area_law():
    flux, links = 2 * np.pi / 6, np.ones((6, 5, 2, 1, 1), dtype=complex)
    links[:, :, 1, 0, 0] = np.exp(1j * flux * np.arange(6))[:, None]
    assert qt.Lattice(links).wilson_loop(2, 4) == pytest.approx(np.cos(8 * flux))


def test_a_gauge_keeps_closed_loops_and_changes_links():
    other = LATTICE.in_gauge(GAUGE)
    assert other.wilson_loop(2, 2) == pytest.approx(LATTICE.wilson_loop(2, 2))
    expected = GAUGE[0, 0, 0, 4].conj().T @ LINKS[0, 0, 0, 4, 3] @ GAUGE[0, 0, 0, 0]
    np.testing.assert_allclose(other.links[0, 0, 0, 4, 3], expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("group", ["SU(3)", "U(3)"])
def test_synchronize_fixes_landau_gauge(group):
    scrambled = LATTICE.in_gauge(GAUGE)
    fit = qt.synchronize(scrambled.graph, group, certify=False)
    fixed = scrambled.in_gauge(fit.gauge)
    assert fixed.link_trace() == pytest.approx(1 - fit.cost / (6 * 480))
    assert fixed.link_trace() > LINK_TRACE
    assert fixed.divergence() < 1e-13 < 0.1 < LATTICE.divergence()


def test_the_public_configuration(lattices):
    path = lattices / "nersc.l8t4b3360"
    lattice, fit = qt.read_lattice(path), qt.synchronize(qt.read_graph(path), "SU(3)")
    fixed = lattice.in_gauge(fit.gauge)
    assert lattice.link_trace() == pytest.approx(0.005406083858, abs=1e-12)
    assert fixed.plaquette() == pytest.approx(0.5038664469, abs=1e-10)
    assert fixed.link_trace() > 0.7984
    assert fit.converged
    assert fixed.divergence() < 1e-13


def test_from_graph_takes_any_order_and_direction():
    graph, order = LATTICE.graph, np.random.default_rng(0).permutation(480)
    ends = np.array([graph.topology.sources, graph.topology.targets])
    labels, turned = graph.matrices.copy(), np.arange(480) % 4 == 2
    ends[:, turned], labels[turned] = ends[::-1, turned], labels[turned].conj().swapaxes(1, 2)
    other = qt.ConnectionGraph.from_arrays(
        *(119 - ends[:, order]), labels[order], vertices=graph.vertices[::-1]
    )
    np.testing.assert_allclose(qt.Lattice.from_graph(other).links, LINKS, rtol=0, atol=1e-13)


def grid(**options):
    shape = nx.grid_2d_graph(3, 3, **options)
    return qt.ConnectionGraph(shape, dict.fromkeys(shape.edges, 1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qt.Lattice(LINKS[0]), "links has shape"),
        (lambda: qt.Lattice("conf.nersc"), "one array"),
        (lambda: qt.Lattice(1.01 * LINKS), r"site \(0, 0, 0, 0\) along axis 0 is not unitary"),
        (lambda: qt.Lattice(LINKS[:1]).graph, "Axis 0 has one site"),
        (lambda: qt.Lattice.from_graph(grid()), "12 edges"),
        (lambda: qt.Lattice.from_graph(qt.ConnectionGraph.from_arrays([0], [1], [1])), "named by"),
        (lambda: LATTICE.in_gauge({}), r"lacks site \(0, 0, 0, 0\)"),
        (lambda: LATTICE.in_gauge(dict.fromkeys(GAUGE, np.eye(2))), "3 x 3 matrix"),
        (lambda: LATTICE.wilson_loop(0, 1), "r must be"),
        (lambda: LATTICE.wilson_loop(1, 1, (2, 2)), "two different axes"),
        (lambda: LATTICE.holonomies([(4, 1)]), "no axis 4"),
        (lambda: LATTICE.holonomies([0, 1]), "A path is"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(qt.TransportError, match=message):
        call()


def test_a_periodic_grid_of_networkx_is_a_lattice():
    assert qt.Lattice.from_graph(grid(periodic=True)).shape == (3, 3)
