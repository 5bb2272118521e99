"""Sections 3.1 and 3.2: the transducer U_AB."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qml_transport as qt
from qml_transport.circuits.counting import ORACLES, count
from tests.cases import BOUNDARY_WEIGHT as W0
from tests.paper.model import ALL, CONNECTED, DISCONNECTED, FLAT, Model, reflection


def assert_close(actual, expected):
    assert_allclose(actual, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("name", ALL)
def test_edge_reflection_is_about_the_space_a(name):
    model = Model(ALL[name])
    actual = qt.EdgeReflection(ALL[name]).sparse_matrix() @ model.space
    assert_close(actual, reflection(model.edge_states()) @ model.space)


@pytest.mark.parametrize("name", ALL)
def test_star_reflection_is_about_the_space_b(name):
    model = Model(ALL[name], W0)
    actual = qt.StarReflection(ALL[name], W0).sparse_matrix() @ model.space
    assert_close(actual, reflection(model.star_states()) @ model.space)


@pytest.mark.parametrize("name", ALL)
def test_walk_reflects_about_b_and_then_about_a(name):
    model = Model(ALL[name], W0)
    expected = reflection(model.edge_states()) @ reflection(model.star_states()) @ model.space
    assert_close(qt.WalkTransducer(ALL[name], W0).sparse_matrix() @ model.space, expected)


@pytest.mark.parametrize(
    ("template", "expected"),
    [
        (qt.EdgeReflection, [1, 0, 0, 0]),
        (qt.StarReflection, [0, 2, 0, 0]),
        (qt.WalkTransducer, [1, 2, 0, 0]),
    ],
)
def test_oracle_calls_of_the_reflections(template, expected):
    counts = count(template(CONNECTED["qutrits"]))
    assert [counts[oracle] for oracle in ORACLES] == expected


@pytest.mark.parametrize("name", CONNECTED)
def test_catalysts_of_connected_terminals(name):
    model, walk = Model(CONNECTED[name], W0), qt.WalkTransducer(CONNECTED[name], W0)
    nu_0, nu_1 = model.potential_catalyst(model.s), model.flow_catalyst()
    start, end = model.ket(model.s), model.ket(model.t) @ model.transports(model.s)[model.t]
    u_ab = walk.sparse_matrix()
    assert_close(u_ab @ (start + end + nu_0), -start - end + nu_0)
    assert_close(u_ab @ (-start + end + nu_1), -start + end + nu_1)
    # No catalyst is smaller than the paper's.
    smallest = walk.analyse().catalysts @ model.public.T
    assert_close(smallest @ start, (nu_0 - nu_1) / 2)
    assert_close(smallest @ end, (nu_0 + nu_1) / 2)


@pytest.mark.parametrize("name", CONNECTED)
def test_catalyst_norms_of_connected_terminals(name):
    problem, model = CONNECTED[name], Model(CONNECTED[name])
    weight = sum(sum(model.stars[u]) for u in model.transports(model.s))
    potential, flow = weight / W0, 2 * W0 * model.flow()[1]
    analysis = qt.WalkTransducer(problem, W0).analyse()
    for state in np.kron(np.eye(2), problem.psi_s):
        assert analysis.complexity(state) == pytest.approx((potential + flow) / 4)
    assert analysis.complexity() == pytest.approx(max(potential, flow) / 2)


@pytest.mark.parametrize("name", DISCONNECTED)
def test_catalysts_of_disconnected_terminals(name):
    model, walk = Model(DISCONNECTED[name], W0), qt.WalkTransducer(DISCONNECTED[name], W0)
    analysis = walk.analyse()
    for b in (model.s, model.t):
        start, nu = model.ket(b), model.potential_catalyst(b)
        assert_close(walk.sparse_matrix() @ (start + nu), -start + nu)
        assert_close(analysis.catalysts @ model.public.T @ start, nu)
        weight = sum(sum(model.stars[u]) for u in model.transports(b))
        assert analysis.complexity(model.public.T @ start[:, 0]) == pytest.approx(weight / W0)


@pytest.mark.parametrize("name", FLAT)
def test_action_and_complexity_of_the_walk(name):
    problem, model = FLAT[name], Model(FLAT[name])
    walk = qt.WalkTransducer(problem)
    analysis = walk.analyse()
    assert walk.boundary_weight == pytest.approx(np.sqrt(model.total_weight / problem.resistance))
    assert_close(np.eye(len(model.public))[:, analysis.basis], model.public)
    assert_close(analysis.action, model.action())
    assert analysis.complexity() <= 2 * np.sqrt(model.total_weight * problem.resistance)
