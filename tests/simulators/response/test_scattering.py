import networkx as nx
import numpy as np
import pytest

from qml_transport.simulators.response import settling
from qml_transport.simulators.response.scattering import Scattering
from qml_transport.simulators.response.unlabelled import UnlabelledResponse
from tests.simulators.response.instances import gauged


def unaccounted(graph, t, steps, calls):
    problem = gauged(graph, 0, t, k=1)
    scattering = Scattering(UnlabelledResponse(problem, 1).first(steps))
    return scattering.unaccounted(settling.catalyst_sizes(problem, 1).sum(), 4, calls)


def test_a_delay_is_late_once_the_walks_in_a_row_take_more_than_the_run():
    # A path between matched boundary edges delays every frequency by its length, either way.
    unsettled, late = unaccounted(nx.path_graph(21), 20, 400, calls=2 * 4 * 40 + 5)
    assert unsettled < 1e-6
    assert late == 0
    assert unaccounted(nx.path_graph(21), 20, 400, calls=2 * 4 * 40 - 5)[1] > 100


def test_a_part_that_has_hardly_begun_to_fill_is_unsettled():
    graph = nx.path_graph(4)
    graph[1][2]["weight"] = 1e-14
    # The far edge will hold 2 w / w_0 of the catalysts, over both ends, divided by 2.
    assert unaccounted(graph, 1, 400, 10**6)[0] == pytest.approx(4 * 4 * 1, rel=1e-3)


def test_a_mode_that_still_rings_is_unsettled():
    # Two leaves of the same weight swing against each other, and only a weak edge damps them.
    graph = nx.Graph([(0, 1), (0, 2), (2, 3)])
    graph[0][2]["weight"] = 0.01
    graph.add_edge(3, 4)
    problem = gauged(graph, 0, 1, k=1)
    response = UnlabelledResponse(problem, 1)
    early, late = (Scattering(response.first(steps)) for steps in (200, 200_000))
    assert early.unaccounted(early.stored, 4, 10**9)[0] > 0.1
    assert late.unaccounted(late.stored, 4, 10**9)[0] < 1e-3
    np.testing.assert_array_equal(late.action, [[0, -1], [-1, 0]])
