"""Section 2.1: connection graphs, their oracles, flows and resistance."""

import itertools

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import qml_transport as qt
from tests.paper.model import ALL, CONNECTED, Model


@pytest.mark.parametrize("name", ALL)
def test_flat_means_that_all_paths_agree(name):
    graph = ALL[name].graph
    steps = nx.MultiDiGraph()
    for (u, v), label in zip(graph.edges, graph.matrices, strict=True):
        steps.add_edge(u, v, label=label)
        steps.add_edge(v, u, label=label.conj().T)
    agree = True
    for start, end in itertools.combinations(steps, 2):
        for path in nx.all_simple_edge_paths(steps, start, end):
            product = np.eye(graph.dimension)
            for step in path:
                product = steps.edges[step]["label"] @ product
            agree &= np.allclose(product, graph.path_product(start, end))
    assert graph.is_flat() == agree == (name != "frustrated")


@pytest.mark.parametrize("name", ALL)
def test_graph_oracle_crosses_an_edge_and_fixes_all_else(name):
    model = Model(ALL[name])
    crossing = sum(model.ket(v, j) @ U @ model.ket(u, i).T for u, i, v, j, _, U in model.edges)
    crossing += crossing.conj().T
    expected = crossing + np.eye(len(crossing)) - crossing @ crossing
    # The oracle has no flag, and the paper says nothing of internal states beyond C^k.
    expected = expected.reshape(2 * model.shape)[:, :, 0, :, :, :, 0]
    oracle = qt.GraphOracle(ALL[name]).sparse_matrix().toarray().reshape(expected.shape)
    assert_allclose(oracle[..., : model.k], expected[..., : model.k], rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", ALL)
def test_weight_oracle_prepares_the_roots_of_the_weights(name):
    model = Model(ALL[name])
    oracle = qt.WeightOracle(ALL[name]).sparse_matrix().toarray().reshape(2 * model.shape[:2])
    for u, weights in enumerate(model.stars.values()):
        expected = np.zeros(model.shape[:2])
        shares = np.divide(weights, sum(weights)) if weights else [1]
        expected[u, : len(shares)] = np.sqrt(shares)
        assert_allclose(oracle[:, :, u, 0], expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", CONNECTED)
def test_state_oracles_prepare_the_states_with_their_phases(name):
    problem = CONNECTED[name]
    for oracle, state in [(qt.SourceOracle, problem.psi_s), (qt.TargetOracle, problem.psi_t)]:
        assert_allclose(oracle(problem).matrix()[: len(state), 0], state, rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", CONNECTED)
def test_resistance_is_the_least_energy_of_a_unit_flow(name):
    problem, model = CONNECTED[name], Model(CONNECTED[name])
    flow, energy = model.flow()
    assert_allclose(problem.graph.optimal_flow(problem.s, problem.t), flow, rtol=0, atol=1e-9)
    assert problem.resistance == pytest.approx(energy)
    assert problem.total_weight == pytest.approx(model.total_weight)
